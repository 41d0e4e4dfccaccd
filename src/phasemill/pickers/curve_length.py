"""Two tests for a change in the length that a trace's curve covers per sample.

The ratio test (Pikoulis and Psarakis) compares the mean length after a sample with that before it.
The Bhattacharyya picker compares the two windows as normal distributions. The maximum is the onset.

The length sqrt(dx^2 + Ts^2) mixes counts with seconds, so the trace is scaled first: its median
step is made Ts. The papers' window lengths were not to hand; these are ours. The default also
filters, ignores changes towards quiet and those after the event has begun, and favours times near
a predicted arrival.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp.moments import mean_after, mean_before
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Method, Overrides, Presets, extend
from phasemill.pickers.window import Window


def curve_length(x: Floats) -> Floats:
    """The length of each step of the curve, in sampling intervals."""
    steps = np.abs(np.diff(x, prepend=x[0]))
    return np.hypot(steps / np.median(steps[steps > 0]), 1.0) if steps.any() else np.ones(len(x))


class CurveLength(Method):
    """The two windows, and the search for the maximum."""

    before_s: PositiveFloat = 2.0
    """The length of the window before each sample."""
    after_s: PositiveFloat = 0.5
    """The length of the window after each sample."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"before_s": 0.3, "after_s": 0.08},
        regional={"before_s": 4.0, "after_s": 1.0},
        teleseismic={"before_s": 20.0, "after_s": 5.0},
    )
    as_published: ClassVar[Overrides] = {"band_hz": (0.0, 0.0)}

    @abstractmethod
    def statistic(self, length: Floats, before: int, after: int) -> Floats: ...

    def function(self, window: Window, trace: Floats) -> Floats:
        before, after = window.samples(self.before_s), window.samples(self.after_s)
        length = curve_length(trace)
        cf = self.statistic(length, before, after)
        cf[:after] = cf[-after:] = 0.0  # too few samples on one side
        if not self.published:
            cf[mean_after(length, after) < mean_before(length, before)] = 0.0
        return cf

    def functions(self, window: Window) -> dict[str, Floats]:
        return {type(self).__name__: self.function(window, window.vertical(self.band_hz))}

    def decide(self, window: Window) -> Onset | None:
        trace = window.vertical(self.band_hz)
        cf = self.function(window, trace)
        if not self.published:
            cf *= np.exp(window.log_prior() / 4) * np.isfinite(self.rise(window, trace**2))
        return self.onset(window, trace, window.lowest(-cf))


class RatioTest(CurveLength):
    """The ratio of curve lengths after and before a sample (Pikoulis and Psarakis)."""

    def statistic(self, length: Floats, before: int, after: int) -> Floats:
        return mean_after(length, after) / mean_before(length, before)


class Bhattacharyya(CurveLength):
    """The Bhattacharyya distance between curve lengths after and before a sample."""

    def statistic(self, length: Floats, before: int, after: int) -> Floats:
        m1, m2 = mean_before(length, before), mean_after(length, after)
        v1 = np.maximum(mean_before(length**2, before) - m1**2, 1e-9 * m1**2)
        v2 = np.maximum(mean_after(length**2, after) - m2**2, 1e-9 * m2**2)
        return (m1 - m2) ** 2 / (4 * (v1 + v2)) + np.log((v1 + v2) / (2 * np.sqrt(v1 * v2))) / 2
