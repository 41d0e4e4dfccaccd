"""The delay between two similar waveforms, to a fraction of a sample."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.jit import fast_kernel

Samples = NDArray[np.float32]
Spans = NDArray[np.int64]
"""A row for each window: its first sample, its count of components, and the length of each."""

LOBES = 8
"""Interpolation reads this many samples on either side."""


@fast_kernel
def interpolate(x: Floats, first: float, step: float, count: int) -> Samples:
    """The values at evenly spaced fractional indices, by a Lanczos-windowed sinc."""
    y = np.zeros(count, np.float32)
    for i in range(count):
        at = first + i * step
        for j in range(max(int(at) - LOBES + 1, 0), min(int(at) + LOBES + 1, len(x))):
            y[i] += x[j] * np.sinc(at - j) * np.sinc((at - j) / LOBES)
    return y


@fast_kernel
def _dot(x: Samples, y: Samples) -> float:
    total = np.float32(0.0)
    for i in range(len(x)):
        total += x[i] * y[i]
    return float(total)


@fast_kernel
def _peak(fixed: Samples, sliding: Samples, size: int, scores: Floats) -> tuple[float, float]:
    """The lag and height of the best match of `fixed`, less its margins, within `sliding`.

    Both have a row for each component. `scores` is work space, with a place for each lag.
    """
    margin = len(scores) // 2
    power = energy = 0.0
    scores[:] = 0.0
    for row in range(len(fixed)):
        template, trace = fixed[row, margin : margin + size], sliding[row]
        power += _dot(template, template)
        energy += _dot(trace[:size], trace[:size])
        for lag in range(len(scores)):
            scores[lag] += _dot(template, trace[lag : lag + size])
    for lag in range(len(scores)):
        for row in range(len(fixed) if lag else 0):
            energy += sliding[row, lag + size - 1] ** 2 - sliding[row, lag - 1] ** 2
        scores[lag] /= math.sqrt(max(power * energy, 1e-30))
    best = int(np.argmax(scores))
    if best == 0 or best == len(scores) - 1 or scores[best] <= 0:
        return math.nan, math.nan
    # A cosine through the three highest points, which has less bias than a parabola.
    before, top, after = scores[best - 1], scores[best], scores[best + 1]
    turn = math.acos(max((before + after) / (2 * top), -1.0))
    angle = math.atan((after - before) / (2 * top * math.sin(turn)))
    return best - margin + angle / turn, min(top / math.cos(angle), 1.0)


@fast_kernel
def delays(
    first: Samples, first_spans: Spans, second: Samples, second_spans: Spans, margin: int
) -> tuple[Floats, Floats]:
    """For pairs of windows: how many samples later the wave is in the first, and the coefficient.

    A window has `margin` more samples at each end, which is the largest delay. Each is slid along
    the other, and the two answers are averaged. If they differ by more than a sample, or the best
    match is at the margin, the result is NaN.
    """
    lags, coefficients = np.full(len(first_spans), np.nan), np.full(len(first_spans), np.nan)
    scores = np.empty(2 * margin + 1)
    for pair in range(len(lags)):
        start, rows, length = first_spans[pair]
        a = first[start : start + rows * length].reshape(rows, length)
        start, rows, length = second_spans[pair]
        b = second[start : start + rows * length].reshape(rows, length)
        size = min(a.shape[1], b.shape[1]) - 2 * margin
        in_first, one_way = _peak(b, a, size, scores)
        in_second, other_way = _peak(a, b, size, scores)
        if abs(in_first + in_second) <= 1:
            lags[pair], coefficients[pair] = (in_first - in_second) / 2, (one_way + other_way) / 2
    return lags, coefficients
