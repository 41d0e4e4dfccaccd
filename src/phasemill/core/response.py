"""What an instrument does to ground motion."""

from __future__ import annotations

from typing import NamedTuple


class Response(NamedTuple):
    """The analogue poles and zeros of a channel, in rad/s, and its overall sensitivity.

    Digital stages are left out: they are flat up to the anti-alias corner.
    """

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    sensitivity: float
    """Counts per m, m/s or m/s², at `frequency_hz`."""
    frequency_hz: float
    derivative: int
    """0 for a sensor of displacement, 1 for velocity, 2 for acceleration."""
