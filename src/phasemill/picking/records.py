"""Graded picks from single records: what `phasemill pick` and the Python API share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from phasemill.core.record import Record, Site
from phasemill.core.tables import PICKS, Schema, conform
from phasemill.pickers.aic import Aic
from phasemill.pickers.base import Onset, Picker
from phasemill.pickers.registry import make_picker
from phasemill.pickers.single import pick_record
from phasemill.quality.classes import weight_of
from phasemill.quality.measures import snr
from phasemill.quality.polarity import polarity
from phasemill.quality.settings import QualitySettings
from phasemill.waveforms.records import read_file

_COLUMNS = (
    *("network", "station", "location", "channel", "phase", "time", "earliest", "latest"),
    *("weight", "polarity", "snr", "picker", "residual_s", "rejected", "probability"),
)
RECORD_PICKS: Schema = {"record_id": str} | {name: PICKS[name] for name in _COLUMNS}


@dataclass(frozen=True)
class RecordPicker:
    """A P and an S picker, and the grading of what they find."""

    names: Mapping[str, str]
    pickers: Mapping[str, Picker]
    quality: QualitySettings
    band_hz: tuple[float, float]
    """The band in which the signal-to-noise ratio and the polarity are read."""

    @classmethod
    def named(
        cls,
        picker: str = "ensemble",
        s_picker: str = "ensemble",
        preset: str = "local",
        options: Mapping[str, Any] | None = None,
        s_options: Mapping[str, Any] | None = None,
    ) -> RecordPicker:
        pickers = {
            "P": make_picker("P", picker, preset, **(options or {})),
            "S": make_picker("S", s_picker, preset, **(s_options or {})),
        }
        names = {"P": picker, "S": s_picker}
        band_hz = Aic.for_preset(preset).band_hz
        return cls(names, pickers, QualitySettings.for_preset(preset), band_hz)

    def pick(self, records: Mapping[Site, Record], record_id: str = "") -> pd.DataFrame:
        """The first P and the S of the main event at each station, as RECORD_PICKS."""
        return conform(self.rows(records, record_id), RECORD_PICKS)

    def rows(self, records: Mapping[Site, Record], record_id: str) -> list[dict[str, Any]]:
        return [
            {"record_id": record_id, **site._asdict(), **self._graded(record, phase, onset)}
            for site, record in records.items()
            for phase, onset in pick_record(record, self.pickers["P"], self.pickers["S"]).items()
        ]

    def _graded(self, record: Record, phase: str, onset: Onset) -> dict[str, Any]:
        weight = weight_of(phase, onset.earliest_s, onset.latest_s, onset.probability, self.quality)
        return {
            "location": record.location,
            "channel": record.channels[onset.row],
            "phase": phase,
            "time": record.start + onset.time_s,
            "earliest": record.start + onset.earliest_s,
            "latest": record.start + onset.latest_s,
            "weight": max(weight, onset.weight),
            "polarity": polarity(record, onset.time_s, self.band_hz) if phase == "P" else "",
            "snr": snr(record, onset.time_s, phase, self.band_hz),
            "picker": self.names[phase],
            "probability": onset.probability,
        }


class Extent(NamedTuple):
    """What one file holds of one station."""

    site: Site
    start: float
    end: float
    channels: frozenset[str]
    path: Path


@dataclass(frozen=True)
class FileResult:
    """What came of one file."""

    path: Path
    extents: list[Extent]
    rows: list[dict[str, Any]]
    problem: str = ""


def list_files(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder replaced by the files below it. Hidden ones are left out."""
    files: list[Path] = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        files += [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file() and not any(p.startswith(".") for p in file.relative_to(path).parts)
        ]
    return list(dict.fromkeys(files))


def pick_files(files: Iterable[Path], picker: RecordPicker) -> Iterator[FileResult]:
    """Pick each file. One that fails is reported, and does not stop the others."""
    for path in files:
        records, faults = read_file(path)
        problems = list(faults.values()) or ([] if records else ["holds no live seismic channel"])
        rows = []
        for site, record in records.items():
            try:
                rows += picker.rows({site: record}, path.stem)
            except Exception as error:  # a picker may be another package's
                problems.append(f"picking {site} failed: {type(error).__name__}: {error}")
        extents = [
            Extent(site, r.start, r.start + r.duration_s, frozenset(r.channels) - {""}, path)
            for site, r in records.items()
        ]
        yield FileResult(path, extents, rows, "; ".join(problems))


def remarks(extents: list[Extent]) -> Iterator[str]:
    """Where one record per file is probably not what the user meant. Each names its first case."""
    for a, b in pairwise(sorted(extents, key=lambda extent: extent[:3])):
        if a.site == b.site and b.start < a.end and not a.channels & b.channels:
            yield (
                f"{a.path} and {b.path} hold different components of {a.site}, and were picked "
                "apart. To pick an event's files together, pack them in one tar or zip file."
            )
            break
    seen: dict[tuple[str, Site], Path] = {}
    for extent in extents:
        first = seen.setdefault((extent.path.stem, extent.site), extent.path)
        if first != extent.path:
            yield f"{first} and {extent.path} have the same record_id, {first.stem}."
            break
