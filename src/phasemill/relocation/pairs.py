"""One day's events correlated with their neighbours, from the stored windows."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from phasemill.catalog.results import arrow_schema
from phasemill.catalog.settings import ExportSettings
from phasemill.core.tables import Schema
from phasemill.relocation.correlation import Spans, delays
from phasemill.relocation.lookback import days_searched
from phasemill.relocation.neighbours import nearest_pairs
from phasemill.relocation.windows import EVENTS_FILE, SAMPLES_FILE, STREAM, WINDOWS_FILE, Sampling

PAIRS_AT_ONCE = 5000

# `dt_s` is the first event's travel time less the second's. The first is the later event.
DIFFERENTIAL_TIMES: Schema = {
    "first_id": str,
    "second_id": str,
    **STREAM,
    "dt_s": float,
    "coefficient": float,
}


def correlate_day(
    today: Path, earlier: Sequence[Path], settings: ExportSettings, output: Path
) -> int:
    """Write a Parquet file of DIFFERENTIAL_TIMES, and return how many pairs of windows were tried.

    `today` and `earlier` are folders that `cut_windows` wrote with the same settings, in time
    order. Two days' windows are open at once. Each pair of events lies within one row group.
    """
    own = _StoredDay(today)
    folders = [today, *reversed(days_searched(earlier, settings) if len(own.events) else [])]
    pairs = nearest_pairs(
        own.events,
        (pd.read_parquet(folder / EVENTS_FILE) for folder in folders[1:]),
        settings.cc_neighbours,
        settings.cc_max_separation_km,
    )
    tried = 0
    with pq.ParquetWriter(output, arrow_schema(DIFFERENTIAL_TIMES), compression="zstd") as writer:
        for day, of_day in pairs.groupby("day"):
            other = _StoredDay(folders[day]) if day else own
            for first in range(0, len(of_day), PAIRS_AT_ONCE):
                rows = _window_pairs(own, other, of_day.iloc[first : first + PAIRS_AT_ONCE])
                tried += len(rows[0])
                if len(table := _differential_times(own, other, *rows, settings)):
                    writer.write_table(table.cast(writer.schema), row_group_size=len(table))
    return tried


class _StoredDay:
    """The samples stay on disk, and only those that are correlated are read."""

    def __init__(self, folder: Path) -> None:
        self.events = pd.read_parquet(folder / EVENTS_FILE)
        self.windows = pd.read_parquet(folder / WINDOWS_FILE)
        self.samples = np.asarray(np.load(folder / SAMPLES_FILE, mmap_mode="r"))
        self.streams = pd.DataFrame(
            {
                "event": self.windows.event,
                "stream": pd.util.hash_pandas_object(self.windows[list(STREAM)], index=False),
                "row": self.windows.index,
            }
        )

    def spans(self, rows: np.ndarray) -> Spans:
        return self.windows[["first_sample", "components", "length"]].to_numpy(np.int64)[rows]

    def event_ids(self, rows: np.ndarray) -> pa.Array:
        return pa.array(self.events.event_id).take(self.windows.event.to_numpy()[rows])


def _window_pairs(
    own: _StoredDay, other: _StoredDay, pairs: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the windows that each pair of events has in common, pair by pair."""
    theirs = other.streams.rename(columns={"event": "other", "row": "other_row"})
    both = pairs.merge(own.streams, on="event").merge(theirs, on=["other", "stream"])
    both = both.sort_values(["event", "other", "row"])
    return both.row.to_numpy(), both.other_row.to_numpy()


def _differential_times(
    own: _StoredDay,
    other: _StoredDay,
    rows: np.ndarray,
    other_rows: np.ndarray,
    settings: ExportSettings,
) -> pa.Table:
    sampling = Sampling.of(settings)
    lags, coefficients = delays(
        own.samples, own.spans(rows), other.samples, other.spans(other_rows), sampling.margin
    )
    good = coefficients >= settings.cc_min_coefficient
    rows, other_rows = rows[good], other_rows[good]
    picked_s = own.windows.travel_s.to_numpy()[rows] - other.windows.travel_s.to_numpy()[other_rows]
    return pa.table(
        {
            "first_id": own.event_ids(rows),
            "second_id": other.event_ids(other_rows),
            **{name: pa.array(own.windows[name]).take(rows) for name in STREAM},
            "dt_s": picked_s + lags[good] / sampling.rate_hz,
            "coefficient": coefficients[good],
        }
    )
