"""Find clipping, fill values, spikes and steps in a trace, and mend what can be mended.

Each rule looks only at the seconds around a sample and compares like with like, so neither the
gain nor the place where a window was cut changes the verdict.
"""

from __future__ import annotations

import math

import numpy as np
from numba import uint64 as uint  # an unsigned index needs no test for wrapping around
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.jit import fast_kernel, kernel

Marks = NDArray[np.uint8]

KINDS = ("", "clipped", "flat", "spike", "step", "not_finite", "precursor")
CLIPPED, FLAT, SPIKE, STEP, NOT_FINITE, PRECURSOR = range(1, len(KINDS))

_LARGEST = 1e15  # beyond this a float is a fill value or garbage, and its square would overflow
_MAGNITUDE = 2**63 - 1  # all bits but the sign

_SHORTEST_FLAT = 8  # samples; a shorter fill is bridged as a spike
# What is less likely than this is not chance.
_LOG_CHANCE_FLAT, _LOG_CHANCE_RAIL = -25.0, -16.0

_BLOCK = 32  # samples that are screened together; glitches closer than this are mended as one
_CORNER = 4.0  # times the background's roughness
_BLATANT = 5.0  # times the ratio: so rough a glitch may also be wide, or ring


def runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The first index, and the one after the last, of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


@kernel
def mark_clipping(x: Floats, marks: Marks, block: int, clip_counts: float) -> tuple[int, bool]:
    """Mark samples on a rail, judged over two blocks on each side, and make absurd ones NaN.

    Returns how many blocks are clipped, and whether there are NaN.
    """
    n_blocks = (len(x) + block - 1) // block
    highs, lows = np.empty(n_blocks), np.empty(n_blocks)
    absurd = False
    for k in range(n_blocks):
        lows[k], highs[k] = _extremes(x[k * block : (k + 1) * block])
        if not -_LARGEST < lows[k] <= highs[k] < _LARGEST:
            absurd, lows[k], highs[k] = True, np.inf, -np.inf
            for i in range(k * block, min((k + 1) * block, len(x))):
                if abs(x[i]) < _LARGEST:
                    lows[k], highs[k] = min(lows[k], x[i]), max(highs[k], x[i])
                else:
                    x[i], marks[i] = np.nan, NOT_FINITE
    found = 0
    for k in range(n_blocks):
        top, bottom = highs[k], lows[k]
        for other in range(max(k - 2, 0), min(k + 3, n_blocks)):
            top, bottom = max(top, highs[other]), min(bottom, lows[other])
        counts = top == np.floor(top) and bottom == np.floor(bottom)
        if counts and top - bottom < 500:
            continue
        around = x[max(k - 2, 0) * block : (k + 3) * block]
        upper = top if highs[k] == top and _is_rail(around, top) else np.inf
        lower = bottom if lows[k] == bottom and _is_rail(around, bottom) else -np.inf
        # The anti-alias filter rounds off the rails of a 24-bit recorder and overshoots them.
        if counts and top - bottom > clip_counts and max(top, -bottom) < 2 * clip_counts:
            upper, lower = min(upper, clip_counts), max(lower, -clip_counts)
        if highs[k] >= upper or lows[k] <= lower:
            found += 1
            for i in range(k * block, min((k + 1) * block, len(x))):
                if x[i] >= upper or x[i] <= lower:
                    marks[i] = CLIPPED
    return found, absurd


@kernel
def _extremes(x: Floats) -> tuple[float, float]:
    """The least and greatest value; one is NaN if any sample is.

    Floats sort like their bits read as integers, once the negative ones are reversed, and the
    compiler puts a search among integers into vector lanes.
    """
    bits = x.view(np.int64)
    low, high = _MAGNITUDE, -_MAGNITUDE
    for i in range(len(bits)):
        key = bits[i] ^ (bits[i] >> 63 & _MAGNITUDE)
        low, high = min(low, key), max(high, key)
    low, high = low ^ (low >> 63 & _MAGNITUDE), high ^ (high >> 63 & _MAGNITUDE)
    return np.int64(low).view(np.float64), np.int64(high).view(np.float64)


