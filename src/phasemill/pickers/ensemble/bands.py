"""A record's energy in five bands, as running totals from which any window's mean follows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import uint64 as uint  # an unsigned index needs no test for wrapping around
from numpy.typing import NDArray

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import design
from phasemill.dsp.jit import fast_kernel, kernel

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
    out, n = np.empty((data.shape[1], _LANES)), _LANES
    # Rows of one flat array, so that the compiler sees no overlap: the coefficients, each
    # component's share in each lane, and two states for each section.
    k, shares, states = np.zeros(27 * n), 18 * n, 21 * n
    for i, value in enumerate(bank.ravel()):
        k[i] = value
    for lane in range(3 * len(BANDS_HZ)):
        k[shares + lane % 3 * n + lane] = 1.0
    level = 0.0, 0.0, 0.0
    for i in range(len(out)):
        if not usable[i]:
            out[i], k[states:] = 0.0, 0.0
            continue
        if i == 0 or not usable[i - 1]:
            level = data[0, i], data[1, i], data[2, i]
        up, north, east = data[0, i] - level[0], data[1, i] - level[1], data[2, i] - level[2]
        for lane in range(n):
            x = k[shares + lane] * up + k[shares + n + lane] * north
            x += k[shares + 2 * n + lane] * east
            for section in range(3):
                b, z = 6 * n * section + lane, states + 2 * n * section + lane
                y = k[b] * x + k[z]
                k[z] = k[b + n] * x - k[b + 4 * n] * y + k[z + n]
                k[z + n], x = k[b + 2 * n] * x - k[b + 5 * n] * y, y
            out[i, lane] = x
    return out


@fast_kernel
def _totals(lanes: Floats, mix: Floats, axes: Floats, stride: int) -> Floats:
    """Running totals at bin edges: of `mix` on each band's squares, then along each axis."""
    bands, bins = len(BANDS_HZ), len(lanes) // stride
    totals = np.empty((2 * bands + len(axes), bins + 1))
    totals[:, 0] = 0.0
    (a, b, c), (d, f, g) = mix
    for band in range(bands):
        z = n = e = 0.0
        edge, left = uint(1), stride
        for i in range(bins * stride):
            z, n = z + lanes[i, 3 * band] ** 2, n + lanes[i, 3 * band + 1] ** 2
            e += lanes[i, 3 * band + 2] ** 2
            totals[band, edge] = a * z + b * n + c * e
            totals[bands + band, edge] = d * z + f * n + g * e
            edge, left = (edge, left - 1) if left > 1 else (edge + uint(1), stride)
    for axis, (a, b, c) in enumerate(axes):
        along, edge, left = 0.0, uint(1), stride
        for i in range(bins * stride):
            z, n, e = lanes[i, 3 * BROAD], lanes[i, 3 * BROAD + 1], lanes[i, 3 * BROAD + 2]
            along += (a * z + b * n + c * e) ** 2
            totals[2 * bands + axis, edge] = along
            edge, left = (edge, left - 1) if left > 1 else (edge + uint(1), stride)
    return totals


@kernel
def _usable(data: Floats, stride: int) -> tuple[Floats, Floats]:
    """1 for each sample without a gap, and the running total of those at bin edges."""
    usable, counts = np.empty(data.shape[1]), np.zeros(data.shape[1] + 1)
    for i in range(len(usable)):
        usable[i] = np.isfinite(data[0, i]) & np.isfinite(data[1, i]) & np.isfinite(data[2, i])
    total = 0.0
    for i in range(len(usable)):
        total += usable[i]
        counts[i + 1] = total
    return usable, counts[::stride].copy()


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
    stride = max(1, round(BIN_S * rate_hz))
    data = np.array(record.data, np.float64, order="C")
    for row in {0, 1, 2}.difference(rows):
        data[row] = 0.0
    usable, counts = _usable(data, stride)
    lanes = filter_bank(_bank(rate_hz), data, usable)

    horizontals = [row for row in rows if row] or [0]
    level = [(row in horizontals) / len(horizontals) for row in range(3)]
    mix = np.array([[1.0, 0.0, 0.0] if 0 in rows else level, level])
    motion, axes = lanes[:, 3 * BROAD : 3 * BROAD + 3], np.zeros((0, 3))
    if p_index is not None:
        axes = _p_axes(motion[p_index : p_index + round(_P_MOTION_S * rate_hz)], rows)

    totals = _totals(lanes, mix, axes, stride)
    return Bands(totals, counts, stride, stride / rate_hz, time_scale, rows, motion, axes)
