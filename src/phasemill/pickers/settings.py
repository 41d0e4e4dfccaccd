"""The `pick_p` and `pick_s` sections."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from pydantic import Field

from phasemill.core.settings import Settings

Prefilter = Literal["none", "butterworth", "zero_phase", "wiener", "tong", "wavelet"]


class PickSettings(Settings):
    picker: str = "ensemble"
    """The picker's name. `phasemill methods` lists them."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The picker's own settings."""
    prefilter: Prefilter = "none"
    """A filter that is applied before the picker's own."""
    prefilter_band_hz: tuple[float, float] = (1.0, 20.0)
    """The corners of the Butterworth prefilters. The other prefilters take the length of their
    windows from the lower corner."""
    max_window_s: float = Field(4.0, gt=0, le=300)
    """The farthest from the predicted time that an onset is sought. Without a location, the
    search is four times this long."""
    measures: bool = False
    """Add five columns to picks.csv that describe each onset: `signal_length_s`, `signal_share`,
    `cf_slope_per_s`, `aic_width_s` and `vertical_share`."""


class PickPSettings(PickSettings):
    """P onsets near the predicted times."""

    max_distance_km: float = Field(300.0, gt=0, le=20_100)
    """Stations farther from the epicentre are not picked, unless a detected event has fewer than
    three within it."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"max_window_s": 1.0, "max_distance_km": 30.0},
        "regional": {"max_window_s": 10.0, "max_distance_km": 1200.0},
        "teleseismic": {"max_window_s": 20.0, "max_distance_km": 11_000.0},
    }

    def reach_s(self) -> float:
        """The time after an origin by which S has passed the farthest station."""
        return 120.0 + min(self.max_distance_km / 2.8, 1700.0)


class PickSSettings(PickSettings):
    """S onsets near the times that the location and each station's P predict."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"max_window_s": 1.0},
        "regional": {"max_window_s": 12.0},
        "teleseismic": {"max_window_s": 30.0},
    }