@kernel
def _is_rail(x: Floats, level: float) -> bool:
    """Whether an extreme value cuts the waves off, and is neither a gentle crest nor a fill."""
    hits = 0
    for i in range(len(x)):
        hits += x[i] == level
    if hits < 3 or level == 0:
        return False
    nearest, farthest, quantum = np.inf, 0.0, np.inf
    drop, edges, pairs = 0.0, 0, 0
    for i in range(1, len(x)):
        distance, change = abs(x[i] - level), abs(x[i] - x[i - 1])
        if distance > 0:
            nearest, farthest = min(nearest, distance), max(farthest, distance)
        if x[i] == level and x[i - 1] == level:
            pairs += 1
        elif (x[i] == level or x[i - 1] == level) and change > 0:
            drop, edges = drop + change, edges + 1
    if pairs == 0 or edges == 0 or farthest < 2 * nearest:
        return False
    # The smallest distance between values stands for one count, whatever the units.
    for i in range(0, len(x), max(len(x) // 32, 1)):
        for value in x:
            if 0 < abs(value - x[i]) < quantum:
                quantum = abs(value - x[i])
    # Each further sample that lands on the level by chance does so against these odds.
    odds = drop / edges / quantum
    return farthest > 500 * quantum and odds > 10 and (1 - hits) * math.log(odds) < _LOG_CHANCE_RAIL


@kernel
def mark_flat_runs(x: Floats, marks: Marks, always: int) -> int:
    """Turn constant runs into NaN: those of `always` samples, and any too long to be chance."""
    found, i, stride = 0, 0, _SHORTEST_FLAT // 2
    while i + stride < len(x):
        if x[i] != x[i + stride]:
            i += stride
            continue
        first, last = i, i + 1
        while first > 0 and x[first - 1] == x[i]:
            first -= 1
        while last < len(x) and x[last] == x[i]:
            last += 1
        i = max(last, i + stride)
        if last - first < _SHORTEST_FLAT:
            continue
        if last - first < always:
            # A quiet channel repeats its values often, and then a long run means little.
            repeats, seen = 1, 2
            for j in range(max(first - 100, 1), min(last + 100, len(x))):
                if j < first or j > last:
                    repeats, seen = repeats + (x[j] == x[j - 1]), seen + 1
            by_chance = (last - first - 1) * math.log(repeats / seen) > _LOG_CHANCE_FLAT
            if seen > 2 and (by_chance or marks[first] == CLIPPED):
                continue
        for j in range(first, last):
            x[j], marks[j] = np.nan, FLAT
        found += 1
    return found


def mend_spikes_and_steps(x: Floats, marks: Marks, reach: int, ratio: float) -> int:
    """Bridge spikes and take out steps in a trace without NaN. Returns how many.

    Roughness is the size of the second difference. A glitch is a few very rough samples with the
    same calm for `reach` samples on both sides. An onset, however sharp, is followed by a coda.
    """
    if len(x) < _BLOCK + 2:
        return 0
    glitches = _find_spikes_and_steps(x, marks, reach, ratio)
    done, offset = 0, 0.0
    for first, last, calm in glitches.tolist():
        # Next to an end of the trace, a spike's outer corner cannot be seen.
        left = 0 if first == 1 else int(first)
        right = len(x) - 1 if last == len(x) - 2 else int(last)
        x[done:left] -= offset
        offset, done = _bridge(x, marks, left, right, calm, offset), right
    if offset:
        x[done:] -= offset
    return len(glitches)


@kernel
def _find_spikes_and_steps(x: Floats, marks: Marks, reach: int, ratio: float) -> Floats:
    """A row from `_glitch_around` for each."""
    means, peaks = _block_roughness(x)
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
def _block_roughness(x: Floats) -> tuple[Floats, Floats]:
    """The mean and the greatest roughness in each block. The last block ends with the trace."""
    n_blocks = (len(x) - 3) // _BLOCK + 1
    means, peaks = np.empty(n_blocks), np.empty(n_blocks, np.int64)
    for k in range(n_blocks):
        at = uint(min(k * _BLOCK, len(x) - 2 - _BLOCK))
        total, peak = 0.0, 0
        for j in range(uint(_BLOCK)):
            rough = abs(x[at + j] - 2 * x[at + j + uint(1)] + x[at + j + uint(2)])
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
