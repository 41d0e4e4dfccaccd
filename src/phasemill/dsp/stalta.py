"""Short-term over long-term averages of an energy (Withers and others, 1998).

Windows are in samples. A ratio is NaN until its long window has filled, also after each gap.
"""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel
from phasemill.dsp.moments import trailing_mean


def moving_mean(x: Floats, n: int) -> Floats:
    """The mean of each sample and the n - 1 before it; NaN where any of them is missing.

    It is exact however large the samples that have left the window.
    """
    mean = trailing_mean(x, n)
    mean[: max(n - 1, 0)] = np.nan
    return mean


def running_mean(x: Floats, n: int) -> Floats:
    """m_i = m_(i-1) + (x_i - m_(i-1)) / n, started from the plain mean of the first n samples."""
    return _running_mean(np.ascontiguousarray(x, dtype=np.float64), max(n, 1))


@kernel
def _running_mean(x: Floats, n: int) -> Floats:
    mean = np.full(len(x), np.nan)
    level, count = 0.0, 0
    for i in range(len(x)):
        if np.isnan(x[i]):
            level, count = 0.0, 0
            continue
        count = min(count + 1, n)
        level += (x[i] - level) / count
        if count == n:
            mean[i] = level
    return mean


def ratio(short: Floats, long: Floats) -> Floats:
    """short / long, and NaN where there is no background to compare with."""
    return short / np.where(long > 0, long, np.nan)


def classic_sta_lta(energy: Floats, n_sta: int, n_lta: int) -> Floats:
    """Both windows end at the present sample, so the ratio cannot exceed n_lta / n_sta."""
    return ratio(moving_mean(energy, n_sta), moving_mean(energy, n_lta))


def recursive_sta_lta(energy: Floats, n_sta: int, n_lta: int) -> Floats:
    """Both averages forget exponentially."""
    return ratio(running_mean(energy, n_sta), running_mean(energy, n_lta))
