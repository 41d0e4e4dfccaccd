"""The source-scanning algorithm of Kao and Shan (2004).

The brightness of a point at a time is the mean over stations of the normalised amplitude at the
predicted arrival. It is 1 if the largest amplitude at every station came from there and then.

Departures, for continuous data. Kao and Shan divide each cut seismogram by its maximum, which
would make pure noise bright. Here the background is taken off first, and the divisor is the
largest amplitude of the last `long_s`, but never less than `contrast` times the background. As
that maximum does not look ahead to the S, the P is bright too, and both phases are scanned.
"""

from __future__ import annotations

import numpy as np
from pydantic import Field

from phasemill.core.record import Floats
from phasemill.detect.stacking import StackingDetector
from phasemill.detect.triggers.ratios import total
from phasemill.dsp.stalta import moving_mean, ratio


class SourceScanning(StackingDetector):
    """Brightness of normalised amplitudes along predicted times (Kao and Shan, 2004)."""

    contrast: float = Field(1.5, gt=0)
    """A station's trace reaches 1 only if its amplitude exceeds the background by this many times
    the background."""

    def trace(self, bands: Floats, n_short: int, n_long: int) -> Floats:
        from scipy.ndimage import maximum_filter1d

        amplitude = np.sqrt(total(bands))
        # The window of each sample starts at it, as an arrival's energy follows its onset.
        signal, background = np.full((2, amplitude.size), np.nan)
        signal[: max(amplitude.size - n_short + 1, 0)] = moving_mean(amplitude, n_short)[
            n_short - 1 :
        ]
        background[1:] = moving_mean(amplitude, n_long)[:-1]
        size = n_long + n_short + 1
        largest = maximum_filter1d(np.nan_to_num(signal), size, origin=(size - 1) // 2 - n_short)
        excess = np.maximum(signal - background, 0)
        return ratio(excess, np.maximum(largest - background, self.contrast * background))
