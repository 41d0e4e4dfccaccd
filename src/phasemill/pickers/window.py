"""The gap-free samples around a search, which is all that a picker has to think about."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import bandpass
from phasemill.pickers.base import Search

FEWEST_SAMPLES = 40


@dataclass(frozen=True)
class Window:
    """Unfiltered, finite samples with a range of 1. All positions are sample numbers in `data`."""

    data: Floats
    """Z, N and E. A row that is not in `rows` is zero."""
    rows: tuple[int, ...]
    rate_hz: float
    offset: int
    """Where `data` begins in the record."""
    first: int
    last: int
    """The onset is sought in first..last-1."""
    search: Search
    candidate: int | None = None
    """The rough onset that is to be timed, if one has been chosen."""

    @property
    def size(self) -> int:
        return int(self.data.shape[1])

    @property
    def horizontals(self) -> list[int]:
        """The horizontal rows or, failing those, the vertical."""
        return [row for row in self.rows if row] or [0]

    def samples(self, duration_s: float) -> int:
        """A duration in samples: at least one."""
        return max(1, round(duration_s * self.rate_hz))

    def index(self, time_s: float) -> int:
        """The position of a time in the record, kept within the window."""
        return min(max(round(time_s * self.rate_hz) - self.offset, 0), self.size - 1)

    def time_s(self, index: float) -> float:
        return float(self.offset + index) / self.rate_hz

    def around(self, index: int, before_s: float, after_s: float) -> slice:
        return slice(
            max(0, index - self.samples(before_s)), min(self.size, index + self.samples(after_s))
        )

    def about(self, candidate: int, reach_s: float) -> Window:
        """The same samples, with the search narrowed to a candidate and blind to the prediction."""
        span = self.around(candidate, reach_s, reach_s)
        search = replace(self.search, expected_s=self.time_s(candidate), sigma_s=reach_s / 4)
        return replace(self, first=span.start, last=span.stop, search=search, candidate=candidate)

    def filtered(self, band_hz: tuple[float, float], order: int = 2) -> Floats:
        """All three rows, causally band-passed."""
        out = np.zeros_like(self.data)
        for row in self.rows:
            out[row] = bandpass(self.data[row], *band_hz, self.rate_hz, order)
        return out

    def vertical(self, band_hz: tuple[float, float], order: int = 2) -> Floats:
        """The vertical, or the first row of a sensor without one, causally band-passed."""
        return bandpass(self.data[self.rows[0]], *band_hz, self.rate_hz, order)

    def log_prior(self) -> Floats:
        """The log likelihood of an onset at each sample, before looking at the data."""
        prior = np.full(self.size, -np.inf)
        prior[self.first : self.last] = 0.0
        if self.search.expected_s is not None:
            times_s = (self.offset + np.arange(self.size)) / self.rate_hz
            sigma_s = max(self.search.sigma_s, 1 / self.rate_hz)
            prior -= 0.5 * ((times_s - self.search.expected_s) / sigma_s) ** 2
        return prior

    def lowest(self, curve: Floats, start: int = 0) -> int | None:
        """Where, within the search, a curve that begins at `start` is least; None at its edge."""
        low, high = max(self.first, start), min(self.last, start + len(curve))
        if high - low < 3:
            return None
        index = low + int(np.argmin(curve[low - start : high - start]))
        return index if low < index < high - 1 else None

    def placed(self, curve: Floats, start: int) -> Floats:
        """A curve that begins at `start`, padded with NaN to the window's size."""
        out = np.full(self.size, np.nan)
        out[start : start + len(curve)] = curve
        return out


def open_window(record: Record, search: Search, margins_s: tuple[float, float]) -> Window | None:
    """The search with its margins, as far as they are free of gaps; None if too little is left.

    A row that is constant or has a gap within the search is left out: the onset may be in the gap.
    """
    first = record.index(max(search.start_s, 0.0))
    last = record.index(min(search.end_s, record.duration_s))
    searched = record.data[:, first:last]
    if searched.shape[1] < 3:
        return None
    rows = [r for r in record.rows if np.isfinite(searched[r]).all() and np.ptp(searched[r]) > 0]
    if not rows:
        return None

    lead_s = min(first / record.rate_hz, math.inf if search.p_s is None else search.p_s)
    start = record.index(lead_s - margins_s[0])
    stop = record.index(last / record.rate_hz + margins_s[1])
    gaps = start + np.flatnonzero(~np.isfinite(record.data[rows, start:stop]).all(axis=0))
    start = int(gaps[gaps < first].max(initial=start - 1)) + 1
    stop = int(gaps[gaps >= last].min(initial=stop))
    if stop - start < FEWEST_SAMPLES:
        return None

    data = np.zeros((3, stop - start))
    data[rows] = record.data[rows, start:stop]
    data -= data.mean(axis=1, keepdims=True)
    data /= np.ptp(data)
    return Window(data, tuple(rows), record.rate_hz, start, first - start, last - start, search)
