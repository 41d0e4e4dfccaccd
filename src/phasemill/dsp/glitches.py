"""Find clipping and fill values in a trace, and mark each sample with its kind of glitch.

Each rule looks only at the seconds around a sample and compares like with like, so neither the
gain nor the place where a window was cut changes the verdict.
"""

from __future__ import annotations

import math

import numpy as np
from numba import uint64 as uint  # an unsigned index needs no test for wrapping around
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel

Marks = NDArray[np.uint8]

KINDS = ("", "clipped", "flat", "spike", "step", "not_finite", "precursor")
CLIPPED, FLAT, SPIKE, STEP, NOT_FINITE, PRECURSOR = range(1, len(KINDS))

_LARGEST = 1e15  # beyond this a float is a fill value or garbage, and its square would overflow
_MAGNITUDE = 2**63 - 1  # all bits but the sign

_SHORTEST_FLAT = 8  # samples; a shorter fill is bridged as a spike
# What is less likely than this is not chance.
_LOG_CHANCE_FLAT, _LOG_CHANCE_RAIL = -25.0, -16.0


def runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The first index, and the one after the last, of each run of True."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


@kernel
def mark_clipping(x: Floats, marks: Marks, block: int, clip_counts: float) -> tuple[int, bool]:
    """Mark samples on a rail, judged over two blocks on each side, and make absurd ones NaN.

    Returns how many blocks are clipped, and whether there are NaN.
    """
    n_blocks = (len(x) + block - 1) // block
    highs, lows = np.empty(n_blocks), np.empty(n_blocks)
    absurd, bits = False, x.view(np.int64)
    for k in range(n_blocks):
        lows[k], highs[k] = _extremes(bits, k * block, min((k + 1) * block, len(x)))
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
        first, last = max(k - 2, 0) * block, min((k + 3) * block, len(x))
        upper, lower = np.inf, -np.inf
        if highs[k] == top and _hits(x, first, last, top) > 2:
            upper = top if _is_rail(x[first:last], top) else upper
        if lows[k] == bottom and _hits(x, first, last, bottom) > 2:
            lower = bottom if _is_rail(x[first:last], bottom) else lower
        # The anti-alias filter rounds off the rails of a 24-bit recorder and overshoots them.
        # Waves swing both ways, which a jump to full scale does not.
        if counts and min(top, -bottom) > clip_counts / 8 and max(top, -bottom) < 2 * clip_counts:
            upper, lower = min(upper, clip_counts), max(lower, -clip_counts)
        if highs[k] >= upper or lows[k] <= lower:
            found += 1
            for i in range(k * block, min((k + 1) * block, len(x))):
                if x[i] >= upper or x[i] <= lower:
                    marks[i] = CLIPPED
    return found, absurd


@kernel
def _extremes(bits: NDArray[np.int64], first: int, last: int) -> tuple[float, float]:
    """The least and greatest of some floats, given as bits; one is NaN if any sample is.

    Floats sort like their bits read as integers, once the negative ones are reversed, and the
    compiler puts a search among integers into vector lanes.
    """
    low, high = _MAGNITUDE, -_MAGNITUDE
    for i in range(uint(first), uint(last)):
        key = bits[i] ^ (bits[i] >> 63 & _MAGNITUDE)
        low, high = min(low, key), max(high, key)
    low, high = low ^ (low >> 63 & _MAGNITUDE), high ^ (high >> 63 & _MAGNITUDE)
    return np.int64(low).view(np.float64), np.int64(high).view(np.float64)


@kernel
def _hits(x: Floats, first: int, last: int, level: float) -> int:
    hits = 0
    for i in range(uint(first), uint(last)):
        hits += x[i] == level
    return hits


@kernel
def _is_rail(x: Floats, level: float) -> bool:
    """Whether an extreme value cuts the waves off, and is neither a gentle crest nor a fill."""
    if level == 0:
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
    odds, hits = drop / edges / quantum, _hits(x, 0, len(x), level)
    return farthest > 500 * quantum and odds > 10 and (1 - hits) * math.log(odds) < _LOG_CHANCE_RAIL


@kernel
def mark_flat_runs(x: Floats, marks: Marks, always: int) -> int:
    """Turn constant runs into NaN: those of `always` samples, and any too long to be chance."""
    found, i, stride = 0, 0, _SHORTEST_FLAT // 2
    while i + stride < len(x):
        at = uint(i)  # two samples often agree by chance, and three seldom
        if abs(x[at + uint(stride)] - x[at]) + abs(x[at + uint(stride // 2)] - x[at]) != 0:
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
