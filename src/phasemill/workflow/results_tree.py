"""The results tree. An output is a folder named by its key, whose files appear all at once."""

from __future__ import annotations

import errno
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import xxhash

from phasemill.core.errors import InputError
from phasemill.workflow.stages import STAGES

FORMAT_VERSION = 1
MANIFEST = "files.json"
"""In each stage output: the files that the stage wrote, which are all that `clean` removes."""
COUNTS = "counts.json"
"""In the catalog stage's output: its figures for the summary."""
SOURCES = "sources.json"
"""Likewise: what the catalogue was made from, for those who open the results later."""
ZIPPED = ".zip"
"""What a sample store's file has after the store's name. One of format 1 is a folder, without."""


def digest(*parts: Any) -> str:
    """The key of some plain data, whatever the order of its mappings."""
    return xxhash.xxh3_64_hexdigest(json.dumps(parts, sort_keys=True).encode())


def day_name(day: int) -> str:
    """The date of a day counted from 1970."""
    return (date(1970, 1, 1) + timedelta(day)).isoformat()


def stage_of(output: str) -> str:
    return output.split("/")[1] if output.startswith("stages/") else "ingest"


def read_json(path: Path) -> dict[str, Any]:
    """A file of ours with a format version. It is empty if missing or damaged."""
    try:
        content = json.loads(path.read_bytes())
        found = int(content["format_version"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, but this phasemill reads only up to "
            f"{FORMAT_VERSION}; upgrade phasemill"
        )
    return content


@dataclass(frozen=True)
class ResultsTree:
    workdir: Path

    @property
    def results(self) -> Path:
        return self.workdir / "results"

    @property
    def state(self) -> Path:
        """The lock, the index and the logs. Deleting them loses no result."""
        return self.workdir / ".phasemill"

    @property
    def scratch(self) -> Path:
        """Unfinished outputs. It is inside the results so that renaming from it is atomic."""
        return self.results / ".unfinished"

    def store(self, name: str) -> Path:
        """Where a sample store lies, or will lie."""
        folder = self.results / name
        return folder if folder.is_dir() else self.results / (name + ZIPPED)

    def check_format(self) -> None:
        read_json(self.results / "stages/format.json")

    def sweep(self) -> None:
        """Throw away what a killed run left. Needs the lock."""
        for left in self.scratch.glob("*"):
            # A cluster job can outlive its run. Renamed first, its output can never be kept.
            shutil.rmtree(left.rename(self.scratch / uuid.uuid4().hex), ignore_errors=True)

    def mark_format(self) -> None:
        if not read_json(self.results / "stages/format.json"):
            self.write_json("stages/format.json", {})

    def missing(self, outputs: list[str]) -> set[str]:
        """Those of the outputs that do not exist, by one listing of each folder."""
        found: set[str] = set()
        for folder in {output.rpartition("/")[0] for output in outputs}:
            if (self.results / folder).is_dir():
                paths = (self.results / folder).iterdir()
                found.update(f"{folder}/{path.name.removesuffix(ZIPPED)}" for path in paths)
        return set(outputs) - found

    @contextmanager
    def writing(self, output: str) -> Iterator[Path]:
        """A path to make a file or folder at, which takes the output's name once it is whole."""
        folder = self.scratch / uuid.uuid4().hex
        folder.mkdir(parents=True)
        try:
            (folder / "unswept").touch()
            yield folder / "output"
            _flush(folder / "output")
            (folder / "unswept").unlink()
            target = self.results / output
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.is_dir():
                target.rename(folder / "replaced")
            try:
                (folder / "output").replace(target)
            except OSError:
                if not target.is_dir():  # otherwise a twin job was quicker, with the same result
                    raise
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    @contextmanager
    def writing_folder(self, output: str) -> Iterator[Path]:
        """As `writing`, for a stage's folder, which gets a list of its files."""
        with self.writing(output) as folder:
            folder.mkdir()
            yield folder
            content = {"format_version": FORMAT_VERSION, "files": files_below(folder)}
            (folder / MANIFEST).write_text(json.dumps(content))

    def write_json(self, name: str, content: dict[str, Any]) -> None:
        text = json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1, allow_nan=False)
        with self.writing(name) as path:
            path.write_text(text + "\n")

    def files(self, output: str) -> list[str]:
        """What a stage wrote in its folder."""
        return read_json(self.results / output / MANIFEST).get("files", [])

    def throw_away(self, output: str) -> None:
        """Remove an output's folder, if it is there. It loses its name first."""
        with suppress(FileNotFoundError):
            doomed = (self.results / output).rename(self.scratch / uuid.uuid4().hex)
            shutil.rmtree(doomed, ignore_errors=True)

    def discard(self, output: str) -> None:
        """Remove what a stage wrote. The result goes first, or a part could pass for it all."""
        for name in [STAGES[stage_of(output)].result, *self.files(output), MANIFEST]:
            (self.results / output / name).unlink(missing_ok=True)
        with suppress(OSError):  # it holds something of the user's
            (self.results / output).rmdir()


def _flush(path: Path) -> None:
    """Put a file or folder on the disk, or a power cut could leave a name without its content."""
    for child in path.iterdir() if path.is_dir() else ():
        _flush(child)
    file = os.open(path, os.O_RDONLY)
    try:
        os.fsync(file)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems do not offer it
            raise
    finally:
        os.close(file)


def files_below(folder: Path) -> list[str]:
    return sorted(
        (Path(parent) / name).relative_to(folder).as_posix()
        for parent, _, names in os.walk(folder)
        for name in names
    )
