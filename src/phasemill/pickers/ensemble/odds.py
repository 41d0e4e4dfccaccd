"""From the model's odds and a predicted time to a pick with an interval."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numba import uint64 as uint  # an unsigned index needs no test for wrapping around

from phasemill.core.record import Floats
from phasemill.dsp.jit import fast_kernel, kernel
from phasemill.pickers.base import Onset, Search

# Times here are at a time scale of 1.
ONSET_REACH_S = 0.6  # trial times this close are readings of one onset
_SOFTENING = 2.3
_INTERVAL = (0.16, 0.84)
_UNGUIDED_INTERVAL = (0.1, 0.9)  # no prediction has ruled out the rival readings
_GUIDED_POWER = 0.3
_LEAST_GUIDED_SHARE = 1e-3  # or a prediction could draw a pick into the quiet before its onset


@kernel
def _likeliest(
    weights: Floats, reach: int, wide: int, shares: tuple[float, float]
) -> tuple[int, int, int, float]:
    """The bins of the pick and of the ends of its interval, and the weight within `wide` bins."""
    size = len(weights)
    total = np.zeros(size + 1)
    for i in range(size):
        total[i + 1] = total[i] + weights[i]
    centre, most = 0, -1.0
    for i in range(size):
        near = total[min(i + reach + 1, size)] - total[max(i - reach, 0)]
        if near > most:
            centre, most = i, near
    # Squaring undoes most of the softening, whose long early tail would bias the mean.
    moment = mass = 0.0
    for i in range(max(centre - 3 * reach // 2, 0), min(centre + 3 * reach // 2 + 1, size)):
        square = weights[i] ** 2 + 1e-300
        moment, mass = moment + i * square, mass + square
    low, high = total[max(centre - wide, 0)], total[min(centre + wide + 1, size)]
    earliest = latest = 0
    for i in range(size):
        earliest = i if total[i] < low + (high - low) * shares[0] else earliest
        latest = i if total[i] < low + (high - low) * shares[1] else latest
    return round(moment / mass), earliest, latest, high - low


@fast_kernel
def _about_onset(values: Floats, reach: int) -> Floats:
    """Sums in a window that is flat to half of `reach`, and then falls to nothing."""
    window, padded = np.empty(2 * reach + 1), np.zeros(len(values) + 2 * reach)
    for j in range(len(window)):
        window[j] = min(2 - 2 * abs(j - reach) / reach, 1)
    for i in range(len(values)):
        padded[reach + i] = values[i]
    sums = np.empty(len(values))
    for i in range(uint(len(values))):
        total = 0.0
        for j in range(uint(len(window))):
            total += window[j] * padded[i + j]
        sums[i] = total
    return sums


@fast_kernel
def _near_prediction(odds: Floats, times_s: Floats, expected_s: float, sigma_s: float) -> Floats:
    """Weighed by Student's t with four degrees of freedom: a model's errors have long tails."""
    weighed = np.empty(len(odds))
    for i in range(len(odds)):
        spread = 1 + ((times_s[i] - expected_s) / sigma_s) ** 2 / 4
        weighed[i] = odds[i] / (spread * spread * np.sqrt(spread))
    return weighed


class Odds:
    """The waveform's evidence at each trial time, to be weighed again as a location improves."""

    def __init__(
        self, times_s: Floats, log_odds: Floats, bin_s: float, time_scale: float, trust_s: float
    ) -> None:
        self.times_s, self.log_odds = times_s, log_odds
        self.bin_s, self.time_scale, self.trust_s = bin_s, time_scale, trust_s
        self._odds = np.exp(np.minimum(np.maximum(log_odds, -100), 100, dtype=float))
        self.of_onset = _about_onset(self._odds, self._bins(ONSET_REACH_S))

    def _bins(self, duration_s: float) -> int:
        return max(1, round(duration_s / self.bin_s))

    def _shares(self, least_share: float) -> Floats:
        """Of each trial time in the onset about it; none for one with less than this of its odds.

        The model is surer of exact times than analysts agree with it, so they go by a root.
        """
        roots = self._odds ** (1 / _SOFTENING) * (self._odds > least_share * self.of_onset)
        totals = _about_onset(roots, self._bins(ONSET_REACH_S))
        return roots / (totals + 1e-300) * np.isfinite(self.log_odds)

    @cached_property
    def _guided(self) -> Floats:
        """Between two plain onsets, the prediction should decide and not their size."""
        odds = self.of_onset.copy()
        np.power(odds, _GUIDED_POWER, out=odds, where=odds > 1)
        return odds * self._shares(_LEAST_GUIDED_SHARE)

    def weighed(self, search: Search) -> Floats:
        """The probability of each trial time; what is left over is that of no onset."""
        if search.expected_s is None:
            odds = self.of_onset * self._shares(0.0)
        else:
            due = float(search.expected_s), float(search.sigma_s)
            odds = _near_prediction(self._guided, self.times_s, *due)
            odds *= self.trust_s * self.time_scale / search.sigma_s
        odds *= (self.times_s >= search.start_s) & (self.times_s <= search.end_s)
        return odds / (1 + odds.sum())

    def likeliest(self, search: Search, tolerance_s: float) -> Onset:
        """The middle of the stretch, `tolerance_s` to each side, that holds most probability."""
        shares = _UNGUIDED_INTERVAL if search.expected_s is None else _INTERVAL
        *bins, probability = _likeliest(
            self.weighed(search), self._bins(tolerance_s), self._bins(ONSET_REACH_S), shares
        )
        time_s, earliest_s, latest_s = self.times_s[bins].tolist()
        slack_s = max(tolerance_s / 6, self.bin_s) * self.time_scale
        earliest_s, latest_s = min(earliest_s, time_s) - slack_s, max(latest_s, time_s) + slack_s
        return Onset(time_s, earliest_s, latest_s, probability=probability)
