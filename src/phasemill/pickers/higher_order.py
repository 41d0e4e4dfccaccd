"""Küperkoch, Meier, Lee and Friederich (2010): onsets from kurtosis or skewness, in four stages.

1. The AIC of the statistic, up to its maximum, gives a first onset: the smoothed AIC chooses the
   trough, and the unsmoothed one the sample (Küperkoch, Meier and Diehl, 2011, Fig. 16.10b).
2. In a wider band, the nearby minimum that the statistic shares with its smoothed form refines it.
3. The statistic's slope and the signal-to-noise ratio give a class.
4. A signal that is too short, or mostly horizontal, is no P. The comparison between stations
   belongs to the quality stage.

The default ends stage 1 just after the steepest rise in energy, since the statistic's maximum is
as high for a click as for an earthquake. It has wider bands, and a milder stage 4 that keeps
events of a second's length. The class limits, which the method leaves to be tuned, are ours.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp import moments
from phasemill.dsp.aic import power_aic
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Band, Method, Overrides, Presets, extend, rms
from phasemill.pickers.window import Window


class HigherOrder(Method):
    """The four stages, for either statistic."""

    band_hz: Band = (2.0, 15.0)
    """The band in which the first onset is found."""
    fine_band_hz: Band = (2.0, 30.0)
    """The band in which the first onset is refined and graded."""
    window_s: PositiveFloat = 4.0
    """The length of the moving window in which the statistic is computed."""
    refine_s: PositiveFloat = 0.2
    """How far refining may move the first onset. The AIC is smoothed over this time too."""
    smoothing_s: PositiveFloat = 0.06
    """The time over which the statistic is smoothed as the onset is refined."""
    class_snr: tuple[float, float, float] = (6.0, 3.0, 2.0)
    """The signal-to-noise ratios that a pick needs for classes 0, 1 and 2."""
    class_slope: tuple[float, float, float] = (3.0, 1.0, 0.3)
    """How much the statistic must grow within `refine_s` for classes 0, 1 and 2."""
    length_s: PositiveFloat = 1.0
    """The time after the onset over which the signal must last."""
    min_loud_share: float = Field(0.3, ge=0, le=1)
    """The share of `length_s` in which the envelope must exceed twice its level in the noise."""
    min_vertical_ratio: NonNegativeFloat = 0.05
    """An onset with a lower ratio of vertical to mean horizontal energy is no P."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"fine_band_hz": (10.0, 250.0), "window_s": 0.6, "length_s": 0.15}
        | {"refine_s": 0.03, "smoothing_s": 0.01},
        regional={"fine_band_hz": (2.0, 15.0), "window_s": 10.0, "length_s": 4.0}
        | {"refine_s": 0.4, "smoothing_s": 0.12},
        teleseismic={"fine_band_hz": (0.5, 3.0), "window_s": 20.0, "length_s": 10.0}
        | {"refine_s": 2.0, "smoothing_s": 0.6},
    )
    as_published: ClassVar[Overrides] = {
        "band_hz": (2.0, 10.0),
        "fine_band_hz": (2.0, 15.0),
        "length_s": 4.0,
        "min_loud_share": 0.7,
        "min_vertical_ratio": 0.5,
    }

    @abstractmethod
    def statistic(self, trace: Floats, length: int) -> Floats: ...

    def in_band(self, band_hz: Band, min_snr: float) -> Self:
        picker = super().in_band(band_hz, min_snr)
        return picker.model_copy(update={"fine_band_hz": band_hz}) if self.split_band else picker

    def first_stage(self, window: Window) -> tuple[Floats, Floats, int]:
        """The statistic, its AIC, and the sample at which the AIC begins."""
        trace = window.vertical(self.band_hz)
        cf = self.statistic(trace, window.samples(self.window_s))
        low, high = window.first, window.last
        if not self.published:
            rough = self.steepest_rise(window, trace)
            low, high = rough, rough + window.samples(self.signal_s)
        past_peak = low + int(np.argmax(cf[low:high])) + 3  # the shortest part that an AIC weighs
        span = window.around(past_peak, self.noise_s, self.smoothing_s)
        # Near 0, where the skewness of noise lies, the AIC's logarithm magnifies every ripple.
        return cf, power_aic(cf[span] + (0.0 if self.published else 1.0)), span.start

    def smoothed(self, window: Window, aic: Floats) -> Floats:
        """The mean over `refine_s`, centred so that a trough stays in its place."""
        return moments.centred_mean(aic, window.samples(self.refine_s))

    def first_onset(self, window: Window, aic: Floats, start: int) -> int | None:
        """The least AIC within `refine_s` of the least smoothed AIC; None at the search's edge."""
        first, last = max(window.first - start, 0), max(window.last - start, 0)
        if len(smooth := self.smoothed(window, aic)[first:last]) < 3:
            return None
        trough, reach = first + int(np.argmin(smooth)), window.samples(self.refine_s)
        return window.lowest(
            np.where(abs(np.arange(len(aic)) - trough) <= reach, aic, np.inf), start
        )

    def fine_function(self, window: Window) -> Floats:
        return self.statistic(window.vertical(self.fine_band_hz), window.samples(self.window_s))

    def refine(self, window: Window, cf: Floats, initial: int) -> int:
        """The lower of the nearest common minima on either side of the first onset."""
        width = window.samples(self.smoothing_s)
        span = window.around(initial, self.refine_s, self.refine_s)
        smooth = moments.trailing_mean(cf, width)
        sharp, broad = (span.start + _minima(curve[span]) for curve in (cf, smooth))
        common = [int(i) for i in sharp if np.any(np.abs(broad - i) <= width)]
        common = [i for i in common if window.first <= i < window.last - 1]
        nearest = [i for i in common if i <= initial][-1:] + [i for i in common if i > initial][:1]
        return min(nearest, key=lambda i: cf[i], default=initial - 1) + 1

    def weight(self, window: Window, trace: Floats, cf: Floats, index: int) -> int:
        """The worse of the classes that the slope and the signal-to-noise ratio earn."""
        flank = cf[index - 1 : index + window.samples(self.refine_s) + 1]
        flank = flank[: max(2, int(np.argmax(flank)) + 1)]
        slope = np.polyfit(np.arange(len(flank)), flank, 1)[0] * window.samples(self.refine_s)
        snr = self.snr(window, trace, index)
        return max(
            sum(bool(slope < limit) for limit in self.class_slope),
            sum(snr < limit for limit in self.class_snr),
        )

    def looks_like_p(self, window: Window, index: int) -> bool:
        data = window.filtered(self.fine_band_hz)
        trace = data[window.rows[0]]
        envelope = np.sqrt(moments.trailing_mean(trace**2, window.samples(self.refine_s)))
        span = window.around(index, self.noise_s, self.length_s)
        loud = envelope[index : span.stop] > 2 * np.median(envelope[span.start : index])
        signal = data[:, index : index + window.samples(self.signal_s)]
        ratio = (
            rms(signal[window.rows[0]]) / (rms(signal[window.horizontals]) + moments.TINY)
        ) ** 2
        return bool(loud.mean() >= self.min_loud_share and ratio >= self.min_vertical_ratio)

    def functions(self, window: Window) -> dict[str, Floats]:
        cf, aic, start = self.first_stage(window)
        name = type(self).__name__.lower()
        return {
            name: cf,
            "AIC": window.placed(aic, start),
            "smoothed AIC": window.placed(self.smoothed(window, aic), start),
            f"{name}, wider band": self.fine_function(window),
        }

    def decide(self, window: Window) -> Onset | None:
        _, aic, start = self.first_stage(window)
        initial = self.first_onset(window, aic, start)
        if initial is None:
            return None
        trace, cf = window.vertical(self.fine_band_hz), self.fine_function(window)
        index = self.refine(window, cf, initial)
        onset = self.onset(window, trace, index)
        if onset is None or not self.looks_like_p(window, index):
            return None
        return replace(onset, weight=self.weight(window, trace, cf, index))

    def margins_s(self) -> tuple[float, float]:
        return self.window_s + 2 * self.noise_s, max(self.length_s, 4 * self.signal_s)


class Kurtosis(HigherOrder):
    """Kurtosis in four stages (Küperkoch and others, 2010)."""

    def statistic(self, trace: Floats, length: int) -> Floats:
        return moments.kurtosis(trace, length)


class Skewness(HigherOrder):
    """The size of the skewness in four stages (Küperkoch and others, 2010)."""

    class_slope: tuple[float, float, float] = (0.6, 0.2, 0.06)
    """How much the statistic must grow within `refine_s` for classes 0, 1 and 2."""

    def statistic(self, trace: Floats, length: int) -> Floats:
        return np.abs(moments.skewness(trace, length))


def _minima(curve: Floats) -> np.ndarray:
    return np.flatnonzero((curve[1:-1] <= curve[:-2]) & (curve[1:-1] < curve[2:])) + 1
