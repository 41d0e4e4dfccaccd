"""The filters that may be applied to a record before a picker reads it, by name."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from phasemill.core.errors import InputError
from phasemill.core.record import Floats, Record
from phasemill.dsp import denoise
from phasemill.dsp.butterworth import bandpass

# The fewest samples from which a filter can learn what noise or signal is like.
FEWEST_SAMPLES = 16

# The signal window of the adaptive filters, in longest periods of the band.
SIGNAL_PERIODS = 10

# Thresholding leaves exact zeros, where a picker's ratios and logarithms have no meaning.
LEAST_GAIN = 0.3


@dataclass(frozen=True)
class _Stretch:
    """Samples of one component between gaps. The first `n_noise` precede any arrival."""

    x: Floats
    rate_hz: float
    n_noise: int
    band_hz: tuple[float, float]

    @property
    def period(self) -> int:
        return max(round(self.rate_hz / self.band_hz[0]), FEWEST_SAMPLES // 2)

    @property
    def can_adapt(self) -> bool:
        return FEWEST_SAMPLES <= self.n_noise <= self.x.size - FEWEST_SAMPLES

    def without_drift(self) -> Floats:
        return bandpass(self.x, self.band_hz[0] / 4, 0, self.rate_hz)

    def split(self, y: Floats) -> tuple[Floats, Floats]:
        """Noise, and signal with noise."""
        return y[: self.n_noise], y[self.n_noise : self.n_noise + SIGNAL_PERIODS * self.period]


def _butterworth(stretch: _Stretch) -> Floats:
    return bandpass(stretch.x, *stretch.band_hz, stretch.rate_hz)


def _zero_phase(stretch: _Stretch) -> Floats:
    return bandpass(stretch.x, *stretch.band_hz, stretch.rate_hz, zero_phase=True)


def _wiener(stretch: _Stretch) -> Floats:
    y = stretch.without_drift()
    if not stretch.can_adapt:
        return y
    noise, signal = stretch.split(y)
    n = min(2 * stretch.period, noise.size // 2, signal.size // 2) // 2 * 2
    return denoise.wiener(y, noise, signal, n)


def _tong(stretch: _Stretch) -> Floats:
    """Tong watches both sides of the noise's frequency; a picker gets the clearer one."""
    y = stretch.without_drift()
    if not stretch.can_adapt:
        return y

    def contrast(filtered: Floats) -> float:
        noise, signal = stretch.split(filtered)
        return float(signal.var() / noise.var()) if noise.var() else 0.0

    noise_hz = denoise.dominant_frequency(y[: stretch.n_noise], stretch.rate_hz)
    return max(denoise.tong_pair(y, noise_hz, stretch.rate_hz), key=contrast)


def _wavelet(stretch: _Stretch) -> Floats:
    y = stretch.without_drift()
    if not stretch.can_adapt:
        return y
    clean = denoise.wavelet_denoise(y, stretch.n_noise, math.ceil(math.log2(stretch.period)))
    # Long wavelets spread an onset early, so a sample may shrink but neither grow nor turn over.
    size = np.abs(y)
    return np.sign(y) * np.clip(np.sign(y) * clean, LEAST_GAIN * size, size)


_FILTERS: dict[str, Callable[[_Stretch], Floats]] = {
    "butterworth": _butterworth,
    "zero_phase": _zero_phase,
    "wiener": _wiener,
    "tong": _tong,
    "wavelet": _wavelet,
}

NAMES = ("none", *_FILTERS)


def prefilter(
    record: Record, name: str, noise_end_s: float, band_hz: tuple[float, float]
) -> Record:
    """Filter each component, keeping gaps. All before the offset `noise_end_s` is noise.

    A stretch with no noise or no signal to learn from only loses its drift.
    """
    if name == "none":
        return record
    if name not in _FILTERS:
        raise InputError(f"unknown prefilter {name!r}; the choices are {', '.join(NAMES)}")
    data = np.full(record.data.shape, np.nan)
    for row in record.rows:
        edges = np.flatnonzero(np.diff(np.isfinite(record.data[row]), prepend=False, append=False))
        for first, last in edges.reshape(-1, 2):
            n_noise = record.index(noise_end_s) - int(first)
            stretch = _Stretch(record.data[row, first:last], record.rate_hz, n_noise, band_hz)
            data[row, first:last] = _FILTERS[name](stretch)
    return replace(record, data=data)
