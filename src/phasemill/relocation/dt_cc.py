"""The days' differential times merged into the dt.cc of hypoDD and GrowClust."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from phasemill.catalog.columns import fill, number_text, write_lines
from phasemill.catalog.results import csv_pieces
from phasemill.catalog.writers.cards import EVENT_NUMBERS, STATION_LABELS

_METRES_PER_DEGREE = 111_195
_PLACE = ["network", "station", "latitude", "longitude", "elevation_m"]


def write_dt_cc(folder: Path, days: Iterable[Path], output: Path) -> dict[str, int]:
    """Write dt.cc with the event numbers and station labels of the hypoDD export in `folder`.

    `days` are the files that `correlate_day` wrote. Returns the counts of what was written.
    """
    labels = pd.concat(csv_pieces(folder / "station_labels.csv", STATION_LABELS))
    counts = {"event_pairs": 0, "differential_times": 0}
    # A nameless database is a temporary file, so years of event ids need not fit in memory.
    with closing(sqlite3.connect("")) as numbers, output.open("wb") as file:
        numbers.execute("CREATE TABLE events (number INTEGER, event_id TEXT PRIMARY KEY)")
        for piece in csv_pieces(folder / "event_numbers.csv", EVENT_NUMBERS):
            numbers.executemany("INSERT INTO events VALUES (?, ?)", piece.itertuples(index=False))
        for times in _row_groups(days):
            first, second = _numbers(numbers, times.first_id), _numbers(numbers, times.second_id)
            starts_pair = (np.diff(first, prepend=0) != 0) | (np.diff(second, prepend=0) != 0)
            # The origin-time correction is 0, as the times count from the origins of phase.dat.
            header = fill("# {a} {b} 0.0\n", a=number_text(first), b=number_text(second))
            lines = fill(
                "{header}{label} {dt} {coefficient} {phase}\n",
                header=pc.if_else(starts_pair, header, ""),
                label=_labels(labels, times),
                dt=number_text(times.dt_s, 5),
                coefficient=number_text(times.coefficient, 3),
                phase=pa.array(times.phase.to_numpy(), pa.string()),
            )
            write_lines(file, lines)
            counts["event_pairs"] += int(starts_pair.sum())
            counts["differential_times"] += len(times)
    return counts


def _row_groups(paths: Iterable[Path]) -> Iterator[pd.DataFrame]:
    for path in paths:
        with pq.ParquetFile(path) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group).to_pandas()


def _numbers(numbers: sqlite3.Connection, event_ids: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(event_ids)
    found = []
    for event_id in distinct:
        query = numbers.execute("SELECT number FROM events WHERE event_id = ?", (event_id,))
        if (row := query.fetchone()) is None:
            raise ValueError(f"the hypoDD export has no event {event_id!r}")
        found.append(row[0])
    return np.array(found)[codes]


def _labels(labels: pd.DataFrame, times: pd.DataFrame) -> pa.Array:
    """Of a station's labels, the nearest: the export's coordinates are rounded."""
    found = np.empty(len(times), object)
    for (network, station, *point), rows in times.groupby(_PLACE).indices.items():
        own = labels[(labels.network == network) & (labels.station == station)].dropna()
        if own.empty:
            raise ValueError(f"the hypoDD export has no station {network}.{station}")
        offsets_m = (own[_PLACE[2:]].to_numpy() - point) * [*[_METRES_PER_DEGREE] * 2, 1]
        found[rows] = own.label.iloc[np.abs(offsets_m).sum(axis=1).argmin()].ljust(7)
    return pa.array(found, pa.string())
