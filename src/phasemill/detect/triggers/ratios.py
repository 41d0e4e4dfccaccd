"""What the STA/LTA triggers share: from band energies to one trace, and from a ratio to onsets."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from phasemill.core.record import Floats
from phasemill.detect.settings import TriggerSettings
from phasemill.detect.triggers.base import Energy, TriggerMethod, Triggers


def bins(seconds: float, rate_hz: float) -> int:
    return max(round(seconds * rate_hz), 1)


def total(parts: NDArray[np.floating]) -> Floats:
    """The sum of the bands or components that have data; NaN where none has."""
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0, dtype=float))


def stretches_above(ratio: Floats, on: float, off: float) -> list[tuple[int, int]]:
    """From each rise above `on` to the next fall below `off`, or the next gap.

    A ratio that is already high when data begin has no known onset, and gives nothing.
    """
    edges = np.flatnonzero(np.diff(ratio >= min(on, off), prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    high = np.append(np.flatnonzero(ratio > on), ratio.size)
    onsets = high[np.searchsorted(high, starts)]
    seen = (onsets < ends) & (onsets > 0) & np.isfinite(ratio[onsets - 1])
    return list(zip(onsets[seen].tolist(), ends[seen].tolist(), strict=True))


def merge(found: Iterable[tuple[float, float, float]], within_s: float) -> Triggers:
    """Join (time, strength, P share) from several detectors: the first time, the top strength."""
    kept: list[list[float]] = []
    for time_s, strength, p_share in sorted(found):
        if kept and time_s - kept[-1][0] <= within_s:
            kept[-1][1] = max(kept[-1][1], strength)
        else:
            kept.append([time_s, strength, p_share])
    return Triggers(*np.array(kept, dtype=float).reshape(-1, 3).T)


class RatioTrigger(TriggerMethod):
    """A trigger that reads the vertical and the horizontal energy apart, summed over bands."""

    components: Literal["both", "vertical", "horizontal"] = "both"
    """The components whose energy is used."""
    lowest_hz: float = Field(0.0, ge=0)
    """Bands whose upper corner is at or below this are left out. The highest band is always
    used."""
    reset: float = Field(1.5, gt=0)
    """The ratio must fall below this before it can trigger again."""

    @abstractmethod
    def onsets(
        self, energy: Floats, n_sta: int, n_lta: int, threshold: float
    ) -> list[tuple[float, float]]:
        """The bin and the strength of each trigger on one trace."""

    def crossings(self, ratio: Floats, threshold: float) -> list[tuple[float, float]]:
        stretches = stretches_above(ratio, threshold, self.reset)
        return [(start, ratio[start:end].max()) for start, end in stretches]

    def find(self, energy: Energy, settings: TriggerSettings) -> Triggers:
        rows = {"both": (0, 1), "vertical": (0,), "horizontal": (1,)}[self.components]
        first = sum(high_hz <= self.lowest_hz for _, high_hz in energy.bands_hz[:-1])
        windows = bins(settings.sta_s, energy.rate_hz), bins(settings.lta_s, energy.rate_hz)
        found = [
            (at / energy.rate_hz, strength, 0.5)
            for row in rows
            for at, strength in self.onsets(
                total(energy.values[row, first:]), *windows, settings.threshold
            )
        ]
        return merge(found, settings.sta_s)
