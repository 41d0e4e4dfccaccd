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
from phasemill.dsp.jit import fast_kernel, kernel

Singles = NDArray[np.float32]
Band = tuple[float, float]

_LANES = 32
_BINS_AT_ONCE = 16
_TINY = np.float32(1e-30)  # keeps a dying filter state from going subnormal, which is slow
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
) -> Singles:
    """Energies by band and bin, the first bin beginning `start_s` after the first sample.

    NaN in bins that touch a gap and while the filter settles after one. Where seconds do not
    hold a whole number of samples, a bin's edges may be one sample off.
    """
    warm_up = warm_up_s(bands_hz) * bins_per_s
    starts, counts = _lanes(rate_hz, start_s, n_bins, bins_per_s, warm_up)
    lanes = _filter_lanes(x, starts, counts, warm_up, _coefficients(tuple(bands_hz), rate_hz))
    energy, missing = (
        lanes[:-1, warm_up : warm_up + n_bins],
        np.isnan(lanes[-1, : warm_up + n_bins]),
    )
    has_gaps = missing.any()
    for band, row in zip(bands_hz, energy, strict=True):
        if not fits(band, rate_hz):
            row[:] = np.nan
        elif has_gaps:
            settling = math.ceil(_SETTLING_CYCLES / band[0] * bins_per_s)
            so_far = np.cumsum(missing)
            row[so_far[warm_up:] > so_far[warm_up - settling - 1 :][:n_bins]] = np.nan
    return energy


@lru_cache(maxsize=16)
def _lanes(
    rate_hz: float, start_s: float, n_bins: int, bins_per_s: int, warm_up: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first sample of each lane, and how many samples each of a lane's bins has."""
    per_lane = math.ceil(n_bins / _LANES / bins_per_s) * bins_per_s
    starts, edges = (
        np.ceil((start_s + bins / bins_per_s) * rate_hz - 1e-3).astype(np.int64)
        for bins in (np.arange(_LANES) * per_lane - warm_up, np.arange(-warm_up, per_lane + 1))
    )
    return starts, np.diff(edges)


@lru_cache(maxsize=256)
def _coefficients(bands_hz: tuple[Band, ...], rate_hz: float) -> Singles:
    """Per band: each section's damping and stiffness, then the weights that give the output."""
    rows = []
    for band in bands_hz:
        cascade = np.vstack([sections(band, rate_hz), [1, 0, 0, 1, 0, 0]])[:3]
        springs = [value for *_, a1, a2 in cascade for value in (1 - a2, 1 + a1 + a2)]
        b0, b1, b2 = cascade[2, :3] * cascade[0, 0] * cascade[1, 0]
        rows.append([*springs, b0, b0 - b2, b0 + b1 + b2])
    return np.array(rows, np.float32)


@kernel
def _filter_lanes(
    x: Floats,
    starts: NDArray[np.int64],
    counts: NDArray[np.int64],
    warm_up: int,
    coefficients: Singles,
) -> Singles:
    """Energies by band and bin, and an extra band that is NaN where samples are missing.

    Bin k of every lane has `counts[k]` samples; one without any repeats the bin before.
    The warm-up of each lane but the first covers bins of the lane before, and is dropped.
    The filters are fed differences, which is one of the high-pass's four zeros, so that neither
    an offset nor the jump across a gap sets them ringing.
    """
    n_bands, n = len(coefficients), _LANES
    per_lane = len(counts) - warm_up
    energy = np.empty((n_bands + 1, warm_up + n * per_lane), np.float32)
    state = _aligned_zeros(n_bands, 8 * n)
    change = _aligned_zeros(_BINS_AT_ONCE * counts.max(), n)
    done = 0
    for group in range(0, len(counts), _BINS_AT_ONCE):
        bins = range(group, min(group + _BINS_AT_ONCE, len(counts)))
        size = counts[bins.start : bins.stop].sum()
        for lane in range(n):
            first = starts[lane] + done
            if first > 0 and first + size <= len(x):
                previous = x[first - 1]
                for t, value in enumerate(x[first : first + size]):
                    change[uint(t), lane], previous = value - previous, value
            else:
                for i in range(first, first + size):
                    change[i - first, lane] = x[i] - x[i - 1] if 0 < i < len(x) else np.nan
        done, t = done + size, 0
        for k in bins:
            _filter_bin(change, t, t + counts[k], coefficients, state)
            t += counts[k]
            for band in range(n_bands + 1):
                for lane in range(n if k >= warm_up else 1):
                    value = state[band, 6 * n + lane] if band < n_bands else state[0, 7 * n + lane]
                    energy[band, uint(lane * per_lane + k)] = value
    return energy


@kernel
def _aligned_zeros(rows: int, columns: int) -> Singles:
    """A vector that straddles two of the cache's 64-byte lines takes twice as long to move."""
    room = np.zeros(rows * columns + 16, np.float32)
    first = -np.int64(room.ctypes.data) % 64 // room.itemsize
    return room[first : first + rows * columns].reshape(rows, columns)


@fast_kernel
def _filter_bin(change: Singles, first: int, last: int, w: Singles, z: Singles) -> None:
    """Advance every band and lane by one bin, with the `_coefficients` w.

    Each section is a damped spring with a position and a speed, a form that stays exact in single
    precision. A band's row of `z` holds those six, the mean square, and the sum of its input.
    """
    if first == last:
        return
    n, zero, share = _LANES, np.float32(0), np.float32(1 / (last - first))
    for band in range(uint(len(z))):
        for i in range(6 * n, 8 * n):
            z[band, i] = zero
    for t in range(uint(first), uint(last)):
        for band in range(uint(len(z))):  # the bands take turns, so none waits for its last step
            c1, k1, c2, k2 = w[band, 0], w[band, 1], w[band, 2], w[band, 3]
            c3, k3 = w[band, 4], w[band, 5]
            of_force, of_speed, of_position = w[band, 6], w[band, 7], w[band, 8]
            for i in range(n):
                p1, v1, p2, v2 = z[band, i], z[band, n + i], z[band, 2 * n + i], z[band, 3 * n + i]
                p3, v3, push = z[band, 4 * n + i], z[band, 5 * n + i], change[t, i]
                v1 += (push if push == push else zero) + _TINY - c1 * v1 - k1 * p1
                force2 = v1 + _TINY - c2 * v2 - k2 * p2
                force3 = force2 + _TINY - c3 * v3 - k3 * p3
                y = of_force * force3 + of_speed * v3 + of_position * p3
                z[band, i], z[band, n + i] = p1 + v1, v1
                z[band, 2 * n + i], z[band, 3 * n + i] = p2 + (v2 + force2), v2 + force2
                z[band, 4 * n + i], z[band, 5 * n + i] = p3 + (v3 + force3), v3 + force3
                z[band, 6 * n + i] += share * y * y
                z[band, 7 * n + i] += push
