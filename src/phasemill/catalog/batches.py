"""The days' tables regrouped into pieces of a bounded size, in one fixed order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasemill.catalog.results import AMPLITUDES
from phasemill.core.tables import EVENTS, MEASURES, PICKS, conform

BATCH_ROWS = 50_000

_CODES = ["network", "station", "location", "channel"]
_CHILDREN = {
    "picks": ({**PICKS, **MEASURES}, ["time", *_CODES, "phase", "rejected"]),
    "amplitudes": (AMPLITUDES, _CODES),
}


class Batch(NamedTuple):
    """Events by time. Picks and amplitudes follow their event, whose row is in `event`."""

    events: pd.DataFrame
    picks: pd.DataFrame
    amplitudes: pd.DataFrame

    def where(self, wanted: pd.Series | np.ndarray) -> Batch:
        """Some of the events, with what belongs to them."""
        keep = np.asarray(wanted, dtype=bool)
        if keep.all():
            return self
        new_row = np.cumsum(keep) - 1

        def follow(table: pd.DataFrame) -> pd.DataFrame:
            table = table[keep[table.event.to_numpy()]].reset_index(drop=True)
            return table.assign(event=new_row[table.event.to_numpy()])

        events = self.events[keep].reset_index(drop=True)
        return Batch(events, follow(self.picks), follow(self.amplitudes))


def empty_batch() -> Batch:
    return next(_pieces([]))


def batches(days: Iterable[Mapping[str, pd.DataFrame]]) -> Iterator[Batch]:
    """Join quiet days and split busy ones."""
    waiting: list[Mapping[str, pd.DataFrame]] = []
    rows = 0
    for day in days:
        if len(day.get("events", ())):
            waiting.append(day)
            rows += sum(len(day.get(name, ())) for name in Batch._fields)
        if rows >= BATCH_ROWS:
            yield from _pieces(waiting)
            waiting, rows = [], 0
    if waiting:
        yield from _pieces(waiting)


def _pieces(days: list[Mapping[str, pd.DataFrame]]) -> Iterator[Batch]:
    """Picks are copied and sorted only a piece at a time, so a huge day is held just once."""
    events = conform(_stacked(days, "events"), EVENTS).sort_values(["time", "event_id"])
    if not events.event_id.is_unique:
        repeated = events.event_id[events.event_id.duplicated()].iloc[0]
        raise ValueError(f"two events have the id {repeated!r}")
    tables = {name: _stacked(days, name) for name in _CHILDREN}
    owners = {name: _owners(table, events) for name, table in tables.items()}
    sizes = 1 + sum(np.bincount(rows, minlength=len(events)) for rows in owners.values())
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // (2 * BATCH_ROWS))) + 1
    for first, last in pairwise([0, *cuts, len(events)]):
        parts = []
        for name, (schema, order) in _CHILDREN.items():
            rows = np.flatnonzero((owners[name] >= first) & (owners[name] < last))
            part = conform(tables[name].iloc[rows], schema).assign(event=owners[name][rows] - first)
            parts.append(part.sort_values(["event", *order], ignore_index=True))
        yield Batch(events.iloc[first:last].reset_index(drop=True), *parts)


def _stacked(days: list[Mapping[str, pd.DataFrame]], name: str) -> pd.DataFrame:
    tables = [day[name] for day in days if len(day.get(name, ()))]
    return pd.concat(tables, ignore_index=True) if tables else conform([], {"event_id": str})


def _owners(table: pd.DataFrame, events: pd.DataFrame) -> np.ndarray:
    """The row of each pick's or amplitude's event."""
    codes, event_ids = pd.factorize(table.event_id)
    rows = pd.Index(events.event_id).get_indexer(event_ids)
    if (rows < 0).any():
        raise ValueError(f"no event has the id {event_ids[rows < 0][0]!r}")
    return rows[codes]
