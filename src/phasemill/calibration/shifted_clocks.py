"""A study's recordings with each station moved in time, so that no real event lines up.

A station's recording is turned like a ring within its own stretches of data. So at every moment
the same stations are working as in the study, whatever the gaps, and chance has as many to draw on.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phasemill.core.record import Floats, Record, Site
from phasemill.waveforms.choice import Arrival
from phasemill.waveforms.energies import Energies
from phasemill.waveforms.reader import Archive

_SLIVER_S = 1e-3


@dataclass(frozen=True)
class ScannedDay:
    energies: Energies
    triggers: pd.DataFrame
    span: tuple[float, float]
    """The part of the day that lies in the study's period."""


def own_spans(energies: Energies, site: Site, span: tuple[float, float]) -> Floats:
    """When a station has data, without the edges that a day borrows from its neighbours."""
    spans = np.clip(energies.spans(site), *span)
    return spans[spans[:, 1] - spans[:, 0] > _SLIVER_S]


def spans_by_site(days: Sequence[ScannedDay]) -> dict[Site, Floats]:
    found: dict[Site, list[Floats]] = {}
    for day in days:
        for site in day.energies.sites:
            if len(spans := own_spans(day.energies, site, day.span)):
                found.setdefault(site, []).append(spans)
    return {site: np.vstack(spans) for site, spans in sorted(found.items())}


class Pieces(NamedTuple):
    """From each `start` to its `end`, a station shows what it recorded `shift_s` earlier."""

    start: Floats
    end: Floats
    shift_s: Floats

    @classmethod
    def turned(cls, spans: Floats, by_s: float) -> Pieces:
        """The spans are laid end to end, and what is pushed past the last comes in at the first."""
        edges_s = np.r_[0.0, np.cumsum(spans[:, 1] - spans[:, 0])]
        total_s = edges_s[-1]
        cuts_s = np.union1d(edges_s, (edges_s + by_s) % total_s)
        whole = np.diff(cuts_s) > _SLIVER_S
        middle_s, half_s = (cuts_s[:-1] + cuts_s[1:])[whole] / 2, np.diff(cuts_s)[whole] / 2

        def time_at(along_s: Floats) -> Floats:
            span = np.searchsorted(edges_s[:-1], along_s, "right") - 1
            return spans[span, 0] + (along_s - edges_s[span])

        shown, recorded = time_at(middle_s), time_at((middle_s - by_s) % total_s)
        return cls(shown - half_s, shown + half_s, shown - recorded)

    def shown_at(self, recorded: Floats) -> Floats:
        """NaN for a time outside the spans."""
        order = np.argsort(self.start - self.shift_s)
        start, end, shift_s = (values[order] for values in self)
        piece = np.searchsorted(start - shift_s - _SLIVER_S, recorded, "right") - 1
        shown = np.maximum(recorded + shift_s[piece], start[piece])
        return np.where((piece >= 0) & (shown < end[piece]), shown, np.nan)

    def shift_within(self, start: float, end: float) -> float | None:
        """That of the piece which holds most of a window; None if none holds any."""
        shared_s = np.minimum(self.end, end) - np.maximum(self.start, start)
        return float(self.shift_s[shared_s.argmax()]) if shared_s.max() > 0 else None


Shifts = Mapping[Site, Pieces]


def draw_shifts(spans: Mapping[Site, Floats], step_s: float, seed: int) -> Shifts:
    """A step apart on average, and at least half. Even steps could match a regular source."""
    random = np.random.default_rng(seed)
    steps = random.permutation(len(spans)) + random.uniform(0, 0.5, len(spans))
    return {
        site: Pieces.turned(own, round(step_s * number, 1))
        for (site, own), number in zip(spans.items(), steps, strict=True)
    }


def shifted_days(days: Sequence[ScannedDay], shifts: Shifts) -> Iterator[ScannedDay]:
    own = pd.concat([d.triggers[d.triggers.time.between(*d.span, "left")] for d in days])
    times = np.full(len(own), np.nan)
    for site, rows in own.groupby(["network", "station"]).indices.items():
        if site in shifts:
            times[rows] = shifts[site].shown_at(own.time.to_numpy()[rows])
    triggers = own.assign(time=times).sort_values(["network", "station", "time"])
    for day in days:
        todays = triggers[triggers.time.between(*day.span, "left")]
        yield ScannedDay(_ShiftedEnergies(day, days, shifts), todays, day.span)


class _ShiftedEnergies(Energies):
    def __init__(self, day: ScannedDay, days: Sequence[ScannedDay], shifts: Shifts) -> None:
        super().__init__(day.energies.folder)
        self._day, self._days, self._shifts = day, days, shifts

    def spans(self, site: Site) -> Floats:
        return own_spans(self._day.energies, site, self._day.span)

    def read(self, site: Site, first: int = 0, last: int | None = None) -> NDArray[np.float32]:
        values = np.full((2, len(self.bands_hz), self.size), np.nan, np.float32)
        for start, end, shift_s in zip(*self._shifts[site], strict=True):
            if _holds(self._day, middle := (start + end) / 2):
                source = next(day.energies for day in self._days if _holds(day, middle - shift_s))
                to, since, size = (
                    round(seconds * self.rate_hz)
                    for seconds in (start - self.start, start - shift_s - source.start, end - start)
                )
                values[..., to : to + size] = source.read(site, since, since + size)
        return values[..., first:last]


def _holds(day: ScannedDay, time: float) -> bool:
    return day.span[0] <= time < day.span[1]


class ShiftedArchive(Archive):
    """For the pickers: only `window` is shifted."""

    def __init__(self, archive: Archive, shifts: Shifts) -> None:
        super().__init__(archive.stores, archive.stations, archive.choice, archive.repair)
        self._archive, self._shifts = archive, shifts

    def __reduce__(self) -> tuple[Any, ...]:
        return ShiftedArchive, (self._archive, self._shifts)

    def window(
        self, site: Site, start: float, end: float, *, arrival: Arrival | None = None, **how: bool
    ) -> Record | None:
        sought = (arrival.start, arrival.end) if arrival else (start, end)
        shift_s = self._shifts[site].shift_within(*sought) if site in self._shifts else None
        if shift_s is None:
            return None
        if arrival:
            arrival = arrival._replace(
                start=arrival.start - shift_s,
                end=arrival.end - shift_s,
                event_start=arrival.event_start - shift_s,
            )
        record = self._archive.window(site, start - shift_s, end - shift_s, arrival=arrival, **how)
        return replace(record, start=record.start + shift_s) if record else None
