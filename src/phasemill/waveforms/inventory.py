"""Every file below a folder and what it holds, remembered while the file stays unchanged."""

from __future__ import annotations

import contextlib
import json
import os
import re
import stat
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from phasemill.core.errors import InputError

FORMAT = 2

Entry = dict[str, Any]
"""The answer of `survey.survey`, and the file's size and modification time as its "stamp"."""

_MINISEED = re.compile(rb"[0-9 \0]{6}[DRQMV][ \0*]|MS\x03")
_FILES_PER_SAVE = 20_000  # an interrupted first index loses no more than this
_FILES_PER_WORKER = 50  # fewer do not repay starting a process


def take_inventory(
    root: Path, cache: Path | None, cores: int = 1, skip: Iterable[Path] = ()
) -> dict[str, Entry]:
    """Entries by path below `root`. Only new and changed files are read."""
    version, known = _load(cache) if cache else (FORMAT, {})
    if version == 1:
        known = _from_format_1(root, known)
    entries, stamps = {}, {}
    for name, status in _walk(root, skip):
        if isinstance(status, str):
            entries[name] = _unreadable(status)
        elif name in known and known[name].get("stamp") == [status.st_size, status.st_mtime_ns]:
            entries[name] = known[name]
        else:
            stamps[name] = [status.st_size, status.st_mtime_ns]
    names = list(stamps)
    for first in range(0, max(len(names), 1), _FILES_PER_SAVE):
        for name, entry in _survey_all(root, names[first : first + _FILES_PER_SAVE], cores).items():
            # A file that could not be opened is tried again: that may be the disk's fault.
            failed = any(kind == "cannot_open" for kind, _ in entry["problems"])
            entries[name] = entry if failed else entry | {"stamp": stamps[name]}
        if cache and (entries != known or version != FORMAT):
            save_json(cache, {"format_version": FORMAT, "files": entries})
    return dict(sorted(entries.items()))


def save_json(cache: Path, content: object) -> None:
    """Whole or not at all."""
    cache.parent.mkdir(parents=True, exist_ok=True)
    partial = cache.with_name(f"{cache.name}.{os.getpid()}")
    try:
        partial.write_text(json.dumps(content))
        partial.replace(cache)
    finally:
        partial.unlink(missing_ok=True)


def _load(cache: Path) -> tuple[int, dict[str, Entry]]:
    try:
        stored = json.loads(cache.read_bytes())
        version, entries = stored["format_version"], stored["files"]
    except (OSError, ValueError, KeyError, TypeError):
        return FORMAT, {}
    if version > FORMAT:
        raise InputError(f"{cache} has format {version}; this phasemill reads up to {FORMAT}")
    return version, entries if version >= 1 else {}


def _from_format_1(root: Path, entries: dict[str, Entry]) -> dict[str, Entry]:
    """Only its entries for miniSEED hold: others may have a rounded rate, and lack the sensor."""
    return {
        name: {key: value for key, value in entry.items() if key != "coordinates"} | {"headers": []}
        for name, entry in entries.items()
        if _is_miniseed(root / name)
    }


def _is_miniseed(path: Path) -> bool:
    with contextlib.suppress(OSError):
        if path.is_file():  # opening a pipe would hang
            with path.open("rb") as file:
                return _MINISEED.match(file.read(8)) is not None
    return False


def _unreadable(detail: str, kind: str = "cannot_open") -> Entry:
    return {"hash": "", "extents": [], "headers": [], "problems": [[kind, detail]]}


def _walk(root: Path, skip: Iterable[Path]) -> Iterator[tuple[str, os.stat_result | str]]:
    """Each file's status, or why it has none. Links are followed; no folder is entered twice."""
    seen = {(status.st_dev, status.st_ino) for status in (p.stat() for p in skip if p.exists())}
    pending = [(str(root), "")]
    while pending:
        path, name = pending.pop()
        try:
            status = os.stat(path)  # noqa: PTH116 - pathlib triples the time on a million files
            if stat.S_ISREG(status.st_mode):
                yield name, status
            elif not stat.S_ISDIR(status.st_mode):
                yield name, "is not a regular file"
            elif not name or not (
                (status.st_dev, status.st_ino) in seen or name.rpartition("/")[2].startswith(".")
            ):
                seen.add((status.st_dev, status.st_ino))
                below = sorted(os.listdir(path), reverse=True)  # noqa: PTH208
                pending += [(f"{path}/{n}", f"{name}/{n}" if name else n) for n in below]
        except OSError as error:
            yield name, error.strerror or str(error)


def _survey_all(root: Path, names: Sequence[str], cores: int) -> dict[str, Entry]:
    workers = min(cores, 1 + len(names) // _FILES_PER_WORKER)
    with ThreadPoolExecutor(workers) as pool:
        shares = pool.map(lambda k: _survey(root, names[k::workers]), range(workers))
        return {name: entry for share in shares for name, entry in share.items()}


def _survey(root: Path, names: Sequence[str]) -> dict[str, Entry]:
    """Read files in another process, so that one that crashes a C reader costs only itself."""
    entries: dict[str, Entry] = {}
    suspect = None
    while len(entries) < len(names):
        with contextlib.suppress(BrokenPipeError), _surveyor() as (requests, answers):
            for name in names[len(entries) :]:
                print(json.dumps(str(root / name)), file=requests, flush=True)
                if not (answer := answers.readline()).endswith("\n"):
                    if name == suspect:  # once, it may have been killed from outside
                        entries[name] = _unreadable("its reader crashed or hung", "unreadable_file")
                    suspect = name
                    break
                entries[name] = json.loads(answer)
    return entries


@contextlib.contextmanager
def _surveyor() -> Iterator[tuple[Any, Any]]:
    command = [sys.executable, "-P", "-m", "phasemill.waveforms.formats.survey"]
    paths = os.pathsep.join(filter(None, sys.path))
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": paths}
    pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=quiet, text=True, env=environment
    ) as process:
        if not process.stdout or process.stdout.readline() != "ready\n":
            raise RuntimeError(f"cannot start `{' '.join(command)}`")
        yield process.stdin, process.stdout
