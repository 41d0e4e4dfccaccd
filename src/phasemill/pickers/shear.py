"""What the S pickers share: a search that follows the P, and a coarse window around the S."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from phasemill.core.record import Floats, Record
from phasemill.dsp.moments import TINY, mean_after, mean_before
from phasemill.pickers.aic import Aic
from phasemill.pickers.base import Onset, Search
from phasemill.pickers.method import Band, Method, Presets, extend
from phasemill.pickers.window import Window, open_window

# How much growth out of the coda counts against sheer size, in placing the coarse window.
GROWTH_WEIGHT = 0.4
# Among candidates near a predicted time, how much two things count beside the horizontals' growth:
# its excess over the vertical's growth, and the log of the amplitude that is reached.
SHEAR_WEIGHT, SIZE_WEIGHT = 0.3, 0.5


class ShearMethod(Method):
    """A picker of S. Without a P time it picks one by AIC. A clipped trace gets no S."""

    band_hz: Band = (1.0, 12.0)
    """Corners of the causal band-pass. 0 leaves a corner out."""
    noise_s: PositiveFloat = 1.5
    """The time before an onset over which the coda is measured. It begins no earlier than the P."""
    min_snr: NonNegativeFloat = 1.6
    """The least ratio of RMS amplitudes after and before an onset. A sure prediction lowers it by
    up to a quarter, and a vague one raises it by as much."""
    min_lag_s: PositiveFloat = 0.25
    """The shortest time from P to S."""
    max_lag_s: PositiveFloat = 35.0
    """The longest time from P to S that is searched when there is no predicted time."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"band_hz": (5.0, 100.0), "noise_s": 0.25, "min_lag_s": 0.03, "max_lag_s": 4.0},
        regional={"band_hz": (1.0, 8.0), "noise_s": 5.0, "min_lag_s": 1.5, "max_lag_s": 180.0},
        teleseismic={"band_hz": (0.03, 0.5), "signal_s": 15.0, "noise_s": 60.0}
        | {"min_lag_s": 60.0, "max_lag_s": 720.0},
    )

    def window(self, record: Record, search: Search) -> Window | None:
        p_s = search.p_s
        if p_s is None:
            finder = Aic(band_hz=self.band_hz, signal_s=self.signal_s, noise_s=3 * self.noise_s)
            before = Search(end_s=search.end_s if search.expected_s is None else search.start_s)
            if (p := finder.pick(record, before)) is None:
                return None
            p_s = p.time_s
        start_s, end_s = max(search.start_s, p_s + self.min_lag_s), search.end_s
        if search.expected_s is None:
            end_s = min(end_s, p_s + self.max_lag_s)
        if record.clipped is not None and not self.weighs_candidates(search):
            last = record.index(min(end_s, record.duration_s))
            if record.clipped[record.index(p_s) : last].any():
                return None
        search = replace(search, start_s=start_s, end_s=end_s, p_s=p_s)
        if not record.oriented:
            search = replace(search, back_azimuth_deg=None)
        return open_window(record, search, self.margins_s())

    @property
    def usual_sigma_s(self) -> float:
        return 1.5 * self.signal_s

    def margins_s(self) -> tuple[float, float]:
        return 2 * self.noise_s, 6 * self.signal_s

    def coda_mean(self, window: Window, energy: Floats, length_s: float) -> Floats:
        """The mean before each sample, reaching back no further than the P."""
        p = p_index(window)
        means = mean_before(energy[p:], window.samples(length_s))
        return np.concatenate([np.full(p, np.inf), means])

    def noise_mean(self, window: Window, energy: Floats, length_s: float) -> Floats:
        means = super().noise_mean(window, energy, length_s)
        p = p_index(window)
        means[p:] = super().noise_mean(window, energy[p:], length_s)
        return means

    def energy(self, window: Window, band_hz: Band) -> Floats:
        return horizontal_energy(window, window.filtered(band_hz))

    def merit(self, window: Window, bands_hz: Sequence[Band], growths: Floats) -> Floats:
        """The horizontals' growth: more if it exceeds the vertical's, less if it ends small."""
        merits = []
        for band_hz, growth in zip(bands_hz, growths, strict=True):
            with np.errstate(invalid="ignore"):
                shear = np.nan_to_num(growth - self.growth(window, window.vertical(band_hz) ** 2))
            power = mean_after(self.energy(window, band_hz), window.samples(2 * self.signal_s))
            merits.append(growth + SHEAR_WEIGHT * shear + SIZE_WEIGHT * np.log(power + TINY) / 2)
        return np.mean(merits, axis=0)

    def is_clipped(self, record: Record, window: Window, onset: Onset) -> bool:
        """Whether a sample is clipped between the P and the first swings of the S."""
        first, last = (
            window.offset + p_index(window),
            record.index(onset.time_s + self.signal_s / 2),
        )
        return record.clipped is not None and bool(record.clipped[first:last].any())

    def strongest_shear(self, window: Window, data: Floats) -> int:
        """Where the S is under way: at the largest horizontal amplitude, as published.

        That is often the P itself on a vertical or close to the source, so the default also
        wants growth out of the coda and closeness to a predicted time.
        """
        energy = horizontal_energy(window, data)
        if self.published:
            return window.first + int(np.argmax(energy[window.first : window.last]))
        length = window.samples(self.signal_s)
        after = mean_after(energy, length) + TINY
        coda = self.coda_mean(window, energy, self.noise_s) + TINY
        score = np.log(after) - GROWTH_WEIGHT * np.log(coda) + window.log_prior() / 2
        score[: p_index(window) + window.samples(self.min_lag_s)] = -np.inf  # a gap hides the P
        start = max(window.first, int(np.argmax(score)))
        return start + int(np.argmax(energy[start : start + length]))

    def coarse_span(self, window: Window, peak: int) -> slice:
        """From halfway between the P and the peak of the S, to just after that peak.

        If a candidate has been chosen, the span reaches as far about that.
        """
        if (onset := window.candidate) is not None:
            span = window.around(onset, 2 * self.noise_s, self.signal_s)
            return slice(max(min((p_index(window) + onset) // 2, onset - 1), span.start), span.stop)
        halfway = (p_index(window) + peak) // 2
        span = window.around(peak, 4 * self.noise_s, self.signal_s / 2)
        return slice(max(halfway, span.start), span.stop)

    def noise_start(self, window: Window, index: int) -> int:
        return max(super().noise_start(window, index), min(p_index(window), index - 1))

    def shear_onset(self, window: Window, data: Floats, index: int | None) -> Onset | None:
        """A sample as a pick on the horizontal that shows it best."""
        if index is None:
            return None
        row = max(window.horizontals, key=lambda row: self.snr(window, data[row], index))
        return self.onset(window, data[row], index, row)


def p_index(window: Window) -> int:
    return window.index(window.search.p_s or 0.0)


def horizontal_energy(window: Window, data: Floats) -> Floats:
    return (data[window.horizontals] ** 2).sum(axis=0)
