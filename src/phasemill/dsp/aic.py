"""The Akaike information criterion of splitting a series in two.

Element k is the criterion for an onset at sample k: samples 0..k-1 are noise, the rest signal.
"""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats

# A part of exactly constant samples would have a logarithm of minus infinity.
VARIANCE_FLOOR = 1e-14


def part_means(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """For each k, the mean of before[:k] and of after[k:], along the first axis."""
    count = np.arange(1, len(before) + 1).reshape(-1, *[1] * (before.ndim - 1))
    head = np.cumsum(before, axis=0) / count
    tail = np.cumsum(after[::-1], axis=0) / count
    return np.concatenate([head[:1], head[:-1]]), tail[::-1]


def split_aic(log_before: Floats, log_after: Floats, edge: int) -> Floats:
    """Weigh the two log variances by their lengths. Parts shorter than `edge` never win."""
    size = len(log_before)
    k = np.arange(size)
    aic = k * log_before + (size - k) * log_after
    if size <= 2 * edge:
        return np.zeros(size)
    aic[:edge] = aic[size - edge + 1 :] = aic[edge : size - edge + 1].max()
    return aic


def _floored_aic(before: Floats, after: Floats, edge: int, floor: float) -> Floats:
    floor += VARIANCE_FLOOR * after.max() + np.finfo(np.float64).tiny
    return split_aic(np.log(np.maximum(before, floor)), np.log(np.maximum(after, floor)), edge)


def variance_aic(x: Floats, edge: int = 3, floor: float = 0.0) -> Floats:
    """k ln var(x[:k]) + (N - k) ln var(x[k:]) (Maeda, 1985). No variance counts below `floor`."""
    x = x - x.mean()
    mean_before, mean_after = part_means(x, x)
    power_before, power_after = part_means(x * x, x * x)
    return _floored_aic(power_before - mean_before**2, power_after - mean_after**2, edge, floor)


def power_aic(x: Floats, edge: int = 3) -> Floats:
    """As `variance_aic` with mean squares, for functions whose level is what changes."""
    return _floored_aic(*part_means(x * x, x * x), edge, 0.0)


def trough(aic: Floats, share: float) -> tuple[int, int]:
    """The first and last sample that lie in the lowest `share` of the criterion's range."""
    low = np.flatnonzero(aic <= aic.min() + share * np.ptp(aic))
    return int(low[0]), int(low[-1])


def scaled(aic: Floats) -> Floats:
    """From 0 at the criterion's minimum to 1 at its maximum."""
    return (aic - aic.min()) / (np.ptp(aic) or 1.0)


def trough_centre(aic: Floats, share: float) -> int:
    """The mean sample, with weights that fall to 1/e at `share` of the criterion's range."""
    return round(np.average(np.arange(len(aic)), weights=np.exp(-scaled(aic) / share)))
