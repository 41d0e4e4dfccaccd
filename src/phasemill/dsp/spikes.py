"""Bridge spikes and take out steps, and leave sharp real onsets alone.

A glitch is a few very rough samples with the same calm on both sides of them. An onset, however
sharp, is followed by a coda. Roughness is the size of the second difference.
"""

from __future__ import annotations

import math

import numpy as np
from numba import uint64 as uint  # an unsigned index needs no test for wrapping around

from phasemill.core.record import Floats
from phasemill.dsp.glitches import CLIPPED, SPIKE, STEP, Marks
from phasemill.dsp.jit import fast_kernel, kernel

_BLOCK = 32  # samples that are screened together; glitches closer than this are mended as one
_CORNER = 4.0  # times the background's roughness
_BLATANT = 5.0  # times the ratio: so rough a glitch may also be wide, or ring


def mend_spikes_and_steps(x: Floats, marks: Marks, reach: int, ratio: float) -> int:
    """Mend a trace without NaN in place, judging by `reach` samples on each side.

    Returns the number of glitches.
    """
    if len(x) < _BLOCK + 2:
        return 0
    glitches = _find_spikes_and_steps(x, marks, reach, ratio)
    done, offset = 0, 0.0
    for first, last, calm in glitches.tolist():
        # Next to an end of the trace, a spike's outer corner cannot be seen.
        left = 0 if first == 1 else int(first)
        right = len(x) - 1 if last == len(x) - 2 else int(last)
        wider = max(left - 1, done), min(right + 1, len(x) - 1)
        if abs(x[wider[1]] - x[wider[0]]) < 0.5 * abs(x[right] - x[left]):
            left, right = wider  # noise hid one of a spike's corners, and the rest is no step
        if left < done:
            continue
        x[done:left] -= offset
        offset, done = _bridge(x, marks, left, right, calm, offset), right
    if offset:
        x[done:] -= offset
    return len(glitches) + _mend_small_steps(x, marks, reach, 0.8 * ratio)


def _mend_small_steps(x: Floats, marks: Marks, reach: int, ratio: float) -> int:
    """A step too small to be rough still rings a filter. It shows as one outlying difference."""
    steps = {int(at): size for at, size in _find_small_steps(x, marks, reach, ratio).tolist()}
    if steps:
        at = sorted(steps)
        x[at[0] :] -= np.repeat(np.cumsum([steps[i] for i in at]), np.diff([*at, len(x)]))
        marks[at] = STEP
    return len(steps)


@kernel
def _find_small_steps(x: Floats, marks: Marks, reach: int, ratio: float) -> Floats:
    """A row for each: the first sample at the new level, and the size."""
    means, peaks = _block_roughness(x, np.bool_(False))
    steps, found = np.empty((len(means), 2)), 0
    for k in range(2, len(means) - 2):
        around = max(means[k - 2] + means[k - 1], means[k + 1] + means[k + 2]) / 2
        if peaks[k] > 1.15 * ratio * around:
            first, last = max(k * _BLOCK - reach, 0), min((k + 1) * _BLOCK + reach, len(x))
            at, size = _lone_step(x[first:last], ratio)
            if at and not marks[first : last - 1].any():
                steps[found, 0], steps[found, 1] = first + at, size
                found += 1
    return steps[:found]


@kernel
def _lone_step(x: Floats, ratio: float) -> tuple[int, float]:
    """Where a step lies between two equally calm stretches, and its size; (0, 0) if none does."""
    change = x[1:] - x[:-1]
    change -= np.median(change)
    peak, others = 0, 0.0
    for i in range(1, len(change)):
        others = max(others, min(abs(change[i]), abs(change[peak])))
        peak = i if abs(change[i]) > abs(change[peak]) else peak
    if not 16 <= peak < len(change) - 16:
        return 0, 0.0
    before, after = change[:peak].std(), change[peak + 1 :].std()
    lesser, greater = min(before, after), max(before, after)
    alone = abs(change[peak]) > ratio * greater and others < 4.5 * lesser
    # The level must have moved for good, as it has not after a spike or a swing.
    level = np.cumsum(change[peak - 6 : peak + 6])
    shift = level[6:].mean() - level[:6].mean()
    if alone and greater < 1.7 * lesser and 0.7 < shift / change[peak] < 1.3:
        return peak + 1, (shift + change[peak]) / 2
    return 0, 0.0


@kernel
def _find_spikes_and_steps(x: Floats, marks: Marks, reach: int, ratio: float) -> Floats:
    """A row from `_glitch_around` for each."""
    means, peaks = _block_roughness(x, np.bool_(True))
    glitches = np.empty((len(means), 3))
    found = done = 0
    for k in range(len(means)):
        calmest = means[k]
        for other in range(max(k - 2, 0), min(k + 3, len(means))):
            calmest = min(calmest, means[other])
        if not peaks[k] > ratio * calmest:
            continue
        at = max(k * _BLOCK - reach, 0)
        rough = _roughness(x[at : (k + 1) * _BLOCK + reach + 2])
        first, end = max(k * _BLOCK, done) + 1 - at, min((k + 1) * _BLOCK + 1 - at, len(rough))
        peak = first
        for i in range(first, end):
            peak = i if rough[i] > rough[peak] else peak
        if first < end:
            left, right, calm = _glitch_around(rough, marks[at:], done + 1 - at, peak, reach, ratio)
            if right > left:
                done = at + right
                glitches[found, 0], glitches[found, 1], glitches[found, 2] = at + left, done, calm
                found += 1
    return glitches[:found]


