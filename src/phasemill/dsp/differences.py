"""Samples back from their stored differences."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel


@kernel
def add_up(differences: NDArray[np.int32], bias: int, skip: int, out: Floats) -> None:
    """Fill `out` with the unbiased running sum from index `skip` on, wrapping at 32 bits."""
    total = -bias * skip
    for i in range(skip):
        total += differences[i]
    wanted = differences[skip:]
    for i in range(len(out)):
        total += wanted[i] - bias
        out[i] = np.int32(total)
