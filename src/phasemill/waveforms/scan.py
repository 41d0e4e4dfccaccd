"""Index: which file holds which channel and span. It runs before any job is planned."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from phasemill.core.errors import InputError
from phasemill.waveforms.index import Index, build_index
from phasemill.waveforms.inventory import take_inventory
from phasemill.waveforms.settings import IngestSettings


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
    index = build_index(take_inventory(waveforms, cache, cores, skip), settings)
    if not index.station_days:
        if index.problems:
            first = index.problems[0]
            why = f"{len(index.problems)} problem(s), such as {first['source']}: {first['detail']}"
        else:
            why = "no channel passes ingest.include and exclude" if index.n_files else "no files"
        raise InputError(f"waveforms: nothing usable in {waveforms} ({why})")
    return index
