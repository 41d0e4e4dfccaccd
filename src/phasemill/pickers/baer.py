"""Baer and Kradolfer (1987): the envelope's fourth power, in standard deviations of its past.

The delay correction is Aldersons's (2004). The presets are Table 16.2 of Küperkoch, Meier and
Diehl (2011), except for the time that the function may spend below the threshold: the table's 10
would, in seconds, join unrelated bursts, so its rule from the corner frequencies is used.

As published the first signal of 1.5 s is the pick. The default asks for less, and takes the
signal at the steepest rise in energy.
"""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel
from phasemill.dsp.moments import TINY
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Method, Overrides, Presets, extend
from phasemill.pickers.window import Window

# The delay correction stops where the function falls by less than this per sample.
LEAST_FALL = 0.01


def squared_envelope(x: Floats) -> Floats:
    """x^2 + dx^2, with dx scaled to the power that x has had so far."""
    dx = np.diff(x, prepend=x[0])
    return x**2 + dx**2 * np.cumsum(x**2) / (np.cumsum(dx**2) + TINY)


@kernel
def standardise(x: Floats, freeze_above: float, settle: int) -> Floats:
    """Each value in standard deviations from the mean of the earlier ones, outliers left out."""
    out = np.zeros(len(x))
    count, mean, squares = 0, 0.0, 0.0
    for i in range(len(x)):
        if i >= settle and squares > 0:
            out[i] = (x[i] - mean) / np.sqrt(squares / count)
        if out[i] <= freeze_above:
            count += 1
            step = x[i] - mean
            mean += step / count
            squares += step * (x[i] - mean)
    return out


class BaerKradolfer(Method):
    """A dynamic threshold on the envelope (Baer and Kradolfer, 1987; Aldersons, 2004)."""

    threshold: PositiveFloat = 10.0
    """The value of the characteristic function that triggers."""
    freeze_threshold: PositiveFloat = 20.0
    """While the function is above this, the noise's mean and deviation are not updated."""
    up_s: PositiveFloat = 0.4
    """How long the function must stay above `threshold` for a trigger to become a pick."""
    down_s: PositiveFloat | None = None
    """A drop below `threshold` that is shorter than this does not end a trigger. Unset, it is one
    period at the mean of the band's corners."""
    max_correction_s: NonNegativeFloat = 0.03
    """The delay correction moves a pick earlier by at most this."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"up_s": 0.06, "max_correction_s": 0.005},
        regional={"threshold": 5.0, "freeze_threshold": 10.0, "up_s": 1.5},
        teleseismic={"threshold": 2.0, "freeze_threshold": 10.0, "up_s": 2.0}
        | {"max_correction_s": 0.15},
    )
    as_published: ClassVar[Overrides] = {"band_hz": (2.0, 10.0), "up_s": 1.5}

    def function(self, window: Window, trace: Floats) -> Floats:
        settle = window.samples(self.noise_s / 2)
        return standardise(squared_envelope(trace) ** 2, self.freeze_threshold, settle)

    def signals(self, window: Window, cf: Floats) -> list[int]:
        """The starts of the stretches, bridging short drops, in which the flag stays raised."""
        low_hz, high_hz = self.band_hz
        mean_hz = (low_hz + min(high_hz or np.inf, window.rate_hz / 2)) / 2
        above = np.flatnonzero(cf > self.threshold)
        breaks = np.flatnonzero(np.diff(above) - 1 > window.samples(self.down_s or 1 / mean_hz))
        stretches = np.split(above, breaks + 1) if len(above) else []
        return [int(s[0]) for s in stretches if s[-1] - s[0] >= window.samples(self.up_s)]

    def correct_delay(self, window: Window, cf: Floats, index: int) -> int:
        """Move back for as long as the function still falls."""
        limit = max(window.first, index - round(self.max_correction_s * window.rate_hz))
        while index > limit and cf[index] - cf[index - 1] >= LEAST_FALL:
            index -= 1
        return index

    def functions(self, window: Window) -> dict[str, Floats]:
        return {"Baer-Kradolfer": self.function(window, window.vertical(self.band_hz))}

    def decide(self, window: Window) -> Onset | None:
        trace = window.vertical(self.band_hz)
        cf = self.function(window, trace)
        index = self.choose(window, trace, self.signals(window, cf))
        if index is None:
            return None
        return self.onset(window, trace, self.correct_delay(window, cf, index))
