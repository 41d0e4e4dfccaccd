"""How a method from the literature uses a predicted time. Nothing here is a fitted weight.

1. The method's band is split in three. Each rise of the energy in those bands is a candidate.
2. The candidates are ranked by the size of that rise and by their distance from the predicted time.
3. The method times the best candidate in each band. If it sees no onset, it tries the next one.
4. Each filter's delay is taken out, and the times that agree with the clearest band's are averaged.

The prediction says which onset is meant, and the time comes from the waveform alone. The constants
were chosen on the Ridgecrest, Whataroa and Corinth networks.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.butterworth import HIGHEST_CORNER, lowpass_delay_s
from phasemill.pickers.base import Evidence, Onset, Search, log_closeness
from phasemill.pickers.window import Window

if TYPE_CHECKING:
    from phasemill.pickers.method import Band, Method

# Where each band begins and ends, as shares of the whole range on a log scale.
BAND_SHARES = ((0.0, 0.55), (0.25, 0.85), (0.5, 1.0))
# The odds of a candidate grow with this power of its signal-to-noise ratio.
SNR_POWER = 3.0
# A vague prediction gives noise more chances, so `min_snr` is scaled by the prediction's error, in
# units of the usual one and kept within these limits.
SIGMA_LIMITS = (0.4, 2.0)
# A candidate has passed `min_snr` in its best band. The method need only see this much in each.
MIN_BAND_SNR = 1.2
MOST_CANDIDATES = 2
# A pick's probability is a rule of thumb. Its odds are even at this signal-to-noise ratio, and
# grow with this power of it. Steps that look for a plain onset need it, to tell one from noise.
EVEN_SNR, ODDS_POWER = 2.2, 5.0


def split_band(band_hz: Band, signal_s: float, rate_hz: float) -> list[Band]:
    """Three overlapping bands from the lower corner to an octave above the upper one.

    A range of less than two octaves stays whole.
    """
    low_hz = band_hz[0] or 0.5 / signal_s
    high_hz = min(2 * band_hz[1] or math.inf, HIGHEST_CORNER * rate_hz)
    if high_hz < 4 * low_hz:
        return [band_hz]
    ratio = high_hz / low_hz
    return [(low_hz * ratio**start, low_hz * ratio**end) for start, end in BAND_SHARES]


def peaks(curve: Floats, reach: int) -> NDArray[np.intp]:
    """The samples that are the highest within `reach` samples."""
    padded = np.pad(np.nan_to_num(curve, nan=-np.inf), reach, mode="edge")
    highest = sliding_window_view(padded, 2 * reach + 1).max(axis=1)
    return np.flatnonzero((curve == highest) & np.isfinite(curve))


def earlier_by(onset: Onset, delay_s: float) -> Onset:
    """The interval's end stays, since a sharp onset passes a filter with hardly any delay."""
    return replace(onset, time_s=onset.time_s - delay_s, earliest_s=onset.earliest_s - delay_s)


def merged(onsets: list[Onset], clarities: list[float], agreement_s: float) -> Onset:
    """The weighted mean of the times near the clearest one. It gets their narrowest interval."""
    clearest = onsets[int(np.argmax(clarities))]
    near = [i for i, o in enumerate(onsets) if abs(o.time_s - clearest.time_s) < agreement_s]
    times_s = [onsets[i].time_s for i in near]
    time_s = float(np.average(times_s, weights=[clarities[i] for i in near]))
    sharpest = min((onsets[i] for i in near), key=lambda o: o.latest_s - o.earliest_s)
    shift_s = time_s - sharpest.time_s
    return replace(
        clearest,
        time_s=time_s,
        earliest_s=min(sharpest.earliest_s + shift_s, *times_s),
        latest_s=max(sharpest.latest_s + shift_s, *times_s),
    )


@dataclass(frozen=True)
class Candidates(Evidence):
    """The rises in energy within a search, each timed when a prediction first favours it."""

    picker: Method
    window: Window
    _onsets: dict[int, Onset | None] = field(default_factory=dict)

    @cached_property
    def bands_hz(self) -> list[Band]:
        picker = self.picker
        if not picker.split_band:
            return [picker.band_hz]
        return split_band(picker.band_hz, picker.signal_s, self.window.rate_hz)

    @cached_property
    def growths(self) -> Floats:
        """By band and sample: the log of the signal-to-noise ratio of an onset there."""
        picker, window = self.picker, self.window
        return np.array([picker.growth(window, picker.energy(window, b)) for b in self.bands_hz])

    @cached_property
    def merit(self) -> Floats:
        return self.picker.merit(self.window, self.bands_hz, self.growths)

    @cached_property
    def indices(self) -> NDArray[np.intp]:
        found = peaks(self.merit, self.window.samples(self.picker.signal_s / 2))
        return found[(found >= self.window.first) & (found < self.window.last)]

    def ranked(self, search: Search) -> list[tuple[int, float]]:
        """The candidates, best first, with their signal-to-noise ratios weighed by a prediction."""
        picker, window, indices = self.picker, self.window, self.indices
        closeness = log_closeness((window.offset + indices) / window.rate_hz, search) / SNR_POWER
        vagueness = np.clip(search.sigma_s / picker.usual_sigma_s, *SIGMA_LIMITS) ** (1 / SNR_POWER)
        snr = np.exp(self.growths.max(axis=0)[indices] + closeness) / vagueness
        order = np.argsort(-self.merit[indices] - closeness)
        return [(int(indices[i]), float(snr[i])) for i in order if snr[i] > picker.min_snr]

    def timed(self, index: int) -> Onset | None:
        """What the method makes of a candidate in all bands together."""
        picker, window = self.picker, self.window.about(index, self.picker.signal_s)
        onsets, clarities = [], []
        for band_hz, growth in zip(self.bands_hz, self.growths[:, index], strict=True):
            if onset := picker.in_band(band_hz, min(picker.min_snr, MIN_BAND_SNR)).decide(window):
                delay_s = lowpass_delay_s(band_hz[1], window.rate_hz, picker.filter_order)
                onsets.append(earlier_by(onset, delay_s))
                clarities.append(max(growth, 0.01))
        return merged(onsets, clarities, picker.usual_sigma_s / 2) if onsets else None

    def choose(self, search: Search, earlier: Onset | None = None) -> Onset | None:
        if search.expected_s is None:
            return self.picker.pick(self.record, search)
        for index, snr in self.ranked(search)[:MOST_CANDIDATES]:
            if index not in self._onsets:
                self._onsets[index] = self.timed(index)
            if (onset := self._onsets[index]) and search.start_s <= onset.time_s <= search.end_s:
                if self.picker.is_clipped(self.record, self.window, onset):
                    return None
                return replace(onset, probability=1 / (1 + (EVEN_SNR / snr) ** ODDS_POWER))
        return None
