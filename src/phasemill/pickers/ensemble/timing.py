"""The time of a P between the samples of a slow record, where one sample is a large error."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp.aic import power_aic
from phasemill.dsp.butterworth import bandpass, lowpass_delay_s

# Lengths are in samples, and corners are shares of the sampling rate.
_SETTLING, _BEFORE, _AFTER = 40, 30, 4  # a longer look ahead makes a growing onset late
_LOW_CORNER = 0.02
# A recorder's anti-alias filter rings ahead of a sharp onset, and an AIC would pick the ringing.
_HIGH_CORNER, _HIGH_ORDER = 0.35, 4
_FLOOR = 0.05  # of the first swing
_SOFTENING = 5.0
_SCATTER = 2.0  # of true onsets about the model's


def aic_shift(trace: Floats, index: int) -> float:
    """How many samples after `index` the onset lies, by the AIC. Next to a gap, 0."""
    part = trace[max(index - _BEFORE - _SETTLING, 0) : index + _AFTER]
    if index < _AFTER or index + _AFTER > len(trace) or not np.isfinite(part).all():
        return 0.0
    part = bandpass(bandpass(part, _LOW_CORNER, 0.0, 1.0), 0.0, _HIGH_CORNER, 1.0, _HIGH_ORDER)
    part = part[-_BEFORE - _AFTER :]
    aic = power_aic(np.hypot(part, _FLOOR * np.abs(part[-_AFTER : -_AFTER // 2]).max()), edge=2)
    # The onset lies between the last quiet sample and the first loud one.
    delay = 0.5 + lowpass_delay_s(_HIGH_CORNER, 1.0, _HIGH_ORDER)
    shifts = np.arange(_AFTER - len(part), _AFTER) - delay
    log_weights = -aic / _SOFTENING - 0.5 * (shifts / _SCATTER) ** 2
    return float(np.average(shifts, weights=np.exp(log_weights - log_weights.max())))
