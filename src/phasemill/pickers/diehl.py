"""Diehl, Deichmann, Kissling and Husen (2009): three detectors of S, merged into an interval.

In a coarse window that ends at the largest horizontal amplitude, the product of the horizontals'
STA/LTA ratios and an amplitude-weighted polarization function each give an earliest and a latest
time. They place the models of an AR-AIC on N, E, Q, T and both horizontals together, whose
troughs give more such times.

The paper's merging rules were not to hand. As `published`, the interval spans the detectors' and
the AICs' times, and the pick is its middle. One detector that is far out then spoils the pick, so
the default takes the median of the AIC minima, and of their troughs for the interval. It also
places the coarse window more carefully, and works on a vertical alone. A band-pass takes the place
of the paper's Wood-Anderson filter.

Near a predicted time the default adds up the AR-AICs and the horizontals' variance AIC, which sees
a growth in amplitude that the models whiten away. The centre of that sum's trough is the pick.
"""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from phasemill.core.record import Floats, Record
from phasemill.dsp.aic import scaled, trough, trough_centre, variance_aic
from phasemill.dsp.moments import TINY, trailing_mean
from phasemill.dsp.wood_anderson import wood_anderson_shape
from phasemill.pickers.ar_aic import Order, ar_aic
from phasemill.pickers.base import Onset, Search
from phasemill.pickers.cichowicz import rotate_to_ray, shear_function, shear_measures
from phasemill.pickers.method import Overrides, Presets, extend, upward_crossings
from phasemill.pickers.shear import ShearMethod, p_index
from phasemill.pickers.window import Window

# The depth of the summed AIC's trough, as a share of its range. Chosen on Ridgecrest and Whataroa.
TROUGH_SHARE = 0.025


class SReading(NamedTuple):
    """One detector's earliest and latest sample."""

    earliest: int
    latest: int


class SEvidence(NamedTuple):
    """The functions over the coarse window, and what the two detectors read in theirs."""

    span: slice
    detectors: dict[str, Floats]
    readings: list[SReading]
    aics: dict[str, Floats]


def read_detector(cf: Floats, threshold: float, lasting: int) -> SReading | None:
    """The first crossing that lasts, and the local minimum before it."""
    for latest in upward_crossings(cf, threshold):
        if cf[latest : latest + lasting].min() > threshold:
            earliest = latest
            while earliest > 0 and cf[earliest - 1] < cf[earliest]:
                earliest -= 1
            return SReading(earliest, latest)
    return None