@kernel
def _roughness(x: Floats) -> Floats:
    """The size of the second difference about each sample but the last; 0 for the first."""
    rough = np.zeros(len(x) - 1)
    for i in range(len(x) - 2):
        rough[i + 1] = abs(x[i] - 2 * x[i + 1] + x[i + 2])
    return rough


@fast_kernel
def _block_roughness(x: Floats, second: bool | np.bool_) -> tuple[Floats, Floats]:
    """The mean and the greatest roughness in each block. The last block ends with the trace.

    Unless `second`, it is of first differences, less the block's own slope.
    """
    n_blocks = (len(x) - 3) // _BLOCK + 1
    means, peaks = np.empty(n_blocks), np.empty(n_blocks, np.int64)
    for k in range(n_blocks):
        at = uint(min(k * _BLOCK, len(x) - 2 - _BLOCK))
        slope = (x[at + uint(_BLOCK)] - x[at]) / _BLOCK
        total, peak = 0.0, np.int64(0)  # as bits, which sort like the floats and vectorise
        for j in range(uint(_BLOCK)):
            a, b, c = x[at + j], x[at + j + uint(1)], x[at + j + uint(2)]
            rough = abs(b - a - (c - b if second else slope))
            total, peak = total + rough, max(peak, np.float64(rough).view(np.int64))
        means[k], peaks[k] = total / _BLOCK, peak
    return means, peaks.view(np.float64)


@kernel
def _background(rough: Floats) -> float:
    """The standard deviation behind absolute values, untouched by a few outliers."""
    mean = np.inf
    for _ in range(3):
        total, count = 0.0, 0
        for value in rough:
            if value <= 5 * mean:
                total, count = total + value, count + 1
        if total == 0 and mean < np.inf:  # a quiet channel, whose outliers are single counts
            break
        mean = total / max(count, 1)
    return 1.25 * mean


@kernel
def _glitch_around(
    rough: Floats, marks: Marks, earliest: int, peak: int, reach: int, ratio: float
) -> tuple[int, int, float]:
    """The sound samples on either side of a glitch and the calm around it; (0, 0, 0) if none."""
    before = _background(rough[max(peak - reach, 1) : max(peak - 2, 1)])
    after = _background(rough[peak + 3 : peak + reach])
    calm = max(before, after)
    if not rough[peak] > ratio * calm:
        return 0, 0, 0.0
    # Beside a huge glitch, a sample that is rough by chance is not part of it.
    corner = max(_CORNER * calm, min(0.02 * rough[peak], ratio * calm))
    left = right = peak
    corners = sharp = 0
    for i in range(max(peak - _BLOCK, earliest, 1), min(peak + _BLOCK, len(rough))):
        if rough[i] > corner:
            left, right = min(left, i), max(right, i)
            corners, sharp = corners + 1, sharp + (rough[i] > 0.25 * rough[peak])
    # A short real pulse is band-limited: it swells and fades, where a glitch has hard edges.
    edges = min(rough[left], rough[right]) / rough[peak]
    if rough[peak] > _BLATANT * ratio * calm:
        is_glitch = corners <= 14 and (sharp <= 4 or edges > 0.1)
    else:
        shoulders = rough[max(left - 4, 0) : left].sum() + rough[right + 1 : right + 5].sum()
        is_glitch = corners <= 4 and (right - left <= 2 or edges > 0.6)
        is_glitch &= shoulders < 8 * 1.7 * calm and not after > 2 * before > 0
    if left == right and 1 < peak < len(rough) - 1:  # one corner alone is the start of a ramp
        is_glitch &= rough[peak - 1] + rough[peak + 1] > 0.5 * rough[peak]
    for mark in marks[max(peak - reach, 0) : peak + reach]:
        is_glitch &= mark != CLIPPED
    if not is_glitch:
        return 0, 0, 0.0
    return (left - 1, right + 1, calm) if left == right else (left, right, calm)


def _bridge(x: Floats, marks: Marks, left: int, right: int, calm: float, offset: float) -> float:
    """Draw a line between two samples. Returns `offset` plus any step between them."""
    start = x[left] - offset
    # Slopes are taken just outside the glitch; at the end of a trace one side must do.
    before, after = min(left, 4), min(len(x) - 1 - right, 4)
    rise = (start - x[left - before] if before else 0.0) + x[right + after] - x[right]
    expected = rise / max(before + after, 1) * (right - left)
    step = x[right] - x[left] - expected
    stepped = abs(step) > _CORNER * calm * math.sqrt(right - left) or right - left == 1
    slope = (expected if stepped else x[right] - x[left]) / (right - left)
    x[left:right] = start + slope * np.arange(right - left)
    marks[left + 1 : max(right, left + 2)] = STEP if stepped else SPIKE
    return offset + step if stepped else offset
