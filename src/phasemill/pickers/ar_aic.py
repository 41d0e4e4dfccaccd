"""Sleeman and van Eck (1999): where a model of the signal starts to beat a model of the noise.

A detector gives a first time. One autoregressive model is fitted before it and one after it, and
the least AIC of their prediction errors is the onset. The presets are Table 16.4 of Küperkoch,
Meier and Diehl (2011).

As published the detector is the first STA/LTA trigger, and the signal model takes in 4 s, which
on local records holds the S as well. The default starts from the steepest rise in energy and
keeps the signal short. For S, all components form one model, whose coefficients are matrices
(Leonard and Kennett, 1999).
"""

from __future__ import annotations

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from phasemill.core.record import Floats
from phasemill.dsp import autoregression
from phasemill.dsp.aic import variance_aic
from phasemill.dsp.moments import TINY, trailing_mean
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Method, Overrides, Presets, extend, upward_crossings
from phasemill.pickers.shear import ShearMethod, horizontal_energy
from phasemill.pickers.window import Window

Order = PositiveInt | Literal["pacf", "fpe"]
MAX_ORDER = 20
# A fit to fewer samples than this for each coefficient describes only those samples.
SAMPLES_PER_COEFFICIENT = 5


def fit_model(x: Floats, order: Order) -> Floats | None:
    """A model of the rows of x, of a lower order if x is short; None if it is too short for any."""
    most = x.shape[1] // (SAMPLES_PER_COEFFICIENT * len(x))
    if most == 0:
        return None
    if isinstance(order, str):
        choose = autoregression.order_by_pacf if order == "pacf" else autoregression.order_by_fpe
        order = max(choose(row, MAX_ORDER) for row in x)
    return autoregression.fit(x, min(order, most))


def ar_aic(x: Floats, span: slice, noise: slice, signal: slice, order: Order) -> Floats:
    """The two-model AIC of the rows of x over a span; of variances alone if no model fits."""
    noise_model, signal_model = fit_model(x[:, noise], order), fit_model(x[:, signal], order)
    if noise_model is None or signal_model is None:
        return np.sum([variance_aic(row) for row in x[:, span]], axis=0)
    lead = min(span.start, max(len(noise_model), len(signal_model)) // len(x))
    extended = x[:, span.start - lead : span.stop]
    return autoregression.two_model_aic(extended, noise_model, signal_model)[lead:]


class ArAicP(Method):
    """Two autoregressive models and their AIC (Sleeman and van Eck, 1999)."""

    order: Order = 8
    """The order of both models, or how each one's is chosen: pacf or fpe."""
    before_s: PositiveFloat = 8.0
    """The AIC begins this long before a first, rough onset."""
    after_s: PositiveFloat = 0.6
    """The AIC ends this long after the rough onset."""
    noise_model_s: PositiveFloat = 4.0
    """The time before the rough onset to which the noise model is fitted."""
    signal_model_s: PositiveFloat = 0.6
    """The time after the rough onset to which the signal model is fitted."""
    threshold: float = Field(4.0, gt=1)
    """In the published form, the rough onset is where an STA/LTA exceeds this. Its windows are
    `signal_s` and twice `noise_s`."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"before_s": 1.2, "after_s": 0.1, "noise_model_s": 0.6, "signal_model_s": 0.1},
        regional={"after_s": 4.0, "signal_model_s": 4.0},
        teleseismic={"before_s": 50.0, "after_s": 40.0}
        | {"noise_model_s": 50.0, "signal_model_s": 50.0},
    )
    as_published: ClassVar[Overrides] = {
        "band_hz": (2.0, 10.0),
        "after_s": 4.0,
        "signal_model_s": 4.0,
    }

    def first_time(self, window: Window, trace: Floats) -> int | None:
        if not self.published:
            return self.steepest_rise(window, trace)
        sta, lta = (
            trailing_mean(trace**2, window.samples(s)) for s in (self.signal_s, 2 * self.noise_s)
        )
        return self.choose(window, trace, upward_crossings(sta / (lta + TINY), self.threshold))

    def function(self, window: Window, trace: Floats) -> tuple[Floats, int] | None:
        """The AIC, and the sample at which it begins."""
        if (first := self.first_time(window, trace)) is None:
            return None
        span = window.around(first, self.before_s, self.after_s)
        fitted = window.around(first, self.noise_model_s, self.signal_model_s)
        noise, signal = slice(fitted.start, first), slice(first, fitted.stop)
        return ar_aic(trace[None], span, noise, signal, self.order), span.start

    def functions(self, window: Window) -> dict[str, Floats]:
        found = self.function(window, window.vertical(self.band_hz))
        return {"AR-AIC": window.placed(*found)} if found else {}

    def decide(self, window: Window) -> Onset | None:
        trace = window.vertical(self.band_hz)
        found = self.function(window, trace)
        return self.onset(window, trace, window.lowest(*found)) if found else None

    def margins_s(self) -> tuple[float, float]:
        return self.before_s + self.noise_s, self.after_s + 4 * self.signal_s


class ArAicS(ShearMethod):
    """AR-AIC of all components together (Leonard and Kennett, 1999)."""

    order: Order = 2
    """The order of both models, or how each one's is chosen: pacf or fpe."""

    def function(self, window: Window, data: Floats) -> tuple[Floats, int]:
        """The AIC over the coarse window, and the sample at which it begins."""
        span = self.coarse_span(window, self.strongest_shear(window, data))
        first = span.start + int(
            variance_aic(horizontal_energy(window, data)[span] ** 0.5).argmin()
        )
        noise, signal = slice(span.start, first), slice(first, span.stop)
        return ar_aic(data[list(window.rows)], span, noise, signal, self.order), span.start

    def functions(self, window: Window) -> dict[str, Floats]:
        return {"AR-AIC": window.placed(*self.function(window, window.filtered(self.band_hz)))}

    def decide(self, window: Window) -> Onset | None:
        data = window.filtered(self.band_hz)
        return self.shear_onset(window, data, window.lowest(*self.function(window, data)))
