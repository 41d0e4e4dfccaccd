"""The `quality` section."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import Field, field_validator

from phasemill.core.settings import Settings

Bounds = tuple[float, float, float, float]


class QualitySettings(Settings):
    """Classes, and the tests that reject picks and candidate events."""

    p_errors_s: Bounds = (0.05, 0.1, 0.2, 0.4)
    """The largest half-width of a P pick's interval in each of the classes 0 to 3. A pick with a
    wider interval is of class 4."""
    s_errors_s: Bounds = (0.1, 0.2, 0.3, 0.5)
    """The same for S."""
    jackknife_sigmas: float = Field(4.0, gt=0)
    """Reject a pick this many standard errors from the time that the other picks predict."""
    wadati_sigmas: float = Field(3.5, gt=0)
    """Reject a pick whose S-P time is this many standard errors from the event's Wadati line."""
    residual_sigmas: float = Field(6.0, gt=0)
    """Reject a pick whose residual is this many times the model's scatter."""
    min_picks: int = Field(4, ge=1)
    """A located detection with fewer accepted picks goes to rejected_events.csv."""
    min_support: float = 3.0
    """A detected event is rejected as `silent_stations` if its log odds are below this. Picks that
    fit the location raise the odds, and nearer stations that recorded nothing lower them."""
    min_log_odds: float = 0.0
    """A detected event with a score under 12 is rejected as `chance` if its log odds are below
    this. These odds combine its score, how well its picks fit, how many stations have both phases,
    and whether the signal-to-noise ratios fall with distance."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"p_errors_s": (0.01, 0.02, 0.04, 0.1), "s_errors_s": (0.02, 0.04, 0.08, 0.15)},
        "regional": {"p_errors_s": (0.1, 0.2, 0.4, 0.8), "s_errors_s": (0.2, 0.4, 0.8, 1.6)},
        "teleseismic": {"p_errors_s": (0.3, 0.6, 1.2, 2.4), "s_errors_s": (1.0, 2.0, 4.0, 8.0)},
    }

    @field_validator("p_errors_s", "s_errors_s")
    @classmethod
    def _rising(cls, bounds: Bounds) -> Bounds:
        if not 0 < bounds[0] < bounds[1] < bounds[2] < bounds[3]:
            raise ValueError("the four bounds must be positive and rising")
        return bounds

    def errors_s(self, phase: str) -> Bounds:
        return self.p_errors_s if phase == "P" else self.s_errors_s
