"""Steim2 (SEED manual 2.4, appendix B), the encoding of most continuous archives.

libmseed chooses a branch for each word, and the processor seldom guesses which. Here every word
takes the same steps. Only sound, big-endian records are read; any other is left to libmseed.
"""

from __future__ import annotations

import numpy as np
from numba import uint64 as uint  # an unsigned index needs no test for wrapping around
from numpy.typing import NDArray

from phasemill.dsp.jit import kernel

Integers = NDArray[np.int64]

_FRAME_WORDS = 16  # the first holds a two-bit code for each
_MOST_DIFFERENCES = 7  # in a word

# By a word's code and its own first two bits: how many differences it holds, and of how many bits.
_COUNTS = np.array([0, 0, 0, 0, 4, 4, 4, 4, -1, 1, 2, 3, 5, 6, 7, -1])  # -1 is undefined
_BITS = np.array([1, 1, 1, 1, 8, 8, 8, 8, 1, 30, 15, 10, 6, 5, 4, 1])


@kernel
def unpack(
    words: NDArray[np.uint32], firsts: Integers, lasts: Integers, counts: Integers
) -> NDArray[np.int32]:
    """The samples of records whose frames lie between two words; none if a record is unsound."""
    samples = np.empty(counts.sum() + _FRAME_WORDS * _MOST_DIFFERENCES, np.int32)
    done = 0
    for first, last, count in zip(firsts, lasts, counts):  # noqa: B905 - Numba's has no `strict`
        if not _unpack_record(words[first:last], count, samples[done:]):
            return samples[:0]
        done += count
    return samples[:done]


@kernel
def _unpack_record(words: NDArray[np.uint32], count: int, out: NDArray[np.int32]) -> bool:
    """Whether the differences lead from the stated first sample to the stated last.

    Up to a frame of samples is written past `count`.
    """
    done = total = 0
    for frame in range(0, len(words) - _FRAME_WORDS + 1, _FRAME_WORDS):
        if done >= count:
            break
        codes = _big_endian(words[frame])
        for place in range(1 if frame else 3, _FRAME_WORDS):
            word = _big_endian(words[uint(frame + place)])
            kind = uint((codes >> 30 - 2 * place & 3) << 2 | word >> 30)
            held, bits = _COUNTS[kind], _BITS[kind]
            if held < 0:
                return False
            # The differences are moved to the top, and once they are used up the rest are zero.
            packed = word << 32 - held * bits << 32
            for k in range(_MOST_DIFFERENCES):
                total += packed >> 64 - bits
                out[uint(done + k)], packed = total, packed << bits
            done += held
    if done < count:
        return False
    level = np.int32(_big_endian(words[1]) - out[0])
    for i in range(count):
        out[i] += level
    return bool(out[count - 1] == np.int32(_big_endian(words[2])))


@kernel
def _big_endian(word: np.uint32) -> np.int64:
    swapped = word << 24 | (word & 0xFF00) << 8 | word >> 8 & 0xFF00 | word >> 24
    return np.int64(np.uint32(swapped))
