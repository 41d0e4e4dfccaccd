"""The days' tables regrouped into pieces of a bounded size, in one fixed order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasemill.catalog.results import AMPLITUDES
from phasemill.core.tables import EVENTS, PICKS, Schema, conform

BATCH_ROWS = 50_000

_CODES = ["network", "station", "location", "channel"]


class Batch(NamedTuple):
    """Events by time. Picks and amplitudes follow their event, whose row is in `event`."""

    events: pd.DataFrame
    picks: pd.DataFrame
    amplitudes: pd.DataFrame

    def where(self, wanted: pd.Series | np.ndarray) -> Batch:
        """Some of the events, with what belongs to them."""
        keep = np.asarray(wanted, dtype=bool)
        new_row = np.cumsum(keep) - 1

        def follow(table: pd.DataFrame) -> pd.DataFrame:
            table = table[keep[table.event.to_numpy()]].reset_index(drop=True)
            return table.assign(event=new_row[table.event.to_numpy()])

        events = self.events[keep].reset_index(drop=True)
        return Batch(events, follow(self.picks), follow(self.amplitudes))


def empty_batch() -> Batch:
    return _ordered([])


def batches(days: Iterable[Mapping[str, pd.DataFrame]]) -> Iterator[Batch]:
    """Join quiet days and split busy ones."""
    waiting: list[Mapping[str, pd.DataFrame]] = []
    rows = 0
    for day in days:
        if len(day.get("events", ())):
            waiting.append(day)
            rows += sum(len(day.get(name, ())) for name in Batch._fields)
        if rows >= BATCH_ROWS:
            yield from _split(_ordered(waiting))
            waiting, rows = [], 0
    if waiting:
        yield from _split(_ordered(waiting))


def _stacked(days: list[Mapping[str, pd.DataFrame]], name: str, schema: Schema) -> pd.DataFrame:
    tables = [day[name] for day in days if len(day.get(name, ()))]
    return conform(pd.concat(tables) if tables else [], schema)


def _ordered(days: list[Mapping[str, pd.DataFrame]]) -> Batch:
    events = _stacked(days, "events", EVENTS).sort_values(["time", "event_id"], ignore_index=True)
    rows = pd.Index(events.event_id)
    if not rows.is_unique:
        raise ValueError(f"two events have the id {rows[rows.duplicated()][0]!r}")

    def by_event(name: str, schema: Schema, order: list[str]) -> pd.DataFrame:
        table = _stacked(days, name, schema)
        table["event"] = rows.get_indexer(table.event_id)
        if (table.event < 0).any():
            raise ValueError(f"some {name} belong to no event")
        return table.sort_values(["event", *order], ignore_index=True)

    picks = by_event("picks", PICKS, ["time", *_CODES, "phase", "rejected"])
    return Batch(events, picks, by_event("amplitudes", AMPLITUDES, _CODES))


def _split(batch: Batch) -> Iterator[Batch]:
    sizes = 1 + sum(np.bincount(table.event, minlength=len(batch.events)) for table in batch[1:])
    pieces = np.cumsum(sizes) // (2 * BATCH_ROWS)
    for piece in np.unique(pieces):
        yield batch.where(pieces == piece) if pieces[-1] else batch
