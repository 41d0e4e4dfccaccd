"""Labelled records to fit to, from reference sets of either layout."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import obspy
import pandas as pd

from phasemill.core.record import Record
from phasemill.waveforms.records import read_records, records_from_stream

SEARCH_REACH_S = 4.0
"""At most, to each side of a label that has other events about it."""


@dataclass(frozen=True)
class Example:
    source: str
    event_id: str
    record: Record
    p_s: float
    s_s: float
    """NaN where the phase has no label."""
    alone: bool = True
    """False for a cut from continuous data, in which other events are as likely as this one."""


def fold_of(event_id: str, folds: int) -> int:
    return zlib.crc32(event_id.encode()) % folds


def _labels(folder: Path) -> pd.DataFrame:
    picks = pd.read_csv(folder / "picks.csv", dtype={"event_id": str, "record_id": str})
    stamps = pd.to_datetime(picks.time, utc=True, format="ISO8601")
    picks["time"] = (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return picks[~(picks.weight >= 4)]


def _offsets(picks: pd.DataFrame, record: Record) -> tuple[float, float]:
    times = picks.groupby("phase").time.first() - record.start
    return times.get("P", math.nan), times.get("S", math.nan)


def read_set(folder: Path) -> Iterator[Example]:
    """A folder with picks.csv and waveforms/: one file per record_id, or continuous data."""
    labels = _labels(folder)
    files = sorted(path for path in (folder / "waveforms").rglob("*") if path.is_file())
    if "record_id" in labels:
        for path in files:
            picks = labels[labels.record_id == path.stem]
            event_id = picks.event_id.iloc[0] if len(picks) else path.stem
            for record in read_records(path).values():
                yield Example(folder.name, event_id, record, *_offsets(picks, record))
        return
    stream = sum((obspy.read(path) for path in files), obspy.Stream())
    for site, whole in records_from_stream(stream).items():
        for event_id, picks in labels[labels.station == site.station].groupby("event_id"):
            record = whole.cut(
                picks.time.min() - whole.start - 25, picks.time.max() - whole.start + 18
            )
            yield Example(folder.name, str(event_id), record, *_offsets(picks, record), alone=False)
