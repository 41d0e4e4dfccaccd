"""Local magnitude (Richter, 1935) from the largest swing of a simulated Wood-Anderson trace."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from phasemill.core.record import Floats, Record
from phasemill.core.response import Response
from phasemill.dsp.wood_anderson import wood_anderson_mm

VP_VS = 1.73
"""Stands in for a missing P or S pick when the window is placed."""
NEAREST_KM = 1.0
"""The distance law is not carried closer than this, where its logarithm runs away."""
BACKGROUND_WINDOWS = 5
"""The background is measured over this many noise windows, since one may be quiet by chance."""
PEAK_PER_MEDIAN = 2.96
"""The noise counts as at least two sigma of the background. With less, an accelerometer's own noise
passes for a peak; with more, Ridgecrest's aftershocks are lost to the codas before them."""


class AmplitudeWindow(NamedTuple):
    """Noise is measured from `start` to `onset`, and the peak from there to `end`."""

    start: float
    onset: float
    end: float

    @property
    def background_start(self) -> float:
        return self.onset - BACKGROUND_WINDOWS * (self.onset - self.start)


class Peak(NamedTuple):
    time: float = math.nan
    amplitude_mm: float = math.nan
    period_s: float = math.nan
    snr: float = math.nan
    rejected: str = ""


def place_window(
    origin: float, p: float, s: float, window_s: float
) -> tuple[AmplitudeWindow, float]:
    """From a station's P and S times, of which one may be NaN.

    Also gives the time by which the S waves have had a tenth of their window.
    """
    if math.isnan(p):
        p = origin + (s - origin) / VP_VS
    s = max(origin + (p - origin) * VP_VS if math.isnan(s) else s, p)
    length_s, onset = window_s + (s - p) / 2, p - 0.05 * window_s
    return AmplitudeWindow(onset - 0.75 * window_s, onset, s + length_s), s + length_s / 10


def margins_s(highpass_hz: float) -> tuple[float, float]:
    """The data needed before and after a window, for the filter to settle and for the taper."""
    return 1.5 / highpass_hz, 0.5 / highpass_hz


def measure_peak(
    record: Record, row: int, response: Response, window: AmplitudeWindow, highpass_hz: float
) -> Peak:
    """The zero-to-peak amplitude on one component."""
    start, onset, end = (record.index(time - record.start) for time in window)
    if record.clipped is not None and record.clipped[onset:end].any():
        return Peak(rejected="clipped")
    gaps = np.flatnonzero(np.isnan(record.data[row]))
    first = max(gaps[gaps < onset] + 1, default=0)
    last = min(gaps[gaps >= onset], default=record.size)
    start = max(start, (first + onset) // 2)
    if last < end or onset - start < 4 or end - onset < 4:
        return Peak(rejected="gap")
    settled = min(start, first + round(margins_s(highpass_hz)[0] * record.rate_hz))
    tapers = ((settled - first) * 2 // 3, last - end)
    trace = wood_anderson_mm(
        record.data[row, first:last], record.rate_hz, response, highpass_hz, tapers
    )
    size = np.abs(trace)
    at = onset - first + int(size[onset - first : end - first].argmax())
    if not size[at] > 0:
        return Peak(rejected="gap")
    background = PEAK_PER_MEDIAN * np.median(size[settled - first : onset - first])
    noise = max(size[start - first : onset - first].max(), background)
    return Peak(
        record.start + (first + at) / record.rate_hz,
        float(size[at]),
        _period(trace, at) / record.rate_hz,
        float(size[at] / max(noise, 1e-9 * size[at])),
    )


def _period(trace: Floats, at: int) -> float:
    """Twice the samples between the zero crossings on either side of a peak."""
    half = 0.0
    for side in (trace[at:], trace[at::-1]):
        beyond = int(np.argmax(side * side[0] <= 0))
        if not beyond:
            return math.nan
        half += beyond - side[beyond] / (side[beyond] - side[beyond - 1])
    return 2 * half


def local_magnitude(
    amplitude_mm: Floats, distance_km: Floats, spreading: float, attenuation: float, anchor: float
) -> Floats:
    """The distance law in the form of Hutton and Boore (1987), for hypocentral distances."""
    r = np.maximum(distance_km, NEAREST_KM)
    return np.log10(amplitude_mm) + spreading * np.log10(r / 100) + attenuation * (r - 100) + anchor


def event_magnitude(by_station: Iterable[Sequence[float]]) -> float:
    """The median over stations of the mean over their components."""
    means = [statistics.fmean(magnitudes) for magnitudes in by_station]
    return statistics.median(means) if means else math.nan
