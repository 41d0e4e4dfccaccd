"""Maeda (1985): the split of a trace into the two parts whose variances explain it best.

The criterion always has a minimum, and with several arrivals it finds the strongest. As published
it is taken over the whole search. The default takes it around the steepest rise in energy.
"""

from __future__ import annotations

from typing import ClassVar

from phasemill.core.record import Floats
from phasemill.dsp.aic import variance_aic
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Method, Overrides
from phasemill.pickers.window import Window


class Aic(Method):
    """Least AIC of two variances (Maeda, 1985)."""

    as_published: ClassVar[Overrides] = {"band_hz": (0.0, 0.0)}

    def span(self, window: Window, trace: Floats) -> slice:
        if self.published:
            return slice(window.first, window.last)
        if window.candidate is not None:  # its time is known well, so little else need come in
            return window.around(window.candidate, 3 * self.signal_s, self.signal_s / 2)
        return window.around(self.steepest_rise(window, trace), self.noise_s, self.signal_s)

    def functions(self, window: Window) -> dict[str, Floats]:
        trace = window.vertical(self.band_hz)
        span = self.span(window, trace)
        return {"AIC": window.placed(variance_aic(trace[span]), span.start)}

    def decide(self, window: Window) -> Onset | None:
        trace = window.vertical(self.band_hz)
        span = self.span(window, trace)
        return self.onset(window, trace, window.lowest(variance_aic(trace[span]), span.start))
