"""Measures of an onset's quality (Küperkoch, Meier and Diehl, 2011, section 16.5.1).

Each takes an unfiltered record and a pick as an offset from its start. None depends on the gain,
and each is NaN where data are missing. Windows are counted in the longest period of the band,
0.5 s for the local one, so that one definition serves from microseismic to teleseismic records.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from phasemill.core.record import Floats, Record
from phasemill.dsp.aic import power_aic, trough
from phasemill.dsp.butterworth import bandpass
from phasemill.dsp.envelope import envelope
from phasemill.dsp.stalta import moving_mean, ratio

Band = tuple[float, float]

BANDS_HZ: dict[str, Band] = {
    "micro": (8.0, 80.0),
    "local": (2.0, 20.0),
    "regional": (1.0, 10.0),
    "teleseismic": (0.5, 2.0),
}
"""By preset: the band in which picks are measured and drawn."""
LOCAL_BAND_HZ = BANDS_HZ["local"]

# In periods. The gap keeps the onset of a slightly late pick out of the noise.
SETTLING = 2.0
NOISE = {"P": 4.0, "S": 2.0}
SIGNAL = {"P": 1.0, "S": 2.0}
GAP = 0.1
ENVELOPE_WINDOW = 8.0
LONGEST_SIGNAL = 60.0

# The envelope counts as signal above this multiple of its level in the noise.
SIGNAL_LEVEL = 2.0


@dataclass(frozen=True)
class _Window:
    """Filtered components around a pick, without gaps."""

    data: Floats
    pick: int
    period: float
    """In samples."""

    def before(self, periods: float) -> slice:
        end = self.pick - round(GAP * self.period)
        return slice(max(end - math.ceil(periods * self.period), 0), end)

    def after(self, periods: float) -> slice:
        return slice(self.pick, self.pick + math.ceil(periods * self.period))

    def power(self, span: slice) -> float:
        part = self.data[:, span]
        return float(np.vdot(part, part)) / part.shape[1]


def _rows(record: Record, phase: str) -> list[int]:
    """The vertical for P and the horizontals for S; failing those, whatever there is."""
    return [row for row in record.rows if (row == 0) == (phase == "P")] or record.rows


def _window(
    record: Record, time_s: float, rows: list[int], band_hz: Band, before: float, after: float
) -> _Window | None:
    """The unbroken data about a pick; None unless there is half a period on either side."""
    period_s = 1 / band_hz[0]
    first = record.index(time_s - (before + SETTLING) * period_s)
    last, pick = record.index(time_s + after * period_s) + 1, record.index(time_s) - first
    if pick >= record.size - first:
        return None
    traces = [
        bandpass(record.data[row, first:last], *band_hz, record.rate_hz)
        for row in rows
        if np.isfinite(record.data[row, first + pick])
    ]
    if not traces:
        return None
    data = np.array(traces)
    gaps = np.flatnonzero(np.isnan(data).any(axis=0))
    if gaps.size:
        start = gaps[gaps < pick].max(initial=-1) + 1
        data, pick = data[:, start : gaps[gaps > pick].min(initial=data.shape[1])], pick - start
    period = period_s * record.rate_hz
    if min(pick, data.shape[1] - pick) < max(period / 2, 2):
        return None
    return _Window(data, int(pick), period)


def snr(record: Record, time_s: float, phase: str, band_hz: Band = LOCAL_BAND_HZ) -> float:
    """RMS amplitude after the pick over that before it. The noise of an S is the P coda."""
    window = _window(record, time_s, _rows(record, phase), band_hz, NOISE[phase], SIGNAL[phase])
    if window is None or not (noise := window.power(window.before(NOISE[phase]))):
        return math.nan
    return math.sqrt(window.power(window.after(SIGNAL[phase])) / noise)


def signal_length(
    record: Record, time_s: float, phase: str, band_hz: Band = LOCAL_BAND_HZ
) -> tuple[float, float]:
    """How long the envelope stays above twice its noise level, to tell quakes from bursts.

    Returns the seconds until its mean over a period falls back, at most 60 periods, and the
    share of the first 8 periods that lies above. The chapter's example asks for a share of 0.7.
    """
    window = _window(record, time_s, _rows(record, phase), band_hz, NOISE[phase], LONGEST_SIGNAL)
    if window is None:
        return math.nan, math.nan

    def amplitude(span: slice) -> Floats:
        # Each side is transformed alone: the Hilbert transform would leak signal into the noise.
        return np.sqrt(sum(envelope(trace[span]) ** 2 for trace in window.data))

    level = SIGNAL_LEVEL * amplitude(window.before(NOISE[phase])).mean()
    signal = amplitude(window.after(LONGEST_SIGNAL))
    n = max(round(window.period), 1)
    quiet = np.flatnonzero(moving_mean(signal, n) <= level)
    samples = int(quiet[0]) - (n - 1) if quiet.size else signal.size
    share = np.mean(signal[: math.ceil(ENVELOPE_WINDOW * window.period)] > level)
    return samples / record.rate_hz, float(share)


def cf_slope(record: Record, time_s: float, phase: str, band_hz: Band = LOCAL_BAND_HZ) -> float:
    """The rise of the kurtosis, per second, from the pick to its peak within the next period.

    An emergent onset has a gentle slope (Küperkoch and others, 2010).
    """
    window = _window(record, time_s, _rows(record, phase), band_hz, NOISE[phase], 1.0)
    if window is None:
        return math.nan
    energy = (window.data**2).sum(axis=0)
    n = min(round(NOISE[phase] * window.period), window.pick)
    kurtosis = ratio(moving_mean(energy**2, n), moving_mean(energy, n) ** 2)[window.pick - 1 :]
    if np.isnan(kurtosis).any():
        return math.nan
    rise = kurtosis[: max(int(kurtosis.argmax()), 1) + 1]
    return float(np.polyfit(np.arange(rise.size) / record.rate_hz, rise, 1)[0])


def aic_width(record: Record, time_s: float, phase: str, band_hz: Band = LOCAL_BAND_HZ) -> float:
    """The sharpness of the AIC, as the seconds that it spends in the lowest tenth of its range.

    The AIC is Maeda's (1985), over two periods on each side; the tenth is from Diehl and others
    (2009). A sharp onset gives a narrow minimum.
    """
    window = _window(record, time_s, _rows(record, phase), band_hz, 2.0, 2.0)
    if window is None:
        return math.nan
    amplitude = np.linalg.norm(window.data[:, window.before(2.0).start :], axis=0)
    if not amplitude.any():
        return math.nan
    first, last = trough(power_aic(amplitude), 0.1)
    return (last - first + 1) / record.rate_hz


def vertical_share(record: Record, time_s: float, band_hz: Band = LOCAL_BAND_HZ) -> float:
    """The vertical's share of the energy that arrives in the period after the pick.

    It is high for a steep P and low for an S, so it exposes an S that was picked as P
    (Küperkoch and others, 2010). NaN without three components.
    """
    window = _window(record, time_s, record.rows, band_hz, 1.0, 1.0)
    if window is None or len(window.data) < 3:
        return math.nan
    energy = (window.data[:, window.after(1.0)] ** 2).sum(axis=1)
    return float(energy[0] / energy.sum()) if energy.any() else math.nan


def all_measures(
    record: Record, time_s: float, phase: str, band_hz: Band = LOCAL_BAND_HZ
) -> dict[str, float]:
    """Every measure of one pick, by name."""
    length_s, share = signal_length(record, time_s, phase, band_hz)
    return {
        "snr": snr(record, time_s, phase, band_hz),
        "signal_length_s": length_s,
        "signal_share": share,
        "cf_slope_per_s": cf_slope(record, time_s, phase, band_hz),
        "aic_width_s": aic_width(record, time_s, phase, band_hz),
        "vertical_share": vertical_share(record, time_s, band_hz),
    }
