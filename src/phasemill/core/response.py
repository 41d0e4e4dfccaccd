"""What an instrument does to ground motion.

A filter is called with a frequency in Hz or an array of them. Checking metadata needs only the
first, so NumPy is not imported here.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class PolesZeros:
    """Roots in rad/s or, if there is a sampling interval, in the z-plane."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    interval_s: float = 0.0

    def __call__(self, hz: Any) -> Any:
        s = 2j * math.pi * hz
        x = math.e ** (s * self.interval_s) if self.interval_s else s
        return math.prod(x - z for z in self.zeros) / math.prod(x - p for p in self.poles)


@dataclass(frozen=True)
class Coefficients:
    """Polynomials in rising powers of s or, if there is a sampling interval, of 1/z."""

    numerator: tuple[float, ...]
    denominator: tuple[float, ...] = (1.0,)
    interval_s: float = 0.0
    advance_s: float = 0.0
    """The part of the filter's delay that the recorder took out of its time stamps."""

    def __call__(self, hz: Any) -> Any:
        s = 2j * math.pi * hz
        x = math.e ** (-s * self.interval_s) if self.interval_s else s
        ratio = _polynomial(self.numerator, x) / _polynomial(self.denominator, x)
        return ratio * math.e ** (s * self.advance_s)


def _polynomial(coefficients: tuple[float, ...], x: Any) -> Any:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


@dataclass(frozen=True)
class ResponseList:
    """A measured curve, at rising frequencies.

    On logarithmic axes, the amplitude runs straight between the points and on beyond the ends.
    """

    frequencies_hz: tuple[float, ...]
    amplitudes: tuple[float, ...]
    phases_deg: tuple[float, ...]

    def __call__(self, hz: Any) -> Any:
        import numpy as np

        x, y = np.log(self.frequencies_hz), np.log(self.amplitudes)
        at = np.log(np.maximum(hz, 1e-9))
        slopes = np.diff(y) / np.diff(x)
        left = np.clip(np.searchsorted(x, at) - 1, 0, len(slopes) - 1)
        phase = np.interp(at, x, np.unwrap(np.radians(self.phases_deg)))
        return np.exp(y[left] + slopes[left] * (at - x[left]) + 1j * phase)


Filter = PolesZeros | Coefficients | ResponseList


@dataclass(frozen=True)
class Response:
    """A channel's counts per m, m/s or m/s² are `gain` times the product of its filters."""

    gain: float
    derivative: int
    """0 for a sensor of displacement, 1 for velocity, 2 for acceleration."""
    filters: tuple[Filter, ...] = field(default=(), repr=False)
    filters_digest: str = ""
    """Stands for the filters in fingerprints, since they can hold thousands of numbers."""
    contradiction: str = ""
    """What the metadata say that cannot all be true."""
    doubtful: bool = False
    """Whether the contradiction leaves a magnitude in doubt by more than about 0.1."""
