"""Means and higher moments in moving windows. Near either end, a window holds what there is."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel

TINY = 1e-30


@kernel
def _trailing_mean(x: Floats, length: int) -> Floats:
    # A window is the head of one block plus the tail of the block before. Nothing is ever
    # subtracted, so a huge burst leaves no rounding error behind, as one running sum would.
    out = np.empty(len(x))
    tails = np.zeros(length + 1)
    for start in range(0, len(x), length):
        stop = min(start + length, len(x))
        head = 0.0
        for i in range(start, stop):
            head += x[i]
            out[i] = (head + tails[i - start + 1]) / min(i + 1, length)
        for i in range(stop - 1, start - 1, -1):
            tails[i - start] = x[i] + tails[i - start + 1]
    return out


def trailing_mean(x: Floats, length: int) -> Floats:
    """The mean of the `length` samples that end with each sample."""
    return _trailing_mean(np.array(x, dtype=np.float64), max(1, min(length, len(x))))


def mean_before(x: Floats, length: int) -> Floats:
    """The mean of the `length` samples before each sample."""
    means = trailing_mean(x, length)
    return np.concatenate([means[:1], means[:-1]])


def mean_after(x: Floats, length: int) -> Floats:
    """The mean of the `length` samples that begin with each sample."""
    return trailing_mean(x[::-1], length)[::-1]


def centred_mean(x: Floats, length: int) -> Floats:
    """The mean of the samples within `length // 2` of each sample."""
    half = length // 2
    means = trailing_mean(np.pad(x, half, mode="edge"), 2 * half + 1)
    return means[2 * half :]


def skewness(x: Floats, length: int) -> Floats:
    """m3 / m2^1.5 of a zero-mean series, over a trailing window."""
    square = x * x
    return trailing_mean(square * x, length) / (trailing_mean(square, length) + TINY) ** 1.5


def kurtosis(x: Floats, length: int) -> Floats:
    """m4 / m2^2 of a zero-mean series, over a trailing window. Gaussian noise gives 3."""
    square = x * x
    return trailing_mean(square * square, length) / (trailing_mean(square, length) + TINY) ** 2


@kernel
def recursive_mean(x: Floats, weight: float) -> Floats:
    """m += weight (x - m). It starts as the plain mean, so that it needs no time to settle."""
    out = np.empty(len(x))
    mean = 0.0
    for i in range(len(x)):
        mean += max(weight, 1.0 / (i + 1)) * (x[i] - mean)
        out[i] = mean
    return out
