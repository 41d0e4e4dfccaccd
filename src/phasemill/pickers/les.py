"""Huang and Wu (2019): find the first large peak by a local extrema scalogram, and trace it back.

The scalogram's random numbers serve only to be unequal to 0, so they are replaced by their mean:
the best scale is the one with most extrema, and a peak is an extremum at every scale up to it.
That needs two passes and no matrix. The paper leaves the limits of its spike checks open; here
they are relative to the peak and in seconds. The noise bins are the first `noise_s` of the data.

On local records the first large peak is often the S, and the paper's trace-back ends at any lull
of two bins. The default filters, looks only around the steepest rise in energy, and takes its
noise from just before that.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel
from phasemill.dsp.moments import TINY
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Method, Overrides, Presets, blurred, extend
from phasemill.pickers.window import Window


@kernel
def scalogram_extrema(x: Floats, scales: int) -> NDArray[np.bool_]:
    """The peaks and valleys of equations 2 to 6, where scale k compares samples 2k apart."""
    best_scale, most = 0, 0
    for k in range(1, min(scales, (len(x) - 1) // 4) + 1):
        left, middle, right = x[: -4 * k], x[2 * k : -2 * k], x[4 * k :]
        count = 0
        for i in range(len(middle)):
            count += (middle[i] - left[i]) * (middle[i] - right[i]) > 0
        if count > most:
            best_scale, most = k, count
    extrema = np.zeros(len(x), dtype=np.bool_)
    for i in range(2 * best_scale, len(x) - 2 * best_scale):
        k = 1
        while k <= best_scale and (x[i] - x[i - 2 * k]) * (x[i] - x[i + 2 * k]) > 0:
            k += 1
        extrema[i] = k > best_scale > 0
    return extrema


class LocalExtremaScalogram(Method):
    """The first large peak, traced back to the noise (Huang and Wu, 2019)."""

    longest_period_s: PositiveFloat = 1.0
    """The longest period that the scalogram looks for."""
    apparent_share: float = Field(0.2, gt=0, le=1)
    """Only peaks above this share of the largest amplitude count as part of the event."""
    spike_window_s: PositiveFloat = 0.2
    """The time on each side of a peak over which the trace is averaged to test for a spike."""
    spike_mean_share: PositiveFloat = 0.5
    """A peak is a spike if the mean within `spike_window_s` exceeds this share of its height."""
    spike_width_s: PositiveFloat = 1.0
    """A peak is a spike if the zero crossings around it are further apart than this."""
    bin_s: PositiveFloat = 0.1
    """The energy before the first peak is summed in bins of this length, to find the onset."""
    bin_sigmas: tuple[PositiveFloat, ...] = (3.0, 4.0, 5.0)
    """The thresholds to try in turn, in standard deviations of the noise bins."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"longest_period_s": 0.15, "bin_s": 0.015}
        | {"spike_window_s": 0.03, "spike_width_s": 0.15},
        regional={"bin_s": 0.2, "spike_window_s": 0.4},
        teleseismic={"longest_period_s": 13.33, "bin_s": 1.0}
        | {"spike_window_s": 2.0, "spike_width_s": 10.0},
    )
    as_published: ClassVar[Overrides] = {"band_hz": (0.0, 0.0), "longest_period_s": 13.33}

    def detrended(self, window: Window) -> Floats:
        trace = window.vertical(self.band_hz)
        if self.band_hz[0]:
            return trace
        time = np.arange(window.size)
        return trace - np.polyval(np.polyfit(time, trace, 1), time)

    def is_spike(self, window: Window, trace: Floats, peak: int) -> bool:
        """Equations 8 and 9."""
        near = trace[window.around(peak, self.spike_window_s, self.spike_window_s)]
        if abs(near.mean()) > self.spike_mean_share * abs(trace[peak]):
            return True
        opposite = np.flatnonzero(trace * trace[peak] <= 0)
        left = opposite[opposite < peak].max(initial=0)
        right = opposite[opposite > peak].min(initial=window.size)
        return bool(right - left > window.samples(self.spike_width_s))

    def first_apparent_peak(self, window: Window, trace: Floats, span: slice) -> int | None:
        """The first extremum of the same order of size as the largest that is no spike."""
        extrema = scalogram_extrema(trace, window.samples(self.longest_period_s / 2))
        peaks = span.start + np.flatnonzero(extrema[span])
        by_size = peaks[np.argsort(-np.abs(trace[peaks]))]
        largest = next(
            (abs(trace[p]) for p in by_size if not self.is_spike(window, trace, p)), None
        )
        if largest is None:
            return None
        apparent = peaks[np.abs(trace[peaks]) >= self.apparent_share * largest]
        return next(int(p) for p in apparent if not self.is_spike(window, trace, p))

    def bins(self, window: Window, trace: Floats, peak: int) -> Floats:
        """The energy in each whole bin, counted backwards from the one that ends with the peak."""
        width = window.samples(self.bin_s)
        return (trace[peak::-1][: (peak + 1) // width * width] ** 2).reshape(-1, width).sum(axis=1)

    def trace_back(self, bins: Floats, noise: Floats) -> int:
        """Algorithm 1: the number of the first loud bin with two quiet ones before it."""
        for sigmas in self.bin_sigmas if len(noise) else ():
            loud = bins >= noise.mean() + sigmas * noise.std()
            found = np.flatnonzero(loud[:-2] & ~loud[1:-1] & ~loud[2:])
            if len(found):
                return int(found[0])
        return 0

    def span(self, window: Window, trace: Floats) -> slice:
        if self.published:
            return slice(window.first, window.size)
        return window.around(self.steepest_rise(window, trace), self.bin_s, self.signal_s)

    def functions(self, window: Window) -> dict[str, Floats]:
        trace = self.detrended(window)
        peak = self.first_apparent_peak(window, trace, self.span(window, trace))
        if peak is None:
            return {}
        energy = np.repeat(self.bins(window, trace, peak)[::-1], window.samples(self.bin_s))
        return {"bin energy": window.placed(energy, peak + 1 - len(energy))}

    def decide(self, window: Window) -> Onset | None:
        trace = self.detrended(window)
        peak = self.first_apparent_peak(window, trace, self.span(window, trace))
        if peak is None:
            return None
        bins, count = self.bins(window, trace, peak), math.ceil(self.noise_s / self.bin_s)
        near = bins if self.published else bins[: count + math.ceil(2 * self.signal_s / self.bin_s)]
        width = window.samples(self.bin_s)
        found = self.trace_back(bins, near[-min(count, len(near) // 2 + 1) :])
        index = peak - found * width - width // 2
        onset = blurred(self.onset(window, trace, index), self.bin_s / 2)
        if onset is None:
            return None
        snr_db = 20 * np.log10(np.abs(trace[index:]).max() / (np.abs(trace[:index]).max() + TINY))
        return replace(onset, weight=int(snr_db <= 60) + int(snr_db < 30))
