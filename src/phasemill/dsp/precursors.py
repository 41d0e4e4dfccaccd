"""Damp the ringing that a recorder's zero-phase anti-alias filter puts before a sharp onset.

The ringing lies at the filter's corner, near the Nyquist frequency. Scherbaum's inverse filter
removes it exactly but needs the recorder's coefficients. This takes the other remedy that
Küperkoch, Meier and Diehl (2011) name, a low-pass, and applies it only where ringing leads up to
an onset, so that the onset and all other samples stay as they are.
"""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp.glitches import PRECURSOR, Marks
from phasemill.dsp.jit import fast_kernel, kernel

_LEAD = 32  # samples of ringing that are damped
_NEAR = 8  # the last of them, on which the verdict rests
_JUMP = 15.0  # times the noise: a weaker onset's ringing is lost in it

# Two pairs of zeros, at 0.8 and 0.92 of the Nyquist frequency, where recorders have their corner.
_NOTCH = np.poly(np.exp(1j * np.pi * np.array([0.8, -0.8, 0.92, -0.92]))).real.copy()
_NOTCH /= _NOTCH.sum()


@fast_kernel
def _slopes(x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The trace without ringing, the size of its differences, and their mean and peak by block."""
    smooth, slope = x.copy(), np.empty(len(x) - 1)
    for i in range(len(x) - 4):
        outer, inner = x[i] + x[i + 4], x[i + 1] + x[i + 3]
        smooth[i + 2] = _NOTCH[0] * outer + _NOTCH[1] * inner + _NOTCH[2] * x[i + 2]
    for i in range(len(slope)):
        slope[i] = abs(smooth[i + 1] - smooth[i])
    means, peaks = np.zeros(len(slope) // _LEAD), np.zeros(len(slope) // _LEAD)
    for block in range(len(means)):
        total = peak = 0.0
        for value in slope[block * _LEAD : (block + 1) * _LEAD]:
            total, peak = total + value, max(peak, value)
        means[block], peaks[block] = total / _LEAD, peak
    return smooth, slope, means, peaks


@kernel
def damp_precursors(x: Floats, marks: Marks) -> int:
    """Mend a trace without NaN in place. Returns how many stretches were changed."""
    if len(x) < 5 * _LEAD:
        return 0
    smooth, slope, means, peaks = _slopes(x)
    damped, jumped = 0, False
    for block in range(3, len(means)):
        noise = max(means[block - 3], means[block - 2])
        calm_before, jumped = not jumped, peaks[block] > _JUMP * noise
        if not (jumped and calm_before):
            continue
        first = block * _LEAD
        jump = first + _first_above(slope[first:], _JUMP * noise)
        # Ringing is a few percent of the first swings, so a tenth of them is the onset itself.
        ahead = slope[jump - _NEAR : jump + 2 * _NEAR]
        onset = jump - _NEAR + _first_above(ahead, 0.1 * ahead.max()) + 1
        near = slice(onset - 2 - _NEAR, onset - 2)  # the notch sees the onset two samples ahead
        far = slice(first - 3 * _LEAD, first - _LEAD)
        ringing = x[near] - smooth[near]
        alternates = (ringing[1:] * ringing[:-1]).sum() < -0.5 * (ringing * ringing).sum()
        # A weak real arrival before the strong one would also have lower frequencies.
        pure = slope[near].mean() < 2 * noise + 0.15 * ringing.std()
        if alternates and pure and ringing.std() > 3 * (x[far] - smooth[far]).std():
            for i in range(onset - _LEAD, onset):
                x[i], marks[i] = smooth[i], PRECURSOR
            damped += 1
    return damped


@kernel
def _first_above(values: Floats, level: float) -> int:
    for i in range(len(values)):
        if values[i] > level:
            return i
    return 0
