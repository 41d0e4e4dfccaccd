"""The three-component detectors of Tong and Kennett (1995), with their rules for P and S (1996).

Five short-term averages, of the energy on Z, N and E, in the horizontal plane (H) and in total
(E3), are compared with one long-term average, that of E3. They run on a high-passed and on a
low-passed copy of the record. The shares of Z and H in an arrival then give its type.

Departures. Each detector is scaled by its component's share of the noise, or of isotropic motion
if that is more, so that one threshold serves all five. The stored energies hold N and E only as
their sum, so the trigger stage runs Z, H and E3, on the upper and on the lower bands;
`detect_phases` runs all five on a waveform, with Tong's (1995) adaptive corners and windows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field

from phasemill.core.record import Floats, Record
from phasemill.detect.settings import TriggerSettings
from phasemill.detect.triggers.base import Energy, TriggerMethod, Triggers
from phasemill.detect.triggers.ratios import bins, merge, stretches_above, total
from phasemill.dsp.butterworth import bandpass
from phasemill.dsp.denoise import dominant_frequency, tong_pair
from phasemill.dsp.stalta import moving_mean, ratio

# The P share given to each type of arrival.
STEEP_P, REGIONAL_P, S_WAVE, UNKNOWN = 0.9, 0.7, 0.1, 0.5

# The short window on a waveform holds at least this many periods of the filtered noise.
SHORT_PERIODS = 3.0


def p_share(vertical: float, horizontal: float) -> float:
    """Table 16.4 of Küperkoch, Meier and Diehl (2011), from the energies of an arrival."""
    e3 = vertical + horizontal
    if not e3 > 0:
        return UNKNOWN
    if vertical <= 0.35 * e3:
        return S_WAVE
    return STEEP_P if horizontal < 0.5 * e3 else REGIONAL_P


def detectors(vertical: Floats, horizontals: Sequence[Floats], n_sta: int, n_lta: int) -> Floats:
    """The ratios of Z, H and E3, and then of N and E if they are given apart."""
    horizontal = total(np.array(horizontals))
    e3 = total(np.array([vertical, horizontal]))
    parts = [(vertical, 1 / 3), (horizontal, 2 / 3), (e3, 1.0)]
    if len(horizontals) == 2:
        parts += [(each, 1 / 3) for each in horizontals]
    lta = moving_mean(e3, n_lta)
    return np.array(
        [
            ratio(moving_mean(part, n_sta), np.maximum(share * lta, moving_mean(part, n_lta)))
            for part, share in parts
        ]
    )


class TongKennett(TriggerMethod):
    """Several STA/LTA detectors that also tell P from S (Tong and Kennett, 1995 and 1996)."""

    reset: float = Field(1.5, gt=0)
    """A detector must fall below this before it can trigger again."""

    def find(self, energy: Energy, settings: TriggerSettings) -> Triggers:
        found: list[tuple[float, float, float]] = []
        for bands in (slice(1, None), slice(0, -1)) if len(energy.bands_hz) > 1 else (slice(1),):
            vertical, horizontal = (total(values[bands]) for values in energy.values)
            found += self._arrivals(vertical, [horizontal], energy.rate_hz, settings)
        return merge(found, settings.sta_s)

    def detect_phases(self, record: Record, settings: TriggerSettings) -> Triggers:
        """Triggers on an unfiltered record, whose first `lta_s` should be noise."""
        rate_hz, n_lta = record.rate_hz, bins(settings.lta_s, record.rate_hz)
        steady = np.array([bandpass(x, 4 / settings.lta_s, 0, rate_hz) for x in record.data])
        noise_hz = _frequency(steady, n_lta, rate_hz)
        found: list[tuple[float, float, float]] = []
        longest_s = settings.sta_s
        if not noise_hz:
            return merge(found, longest_s)
        for copy in np.swapaxes([tong_pair(x, noise_hz, rate_hz) for x in steady], 0, 1):
            period_s = 1 / max(_frequency(copy, n_lta, rate_hz), 1 / settings.lta_s)
            stretch = max(SHORT_PERIODS * period_s / settings.sta_s, 1.0)
            windows = {"sta_s": stretch * settings.sta_s, "lta_s": stretch * settings.lta_s}
            longest_s = max(longest_s, windows["sta_s"])
            z, *horizontals = copy**2
            found += self._arrivals(z, horizontals, rate_hz, settings.model_copy(update=windows))
        return merge(found, longest_s)

    def _arrivals(
        self,
        vertical: Floats,
        horizontals: Sequence[Floats],
        rate_hz: float,
        settings: TriggerSettings,
    ) -> Iterator[tuple[float, float, float]]:
        n_sta, n_lta = bins(settings.sta_s, rate_hz), bins(settings.lta_s, rate_hz)
        for detector in detectors(vertical, horizontals, n_sta, n_lta):
            for start, end in stretches_above(detector, settings.threshold, self.reset):
                arrival = slice(start, start + n_sta)
                share = p_share(vertical[arrival].sum(), sum(h[arrival].sum() for h in horizontals))
                yield start / rate_hz, detector[start:end].max(), share


def _frequency(data: Floats, n: int, rate_hz: float) -> float:
    """The dominant frequency of the first n samples of the first component that has them."""
    for x in data:
        if (noise := x[np.isfinite(x)][:n]).size == n > 1:
            return dominant_frequency(noise, rate_hz)
    return 0.0
