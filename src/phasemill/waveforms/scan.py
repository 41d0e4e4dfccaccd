"""Index: which file holds which channel and span. It runs before any job is planned."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from phasemill.core.errors import InputError
from phasemill.waveforms.index import Index, build_index
from phasemill.waveforms.inventory import save_json, take_inventory
from phasemill.waveforms.settings import IngestSettings
from phasemill.waveforms.twins import Recording

if TYPE_CHECKING:
    from phasemill.waveforms.pieces import Stretch


def scan_archive(
    waveforms: Path,
    cache: Path | None,
    settings: IngestSettings,
    *,
    cores: int = 1,
    skip: Iterable[Path] = (),
) -> Index:
    """Index a folder or one file, leaving out the folders in `skip`."""
    if not waveforms.exists():
        raise InputError(f"waveforms: {waveforms} does not exist")
    comparisons = _Comparisons(waveforms, cache and cache.with_suffix(".comparisons.json"))
    index = build_index(take_inventory(waveforms, cache, cores, skip), settings, comparisons.differ)
    comparisons.save()
    if not index.station_days:
        if index.problems:
            first = index.problems[0]
            why = f"{len(index.problems)} problem(s), such as {first['source']}: {first['detail']}"
        else:
            why = "no channel passes ingest.include and exclude" if index.n_files else "no files"
        raise InputError(f"waveforms: nothing usable in {waveforms} ({why})")
    return index


class _Comparisons:
    """Compares the samples of files that coincide, once: the answers are kept beside the index."""

    def __init__(self, root: Path, cache: Path | None) -> None:
        self._root, self._cache = root, cache
        self._known: dict[str, bool] = {}
        self._changed = False
        self._stretches = lru_cache(maxsize=4)(self._read)
        with contextlib.suppress(OSError, ValueError, TypeError):
            self._known = dict(json.loads(cache.read_bytes())) if cache else {}

    def differ(self, a: Recording, b: Recording) -> bool:
        key = f"{a.channel} {b.start} {a.hash} {a.instrument} {b.hash} {b.instrument}"
        if key not in self._known:
            from phasemill.waveforms.formats.comparison import differ

            self._known[key] = differ(a, self._stretches(a.file), b, self._stretches(b.file))
            self._changed = True
        return self._known[key]

    def save(self) -> None:
        if self._cache and self._changed:
            save_json(self._cache, self._known)

    def _read(self, name: str) -> list[Stretch]:
        from phasemill.waveforms.formats.files import WaveformFile

        file = WaveformFile(self._root / name)
        if cause := file.faults.get("cannot_open"):
            raise InputError(f"{self._root / name} was indexed but cannot be read now: {cause}")
        return file.stretches
