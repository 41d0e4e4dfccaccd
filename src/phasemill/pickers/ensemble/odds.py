"""From the model's odds and a predicted time to a pick with an interval."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel
from phasemill.pickers.base import Onset, Search

# Times here are at a time scale of 1.
_ONSET_S = 0.6  # trial times this close are readings of one onset
_SOFTENING = 2.3
_INTERVAL = (0.16, 0.84)
_UNGUIDED_INTERVAL = (0.1, 0.9)  # no prediction has ruled out the rival readings
_GUIDED_POWER = 0.3
_FREEDOM = 4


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


class Odds:
    """The waveform's evidence at each trial time, to be weighed again as a location improves."""

    def __init__(
        self, times_s: Floats, log_odds: Floats, bin_s: float, time_scale: float, trust_s: float
    ) -> None:
        self.times_s, self.log_odds = times_s, log_odds
        self.bin_s, self.time_scale, self.trust_s = bin_s, time_scale, trust_s
        # The model is surer of exact times than analysts agree with it, so a trial time's share
        # of the onset about it goes by a root of its odds.
        clipped = np.clip(log_odds, -100, 100).astype(float)
        roots, reach = np.exp(clipped / _SOFTENING), self._bins(_ONSET_S)
        window = np.minimum(2 - 2 * np.abs(np.arange(-reach, reach + 1)) / reach, 1)
        self.share = roots / np.convolve(roots, window)[reach:-reach] * np.isfinite(log_odds)
        self.of_onset = np.convolve(np.exp(clipped), window)[reach:-reach]

    def _bins(self, duration_s: float) -> int:
        return max(1, round(duration_s / self.bin_s))

    def weighed(self, search: Search) -> Floats:
        """The probability of each trial time; what is left over is that of no onset."""
        odds = self.of_onset
        if search.expected_s is not None:
            # Between two plain onsets, the prediction should decide and not their size.
            odds = np.minimum(odds, odds**_GUIDED_POWER)
            # Student's t: a model's errors have long tails.
            sigmas = (self.times_s - search.expected_s) / search.sigma_s
            odds *= (1 + sigmas**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
            odds *= self.trust_s * self.time_scale / search.sigma_s
        inside = (self.times_s >= search.start_s) & (self.times_s <= search.end_s)
        odds = odds * self.share * inside
        return odds / (1 + odds.sum())

    def likeliest(self, search: Search, tolerance_s: float) -> Onset:
        """The middle of the stretch, `tolerance_s` to each side, that holds most probability."""
        shares = _UNGUIDED_INTERVAL if search.expected_s is None else _INTERVAL
        *bins, probability = _likeliest(
            self.weighed(search), self._bins(tolerance_s), self._bins(_ONSET_S), shares
        )
        time_s, earliest_s, latest_s = self.times_s[bins].tolist()
        slack_s = max(tolerance_s / 6, self.bin_s) * self.time_scale
        earliest_s, latest_s = min(earliest_s, time_s) - slack_s, max(latest_s, time_s) + slack_s
        return Onset(time_s, earliest_s, latest_s, probability=probability)
