"""What the report knows of a catalogue: its events, and tallies of picks too many to hold."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from phasemill.catalog.results import result_pieces
from phasemill.core.record import Floats

SITE = ["network", "station"]
KINDS = [*SITE, "phase", "weight", "rejected"]
PICK_COLUMNS = [
    *("event_id", *KINDS, "time", "earliest", "latest", "residual_s", "distance_km"),
    *("polarity", "picker"),
]
EVENT_COLUMNS = [
    *("event_id", "time", "latitude", "longitude", "depth_km", "magnitude", "origin", "flags"),
    *("horizontal_error_km", "horizontal_error_minor_km", "horizontal_error_azimuth_deg"),
    *("depth_error_km", "rms_s", "gap_deg", "n_p", "n_s", "vp_scale", "vp_vs_scale"),
]

PIECES_BETWEEN_MERGES = 32
RESIDUAL_STEP_S = 0.001
SAMPLED_EVENTS = 2000
MOST_REVIEWED_PICKS = 40_000


@dataclass(frozen=True)
class Summary:
    events: pd.DataFrame
    counts: pd.DataFrame
    """How many picks (`n`) there are of each of KINDS."""
    residuals: pd.DataFrame
    """How many accepted picks (`n`) have each rounded `residual_s`, by site and phase."""
    sample: pd.DataFrame
    """The picks of events spread evenly through the catalogue."""
    reviewed: pd.DataFrame
    """The picks of the first events in `review_order`."""

    @property
    def accepted(self) -> pd.DataFrame:
        return self.counts[self.counts.rejected == ""]

    def picks(self, phase: str) -> int:
        return int(self.accepted.n[self.accepted.phase == phase].sum())

    def best_share(self) -> float:
        """The share of accepted picks in classes 0 and 1."""
        total = self.accepted.n.sum()
        return self.accepted.n[self.accepted.weight <= 1].sum() / total if total else np.nan


def by_size(events: pd.DataFrame) -> pd.Index:
    """The events' labels, the largest first: by magnitude, and without one by picks."""
    size = pd.DataFrame({"magnitude": events.magnitude, "picks": events.n_p + events.n_s})
    return size.sort_values(["magnitude", "picks"], ascending=False, kind="stable").index


def doubt(events: pd.DataFrame) -> Floats:
    """An event's worst rank (0 to 1) by error, RMS or want of picks, plus up to 1 for each flag.

    A flag counts for less the more events bear it.
    """
    faults = events[["horizontal_error_km", "rms_s"]].assign(few=-(events.n_p + events.n_s))
    worst = faults.rank(pct=True, na_option="bottom").max(axis=1).to_numpy()
    codes, texts = pd.factorize(events["flags"])
    rarity = np.zeros(len(texts))
    for flag in sorted({flag for text in texts for flag in text.split()}):
        bears = np.array([flag in text.split() for text in texts])
        rarity += bears * (1 - bears[codes].mean())
    return worst + rarity[codes]


def review_order(events: pd.DataFrame) -> pd.Index:
    """The events' labels: the largest, the most doubtful, the second largest, and so on."""
    doubtful = events.index[np.argsort(-doubt(events), kind="stable")]
    return pd.Index(np.c_[by_size(events), doubtful].ravel()).unique()


def quantiles(values: ArrayLike, counts: ArrayLike, shares: Iterable[float]) -> list[float]:
    """Of values that each occur so many times."""
    values, counts = np.asarray(values), np.asarray(counts)
    if not counts.sum():
        return [np.nan for _ in shares]
    order = np.argsort(values)
    below = np.cumsum(counts[order])
    return [float(values[order[np.searchsorted(below, s * below[-1])]]) for s in shares]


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
    # Older catalogues lack some columns.
    pieces = (piece.reindex(columns=EVENT_COLUMNS) for piece in result_pieces(folder, "events"))
    events = pd.concat(pieces, ignore_index=True)
    spread = set(events.event_id[:: len(events) // SAMPLED_EVENTS + 1])
    ordered = events.loc[review_order(events)]
    first = set(ordered.event_id[(ordered.n_p + ordered.n_s + 1).cumsum() <= MOST_REVIEWED_PICKS])
    counts, residuals, sample, reviewed = _Tally(), _Tally(), [], []
    for picks in result_pieces(folder, "picks", PICK_COLUMNS):
        counts.add(picks[KINDS])
        used = picks.loc[picks.rejected == "", [*SITE, "phase", "residual_s"]]
        rounded = (used.residual_s / RESIDUAL_STEP_S).round() * RESIDUAL_STEP_S
        residuals.add(used.assign(residual_s=rounded))
        present = picks.event_id.unique()
        sample.append(picks[picks.event_id.isin(spread.intersection(present))])
        reviewed.append(picks[picks.event_id.isin(first.intersection(present))])
    return Summary(
        events,
        counts.total().reset_index(),
        residuals.total().reset_index(),
        pd.concat(sample, ignore_index=True),
        pd.concat(reviewed, ignore_index=True),
    )
