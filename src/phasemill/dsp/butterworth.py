"""Butterworth filters, designed here because importing scipy.signal costs each job a second."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel

# Above this share of the sampling rate, the recorder's anti-alias filter is the upper corner.
HIGHEST_CORNER = 0.45


@lru_cache(maxsize=512)
def design(low_hz: float, high_hz: float, rate_hz: float, order: int = 2) -> Floats:
    """Second-order sections (b0, b1, b2, 1, a1, a2) of a high-pass, then a low-pass.

    `order` is even. A corner of 0, or an upper corner near the Nyquist frequency, is left out.
    """
    if order < 2 or order % 2:
        raise ValueError(f"the filter order must be even and at least 2, not {order}")
    corners = [(min(low_hz, HIGHEST_CORNER * rate_hz), True)] if low_hz > 0 else []
    if 0 < high_hz < HIGHEST_CORNER * rate_hz:
        corners.append((high_hz, False))
    sections = []
    for corner_hz, highpass in corners:
        k = math.tan(math.pi * corner_hz / rate_hz)
        for pair in range(order // 2):
            damping = 2 * math.sin(math.pi * (2 * pair + 1) / (2 * order))
            a0 = 1 + damping * k + k * k
            b = (1.0, -2.0, 1.0) if highpass else (k * k, 2 * k * k, k * k)
            a = (a0, 2 * (k * k - 1), 1 - damping * k + k * k)
            sections.append([value / a0 for value in (*b, *a)])
    return np.array(sections).reshape(-1, 6)


def lowpass_delay_s(high_hz: float, rate_hz: float, order: int = 2) -> float:
    """The group delay of the low-pass, well below its corner."""
    if not 0 < high_hz < HIGHEST_CORNER * rate_hz:
        return 0.0
    corner_per_s = 2 * rate_hz * math.tan(math.pi * high_hz / rate_hz)
    return 1 / (corner_per_s * math.sin(math.pi / (2 * order)))


@kernel
def apply_sections(sections: Floats, x: Floats) -> Floats:
    """Filter causally. Each run of finite samples starts as if its first value had always held."""
    y = x.copy()
    for s in range(len(sections)):
        b0, b1, b2, _, a1, a2 = sections[s]
        gain = (b0 + b1 + b2) / (1 + a1 + a2)
        z1 = z2 = level = 0.0
        fresh = True
        for i in range(len(y)):
            if np.isnan(y[i]):
                fresh = True
                continue
            if fresh:
                z1, z2, level, fresh = 0.0, 0.0, y[i], False
            value = y[i] - level
            out = b0 * value + z1
            z1 = b1 * value - a1 * out + z2
            z2 = b2 * value - a2 * out
            y[i] = out + gain * level
    return y


def bandpass(
    x: Floats,
    low_hz: float,
    high_hz: float,
    rate_hz: float,
    order: int = 2,
    zero_phase: bool = False,
) -> Floats:
    """Filter one trace. Zero phase runs forwards and backwards, and so smears onsets early."""
    sections = design(low_hz, high_hz, rate_hz, order)
    y = apply_sections(sections, np.ascontiguousarray(x, dtype=np.float64))
    if zero_phase:
        y = apply_sections(sections, y[::-1].copy())[::-1].copy()
    return y
