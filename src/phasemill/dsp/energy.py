"""The mean square of a band-passed trace in short bins, at close to the cost of reading it.

A recursive filter must wait for each output before it can make the next. So the trace is cut
into stretches that are filtered side by side, in the lanes of the processor's vector registers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numba import uint64 as uint  # an unsigned index needs no test for wrapping around
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.butterworth import design
from phasemill.dsp.jit import fast_kernel

Band = tuple[float, float]

_LANES = 32
_TINY = 1e-100  # keeps a dying filter state from going subnormal, which is slow
_WARM_UP_CYCLES = 6.0  # of the lower corner; the filter then remembers a millionth
_SETTLING_CYCLES = 2.5
_HIGHEST_LOWER_CORNER = 0.35  # of the sampling rate


def warm_up_s(bands_hz: Sequence[Band]) -> int:
    """How much data the filters need before the first bin."""
    return math.ceil(_WARM_UP_CYCLES / min(low for low, _ in bands_hz))


def fits(band_hz: Band, rate_hz: float) -> bool:
    """Whether enough of a band lies below the recorder's anti-alias filter."""
    return band_hz[0] <= _HIGHEST_LOWER_CORNER * rate_hz


def sections(band_hz: Band, rate_hz: float) -> Floats:
    """A Butterworth high-pass of order 4, against microseisms, and a low-pass of order 2."""
    return np.vstack([design(band_hz[0], 0, rate_hz, 4), design(0, band_hz[1], rate_hz, 2)])


def band_energies(
    x: Floats,
    rate_hz: float,
    bands_hz: Sequence[Band],
    start_s: float,
    n_bins: int,
    bins_per_s: int,
) -> NDArray[np.float32]:
    """Energies by band and bin, the first bin beginning `start_s` after the first sample.

    NaN in bins that touch a gap and while the filter settles after one. Where seconds do not
    hold a whole number of samples, a bin's edges may be one sample off.
    """
    warm_up = warm_up_s(bands_hz) * bins_per_s
    per_lane = math.ceil(n_bins / _LANES / bins_per_s) * bins_per_s
    bins = np.arange(-warm_up, per_lane * _LANES + 1)
    edges = np.ceil((start_s + bins / bins_per_s) * rate_hz - 1e-3).astype(np.int64)
    starts = edges[: per_lane * _LANES : per_lane].copy()
    counts = np.diff(edges[: warm_up + per_lane + 1])
    lanes, missing = _filter_lanes(x, starts, counts, _coefficients(tuple(bands_hz), rate_hz))
    energy = lanes[:, :, warm_up:].reshape(len(bands_hz), -1)[:, :n_bins]

    missing = np.concatenate([missing[0, :warm_up], missing[:, warm_up:].ravel()[:n_bins]])
    for band, row in zip(bands_hz, energy, strict=True):
        if not fits(band, rate_hz):
            row[:] = np.nan
        elif missing.any():
            settling = math.ceil(_SETTLING_CYCLES / band[0] * bins_per_s)
            so_far = np.cumsum(missing)
            row[so_far[warm_up:] > so_far[warm_up - settling - 1 :][:n_bins]] = np.nan
    return energy


@lru_cache(maxsize=256)
def _coefficients(bands_hz: tuple[Band, ...], rate_hz: float) -> Floats:
    """Per band: the gain, the three sections' a1 and a2, and the low-pass's b1 and b2 over b0."""
    rows = []
    for band in bands_hz:
        cascade = np.vstack([sections(band, rate_hz), [1, 0, 0, 1, 0, 0]])[:3]
        gain = cascade[:, 0].prod()
        rows.append([gain, *cascade[:, 4:].ravel(), *cascade[2, 1:3] / cascade[2, 0]])
    return np.array(rows)


@fast_kernel
def _filter_lanes(
    x: Floats, starts: NDArray[np.int64], counts: NDArray[np.int64], coefficients: Floats
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """Energies by band, lane and bin, and which lanes' bins lack samples.

    Bin k of every lane has `counts[k]` samples; one without any repeats the bin before.
    The filters are fed differences, which is one of the high-pass's four zeros, so that neither
    an offset nor the jump across a gap sets them ringing.
    """
    n_bands, n = len(coefficients), _LANES
    energy = np.empty((n_bands, n, len(counts)), np.float32)
    missing = np.zeros((n, len(counts)), np.bool_)
    state = np.zeros((n_bands, 7 * n))
    change = np.empty((counts.max(), n))
    done = 0
    for k, count in enumerate(counts):
        for lane in range(n):
            first = starts[lane] + done - 1
            total = np.nan
            if first >= 0 and first + count < len(x):
                total = 0.0
                for t in range(uint(count)):
                    step = x[uint(first) + t + uint(1)] - x[uint(first) + t]
                    change[t, lane] = step
                    total += step
            if np.isnan(total):
                missing[lane, k] = True
                for t in range(count):
                    change[t, lane] = 0.0
        done += count
        for band in range(n_bands):
            z = state[band]
            if count:
                _filter_bin(change[:count], coefficients[band], z)
            for lane in range(n):
                energy[band, lane, k] = z[6 * n + lane]
    return energy, missing


@fast_kernel
def _filter_bin(change: Floats, coefficients: Floats, z: Floats) -> None:
    """Three sections in direct form II. `z` holds their six states, then the mean square."""
    gain, a1, a2, c1, c2, d1, d2, b1, b2 = coefficients
    n, weight = _LANES, gain * gain / len(change)
    for i in range(n):
        z[6 * n + i] = 0.0
    for t in range(len(change)):
        for i in range(n):
            u = change[t, i] + _TINY - a1 * z[i] - a2 * z[n + i]
            v = u - z[i] + _TINY - c1 * z[2 * n + i] - c2 * z[3 * n + i]
            w = v - 2 * z[2 * n + i] + z[3 * n + i] + _TINY - d1 * z[4 * n + i] - d2 * z[5 * n + i]
            y = w + b1 * z[4 * n + i] + b2 * z[5 * n + i]
            z[n + i], z[3 * n + i], z[5 * n + i] = z[i], z[2 * n + i], z[4 * n + i]
            z[i], z[2 * n + i], z[4 * n + i] = u, v, w
            z[6 * n + i] += weight * y * y
