"""What the report knows of a catalogue: its events, and tallies of picks too many to hold."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from phasemill.catalog.results import result_pieces

SITE = ["network", "station"]
KINDS = [*SITE, "phase", "weight", "rejected"]
PICK_COLUMNS = ["event_id", *KINDS, "time", "earliest", "latest", "residual_s", "distance_km"]
EVENT_COLUMNS = [
    *("event_id", "time", "latitude", "longitude", "depth_km", "magnitude"),
    *("horizontal_error_km", "rms_s", "n_p", "n_s"),
]

PIECES_BETWEEN_MERGES = 32
RESIDUAL_STEP_S = 0.001
SAMPLED_EVENTS = 2000


@dataclass(frozen=True)
class Summary:
    events: pd.DataFrame
    counts: pd.DataFrame
    """How many picks (`n`) there are of each of KINDS."""
    residuals: pd.DataFrame
    """How many accepted picks (`n`) have each rounded `residual_s`, by site and phase."""
    sample: pd.DataFrame
    """The picks of events spread evenly through the catalogue, and of the examples."""

    @property
    def accepted(self) -> pd.DataFrame:
        return self.counts[self.counts.rejected == ""]

    def picks(self, phase: str) -> int:
        return int(self.accepted.n[self.accepted.phase == phase].sum())

    def best_share(self) -> float:
        """The share of accepted picks in classes 0 and 1."""
        total = self.accepted.n.sum()
        return self.accepted.n[self.accepted.weight <= 1].sum() / total if total else np.nan


def examples(events: pd.DataFrame) -> dict[str, pd.Series]:
    """The largest, a middling and the smallest event, by magnitude or else by picks."""
    size = events.assign(picks=events.n_p + events.n_s)[["magnitude", "picks"]]
    size = size[size.picks > 0]
    by_magnitude = size.magnitude.notna().any()
    order = size["magnitude" if by_magnitude else "picks"].dropna().sort_values(kind="stable").index
    if order.empty:
        return {}
    places = {order[-1]: "Largest event" if by_magnitude else "Event with the most picks"}
    places.setdefault(order[(len(order) - 1) // 2], "Median event")
    places.setdefault(order[0], "Smallest event" if by_magnitude else "Event with the fewest picks")
    return {title: events.loc[row] for row, title in places.items()}


def quantiles(values: pd.Series, counts: pd.Series, shares: Iterable[float]) -> list[float]:
    """Of values that each occur so many times."""
    if not counts.sum():
        return [np.nan for _ in shares]
    order = np.argsort(values.to_numpy())
    below = np.cumsum(counts.to_numpy()[order])
    return [float(values.iloc[order[np.searchsorted(below, s * below[-1])]]) for s in shares]


class _Tally:
    """How often each row occurs in a table that comes in pieces."""

    def __init__(self) -> None:
        self._parts: list[pd.Series] = []

    def add(self, rows: pd.DataFrame) -> None:
        self._parts.append(rows.groupby(list(rows.columns), sort=False).size())
        if len(self._parts) > PIECES_BETWEEN_MERGES:
            self._parts = [self.total()]

    def total(self) -> pd.Series:
        parts = pd.concat(self._parts)
        return parts.groupby(level=parts.index.names).sum().rename("n")


def summarise(folder: Path) -> Summary:
    """Read a catalogue folder, with the picks a piece at a time."""
    events = pd.concat(result_pieces(folder, "events", EVENT_COLUMNS), ignore_index=True)
    wanted = set(events.event_id[:: len(events) // SAMPLED_EVENTS + 1])
    wanted.update(event.event_id for event in examples(events).values())
    counts, residuals, sample = _Tally(), _Tally(), []
    for picks in result_pieces(folder, "picks", PICK_COLUMNS):
        counts.add(picks[KINDS])
        used = picks.loc[picks.rejected == "", [*SITE, "phase", "residual_s"]]
        rounded = (used.residual_s / RESIDUAL_STEP_S).round() * RESIDUAL_STEP_S
        residuals.add(used.assign(residual_s=rounded))
        sample.append(picks[picks.event_id.isin(wanted.intersection(picks.event_id.unique()))])
    return Summary(
        events,
        counts.total().reset_index(),
        residuals.total().reset_index(),
        pd.concat(sample, ignore_index=True),
    )
