"""The STA/LTA picker with five constants, as Huang and Wu (2019, equations 13 and 14) give it.

Their optimum at 100 Hz is C1 = 0.995, C2 = 0.02, C3 = 0.165, C4 = 0.00181 and C5 = 10. C1, C3 and
C4 are set here as the time constants that give those values, so that they hold at any rate.

As published the trace is unfiltered and the first trigger is the pick. The default filters, has a
lower threshold, and takes the trigger at the steepest rise in energy.
"""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp.butterworth import apply_sections
from phasemill.dsp.moments import TINY, recursive_mean
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Method, Overrides, Presets, extend, upward_crossings
from phasemill.pickers.window import Window


class StaLta(Method):
    """Recursive STA/LTA with five constants (Allen, 1978; Huang and Wu, 2019)."""

    highpass_s: PositiveFloat = 1.995
    """The time constant with which the trace's offset is removed (C1)."""
    derivative_s: NonNegativeFloat = 0.02
    """The weight of the trace's derivative in the characteristic function (C2)."""
    sta_s: PositiveFloat = 0.0555
    """The time constant of the short-term average (C3)."""
    lta_s: PositiveFloat = 5.52
    """The time constant of the long-term average (C4)."""
    threshold: float = Field(5.0, gt=1)
    """The ratio of the two averages that triggers (C5)."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"highpass_s": 0.3, "derivative_s": 0.003, "sta_s": 0.008, "lta_s": 0.8},
        regional={"sta_s": 0.15, "lta_s": 10.0},
        teleseismic={"highpass_s": 20.0, "derivative_s": 0.2, "sta_s": 0.6, "lta_s": 50.0},
    )
    as_published: ClassVar[Overrides] = {"band_hz": (0.0, 0.0), "threshold": 10.0}

    def ratio(self, trace: Floats, rate_hz: float) -> Floats:
        c1, keep_short, keep_long = (
            math.exp(-1 / (rate_hz * time_s))
            for time_s in (self.highpass_s, self.sta_s, self.lta_s)
        )
        level = apply_sections(np.array([[1.0, -1.0, 0.0, 1.0, -c1, 0.0]]), trace)
        slope = self.derivative_s * np.diff(trace, prepend=trace[0]) * rate_hz
        cf = level**2 + slope**2
        return recursive_mean(cf, 1 - keep_short) / (recursive_mean(cf, 1 - keep_long) + TINY)

    def functions(self, window: Window) -> dict[str, Floats]:
        return {"STA/LTA": self.ratio(window.vertical(self.band_hz), window.rate_hz)}

    def decide(self, window: Window) -> Onset | None:
        trace = window.vertical(self.band_hz)
        triggers = upward_crossings(self.ratio(trace, window.rate_hz), self.threshold)
        return self.onset(window, trace, self.choose(window, trace, triggers))
