"""Whether a weak detection is an event, or onsets of different events that happen to line up.

Such onsets are real, and in a swarm their S-P times suit the place too. What gives them away is
that their sizes do not belong to one earthquake.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.quality.support import UNSTATED_PROBABILITY

SURE_SCORE = 12.0
"""A detection with this score is not put to the test."""

_NOISE_SNR = 1.5
_USUAL_SCATTER = 0.5  # of the logarithm of the signal-to-noise ratio, between stations
_MOST_SCATTER = 2.0


def amplitude_scatter(snr: Floats, length_km: Floats, is_s: NDArray[np.intp]) -> float:
    """How far the picks' sizes stray from a fall with distance: about 0.5 for one earthquake."""
    snr = np.nan_to_num(snr, nan=1.0)
    size, total = np.log(np.maximum(snr, 1) * np.maximum(length_km, 1e-3)), 0.0
    for phase in np.unique(is_s):
        excess = size[is_s == phase] - np.median(size[is_s == phase])
        # An onset at the level of the noise may be smaller than it seems, but no larger.
        excess = np.where(snr[is_s == phase] < _NOISE_SNR, np.minimum(excess, 0), excess)
        total += np.log1p((excess / _USUAL_SCATTER) ** 2).sum()
    return min(total / max(len(snr) - 2, 1), _MOST_SCATTER)


def paired_stations(station: NDArray[np.intp], probability: Floats) -> float:
    """How many stations are expected to have both a true P and a true S."""
    chances = np.nan_to_num(probability, nan=UNSTATED_PROBABILITY)
    numbers, counts = np.unique(station, return_counts=True)
    return float(sum(chances[station == number].prod() for number in numbers[counts == 2]))


def event_log_odds(
    score: float, support: float, scatter: float, pairs: float, n_searched: int
) -> float:
    """The more stations were searched, the more picks a chance event collects.

    The weights were fitted to true against shifted clocks, on 5 to 22 stations at Ridgecrest,
    Bárðarbunga and Gorkha. Zero is where about three in four such detections were true.
    """
    searched = np.log(np.clip(n_searched, 5, 12))
    evidence = 0.35 * score + 0.05 * min(support, 25) + 0.31 * min(pairs, 5)
    return float(1.48 + evidence - 2.14 * scatter - 2.22 * searched)
