"""The envelope trigger of Earle and Shearer (1994).

The mean envelope in a short window ahead is divided by that in a long window behind, and the
ratio is smoothed with a Hann window. Once it exceeds the threshold, the arrival is the last
inflection before its first maximum.

Departures. The envelope is the root of the stored energy, which is the Hilbert envelope averaged
over a bin, to a constant factor. Its ratio is squared before it meets the threshold, so that one
threshold suits every STA/LTA trigger. The inflection comes when the onset is halfway into the
window ahead, so half a short window is added to it.
"""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.detect.triggers.ratios import RatioTrigger, stretches_above
from phasemill.dsp.stalta import moving_mean, ratio


def smoothed_ratio(envelope: Floats, n_sta: int, n_lta: int) -> Floats:
    """At sample i the short window starts at i, and the long one ends at i - 1."""
    raw = np.full(envelope.size, np.nan)
    hann = np.hanning(2 * (n_sta // 2) + 3)
    if envelope.size < n_sta + n_lta + hann.size:
        return raw
    ahead, behind = moving_mean(envelope, n_sta)[n_sta:], moving_mean(envelope, n_lta)[:-n_sta]
    raw[1 : ahead.size + 1] = ratio(ahead, behind)
    return np.convolve(raw, hann / hann.sum(), "same")


class EarleShearer(RatioTrigger):
    """Smoothed STA/LTA of the envelope, for first and later arrivals (Earle and Shearer, 1994)."""

    def onsets(
        self, energy: Floats, n_sta: int, n_lta: int, threshold: float
    ) -> list[tuple[float, float]]:
        smooth = smoothed_ratio(np.sqrt(energy), n_sta, n_lta)
        slope = np.diff(smooth, append=np.nan)
        found = []
        for start, end in stretches_above(smooth**2, threshold, self.reset):
            at = start
            while slope[at] > 0:
                at += 1
            while slope[at - 1] > slope[at]:
                at -= 1
            # The steepest step is from `at` to the next sample, and sample i is bin i's start.
            found.append((at + 0.5 + n_sta / 2, smooth[start:end].max() ** 2))
        return found
