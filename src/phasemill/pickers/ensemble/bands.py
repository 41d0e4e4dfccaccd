"""A record's energy in five bands, as running totals from which any window's mean follows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import design
from phasemill.dsp.jit import fast_kernel

Bins = NDArray[np.int64]
Singles = NDArray[np.float32]

# At a time scale of 1. The last band is broad, which keeps an onset sharp.
BANDS_HZ = ((1.0, 4.0), (3.0, 10.0), (8.0, 22.0), (18.0, 45.0), (2.0, 45.0))
MICROSEISM_HZ = 0.7
BIN_S = 0.01
LOWEST_RATE_HZ = 25.0  # slower records leave the upper bands empty, so their time scale is raised
BROAD = len(BANDS_HZ) - 1
HORIZONTAL = len(BANDS_HZ)
"""Add this to a band's number for its horizontal channel."""
_LANES = 16  # three components in five bands, rounded up to fill the vector registers
_P_MOTION_S = 0.25


@lru_cache(maxsize=64)
def _bank(rate_hz: float) -> Floats:
    """Coefficients by section, term and lane. A band above the data's own gives way downwards."""
    bank = np.zeros((3, 6, _LANES))
    bank[:, 0] = 1.0
    for band, (low_hz, high_hz) in enumerate(BANDS_HZ):
        passband = design(min(low_hz, 0.27 * rate_hz), high_hz, rate_hz)
        sections = np.vstack([design(MICROSEISM_HZ, 0.0, rate_hz), passband])
        bank[: len(sections), :, 3 * band : 3 * band + 3] = sections[:, :, None]
    return bank


@fast_kernel
def filter_bank(bank: Floats, data: Floats, usable: Floats) -> Floats:
    """All bands and components side by side, by sample and lane. Gaps come out as zero."""
    out = np.zeros((data.shape[1], _LANES))
    z1, z2 = np.zeros((3, _LANES)), np.zeros((3, _LANES))
    level = np.zeros(3)
    for i in range(data.shape[1]):
        if not usable[i]:
            continue
        if i == 0 or not usable[i - 1]:
            level[:], z1[:], z2[:] = data[:, i], 0.0, 0.0
        for row in range(3):
            for band in range(len(BANDS_HZ)):
                out[i, 3 * band + row] = data[row, i] - level[row]
        for s in range(3):
            for lane in range(_LANES):
                x = out[i, lane]
                y = bank[s, 0, lane] * x + z1[s, lane]
                z1[s, lane] = bank[s, 1, lane] * x - bank[s, 4, lane] * y + z2[s, lane]
                z2[s, lane] = bank[s, 2, lane] * x - bank[s, 5, lane] * y
                out[i, lane] = y
    return out


@fast_kernel
def _totals(lanes: Floats, mix: Floats, axes: Floats, stride: int) -> Floats:
    """Running totals at bin edges: of `mix` on each band's squares, then along each axis."""
    bands, bins = len(BANDS_HZ), len(lanes) // stride
    totals = np.empty((2 * bands + len(axes), bins + 1))
    totals[:, 0] = 0.0
    squares, along = np.zeros(_LANES), np.zeros(len(axes))
    for edge in range(1, bins + 1):
        for i in range((edge - 1) * stride, edge * stride):
            for lane in range(_LANES):
                squares[lane] += lanes[i, lane] ** 2
            z, n, e = lanes[i, 3 * BROAD], lanes[i, 3 * BROAD + 1], lanes[i, 3 * BROAD + 2]
            for axis in range(len(axes)):
                along[axis] += (axes[axis, 0] * z + axes[axis, 1] * n + axes[axis, 2] * e) ** 2
        for band in range(bands):
            z, n, e = squares[3 * band], squares[3 * band + 1], squares[3 * band + 2]
            totals[band, edge] = mix[0, 0] * z + mix[0, 1] * n + mix[0, 2] * e
            totals[bands + band, edge] = mix[1, 0] * z + mix[1, 1] * n + mix[1, 2] * e
        for axis in range(len(axes)):
            totals[2 * bands + axis, edge] = along[axis]
    return totals


@dataclass(frozen=True)
class Bands:
    """Channels are the vertical bands, the horizontal bands, then along and across the P motion."""

    totals: Floats
    counts: Floats
    """The running total of usable samples."""
    stride: int
    """Samples per bin."""
    bin_s: float
    """At a time scale of 1."""
    time_scale: float
    rows: list[int]
    motion: Floats
    """The broad band, by sample and component."""
    axes: Floats
    """Unit vectors along the P motion and across it; none without a P."""

    @property
    def three_component(self) -> bool:
        return 0 in self.rows and len(self.rows) > 1

    @property
    def size(self) -> int:
        return len(self.counts) - 1

    def bins(self, duration_s: float) -> int:
        return max(1, round(duration_s / self.bin_s))


@fast_kernel
def _swing(trace: Floats) -> float:
    """From the lowest sample to the highest; NaN if there is a gap, or no sample."""
    lowest, highest = np.inf, -np.inf
    for value in trace:
        if not np.isfinite(value):
            return np.nan
        lowest, highest = min(lowest, value), max(highest, value)
    return highest - lowest if len(trace) else np.nan


def live_rows(record: Record, first: int, last: int) -> list[int]:
    """The components that move in a window and have no gap in it, where the onset might hide."""
    swings = {row: _swing(record.data[row, first:last]) for row in record.rows}
    if all(swing >= 0 for swing in swings.values()):
        return [row for row, swing in swings.items() if swing > 0]
    lengths = {}
    for row in record.rows:
        finite = np.flatnonzero(np.isfinite(record.data[row]))
        if len(finite):
            window = record.data[row, max(first, finite[0]) : min(last, finite[-1] + 1)]
            if len(window) and np.ptp(window) > 0:  # false if there is a NaN
                lengths[row] = len(window)
    return [row for row, length in lengths.items() if length == max(lengths.values())]


def _p_axes(motion: Floats, rows: list[int]) -> Floats:
    """Unit vectors along the P motion and horizontally across it."""
    if len(rows) < 3 or len(motion) < 2:
        return np.eye(3)[[rows[0], rows[-1]]]
    along = np.linalg.eigh(motion.T @ motion)[1][:, -1]
    azimuth = np.arctan2(along[2], along[1])
    return np.array([along, [0.0, -np.sin(azimuth), np.cos(azimuth)]])


def split_bands(record: Record, rows: list[int], time_scale: float, p_index: int | None) -> Bands:
    """A missing vertical or pair of horizontals is stood in for by what there is."""
    rate_hz = record.rate_hz * time_scale
    data = np.zeros((3, record.size))
    data[rows] = record.data[rows]
    usable = np.isfinite(data).all(axis=0).astype(float)
    lanes = filter_bank(_bank(rate_hz), data, usable)

    horizontals = [row for row in rows if row] or [0]
    mix = np.zeros((2, 3))
    mix[1, horizontals] = 1 / len(horizontals)
    mix[0] = (1, 0, 0) if 0 in rows else mix[1]
    motion, axes = lanes[:, 3 * BROAD : 3 * BROAD + 3], np.zeros((0, 3))
    if p_index is not None:
        axes = _p_axes(motion[p_index : p_index + round(_P_MOTION_S * rate_hz)], rows)

    stride = max(1, round(BIN_S * rate_hz))
    counts = np.concatenate([[0.0], np.cumsum(usable)])[::stride].copy()
    totals = _totals(lanes, mix, axes, stride)
    return Bands(totals, counts, stride, stride / rate_hz, time_scale, rows, motion, axes)