class Diehl(ShearMethod):
    """Horizontal STA/LTA, polarization and AR-AIC together (Diehl and others, 2009)."""

    sta_s: PositiveFloat = 0.2
    """The short window of the horizontal STA/LTA, and the window of the polarization."""
    lta_s: PositiveFloat = 2.0
    """The long window of the horizontal STA/LTA."""
    up_s: PositiveFloat = 0.05
    """How long a detector must stay above its threshold."""
    water_level: NonNegativeFloat = 0.06
    """The polarization detector's threshold is the coda's mean, plus three standard deviations,
    plus this."""
    order: Order = 2
    """The order of the autoregressive models, or how it is chosen: pacf or fpe."""
    aic_share: float = Field(0.1, gt=0, lt=1)
    """The pick's interval holds the times at which the AIC is in this lowest share of its range."""
    wood_anderson: bool = False
    """Simulate a Wood-Anderson seismograph before the band-pass. The sensor is taken to be flat to
    velocity, or to acceleration if its channel code says so."""

    presets: ClassVar[Presets] = extend(
        ShearMethod.presets,
        micro={"sta_s": 0.03, "lta_s": 0.3, "up_s": 0.008, "wood_anderson": False},
        regional={"sta_s": 0.5, "lta_s": 5.0, "up_s": 0.15},
        teleseismic={"sta_s": 8.0, "lta_s": 80.0, "up_s": 2.0, "wood_anderson": False},
    )
    as_published: ClassVar[Overrides] = {"wood_anderson": True, "band_hz": (0.0, 0.0)}

    def window(self, record: Record, search: Search) -> Window | None:
        window = super().window(record, search)
        if window is None or not self.wood_anderson:
            return window
        accelerometer = record.channels[window.rows[0]][1:2] == "N"
        data = [wood_anderson_shape(row, window.rate_hz, accelerometer) for row in window.data]
        return replace(window, data=np.array(data))

    def horizontal_ratio(self, window: Window, data: Floats) -> Floats:
        """The product of the horizontals' STA/LTA ratios."""
        ratio = np.ones(window.size)
        for row in window.horizontals:
            sta = trailing_mean(data[row] ** 2, window.samples(self.sta_s))
            ratio *= sta / (self.coda_mean(window, data[row] ** 2, self.lta_s) + TINY)
        return ratio

    def polarization(self, window: Window, lqt: Floats, span: slice) -> tuple[Floats, float]:
        """The weighted function over the coarse window, and its threshold from the coda before."""
        length = max(5, window.samples(self.sta_s))
        start = min(p_index(window), span.start)
        measures = shear_measures(lqt[:, start : span.stop], length)
        amplitude, lead = measures["amplitude"], span.start - start
        cf = shear_function(measures) * np.sqrt(amplitude / (amplitude[lead:].max() + TINY))
        coda = cf[: lead + 1]
        return cf[lead:], coda.mean() + 3 * coda.std() + self.water_level

    def evidence(self, window: Window, data: Floats) -> SEvidence:
        peak = self.strongest_shear(window, data)
        span = self.coarse_span(window, peak)
        lqt = rotate_to_ray(window, data, self.min_lag_s)
        lasting = window.samples(self.up_s)

        ratio = self.horizontal_ratio(window, data)[span]
        detectors = {"horizontal STA/LTA": ratio}
        found = [read_detector(ratio, min(2 * ratio.std(), ratio.max() / 2), lasting)]
        traces = {"ZNE"[row]: data[[row]] for row in window.horizontals}
        if len(window.horizontals) == 2:
            traces["E+N"] = data[1:]
        if len(window.rows) > 1:
            detectors["polarization"], threshold = self.polarization(window, lqt, span)
            found.append(read_detector(detectors["polarization"], threshold, lasting))
        if len(window.rows) == 3:
            traces |= {"Q": lqt[[1]], "T": lqt[[2]]}
        readings = [reading for reading in found if reading]

        # The models leave out the stretch in which the first detector sees the onset.
        fallback = max(0, peak - span.start - window.samples(self.sta_s))
        earliest = span.start + min((r.earliest for r in readings), default=fallback)
        latest = span.start + min((r.latest for r in readings), default=fallback)
        noise, signal = slice(span.start, earliest), slice(latest, span.stop)
        aics = {name: ar_aic(x, span, noise, signal, self.order) for name, x in traces.items()}
        return SEvidence(span, detectors, readings, aics)

    def functions(self, window: Window) -> dict[str, Floats]:
        span, detectors, _, aics = self.evidence(window, window.filtered(self.band_hz))
        curves = detectors | {f"AR-AIC {name}": aic for name, aic in aics.items()}
        return {name: window.placed(curve, span.start) for name, curve in curves.items()}

    def timed_candidate(self, window: Window, data: Floats, evidence: SEvidence) -> Onset | None:
        span = evidence.span
        first, last = max(window.first - span.start, 0), window.last - span.start
        of_models = np.sum(list(evidence.aics.values()), axis=0)
        of_variance = np.sum([variance_aic(x) for x in data[window.horizontals, span]], axis=0)
        aic = scaled(of_models[first:last]) + scaled(of_variance[first:last])
        onset = self.shear_onset(
            window, data, span.start + first + trough_centre(aic, TROUGH_SHARE)
        )
        return _widened(
            onset, window, *(span.start + first + i for i in trough(aic, self.aic_share))
        )

    def decide(self, window: Window) -> Onset | None:
        data = window.filtered(self.band_hz)
        span, _, readings, aics = evidence = self.evidence(window, data)
        if window.candidate is not None:
            return self.timed_candidate(window, data, evidence)
        minima, troughs = [], []
        for aic in aics.values():
            index = window.lowest(aic, span.start)
            # A minimum without a gain in amplitude marks where the coda dies away.
            if index is not None and self.shear_onset(window, data, index):
                minima.append(index)
                troughs.append(SReading(*trough(aic, self.aic_share)))
        if not minima:
            return None
        if self.published:
            bounds = span.start + np.array([*readings, *troughs])
            earliest, latest = bounds.min(), bounds.max()
            index = int(earliest + latest) // 2
        else:
            index = sorted(minima)[(len(minima) - 1) // 2]
            earliest, latest = span.start + np.median(troughs, axis=0)
        return _widened(self.shear_onset(window, data, index), window, earliest, latest)


def _widened(onset: Onset | None, window: Window, earliest: float, latest: float) -> Onset | None:
    """With an interval that holds two samples."""
    if onset is None:
        return None
    return replace(
        onset,
        earliest_s=min(onset.earliest_s, window.time_s(earliest)),
        latest_s=max(onset.latest_s, window.time_s(latest)),
    )
