"""The `trigger` and `detect` sections."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from pydantic import Field

from phasemill.core.settings import Settings

TriggerName = Literal["onset", "stalta", "recursive_stalta", "earle_shearer", "tong_kennett"]
DetectorName = Literal["grid", "coincidence", "scanning", "correlation"]

_USUAL_SCORE, _LARGE_NETWORK = 9.0, 12


class TriggerSettings(Settings):
    """Onsets at single stations, from the stored band energies."""

    method: TriggerName = "onset"
    """The trigger's name. `phasemill methods` describes each."""
    threshold: float = Field(3.5, gt=1, le=1000)
    """The level that triggers. For `onset` it is the rise in energy, in standard deviations of the
    noise. For the other methods it is the STA/LTA ratio."""
    sta_s: float = Field(0.5, gt=0, le=60)
    """The length of the short window (STA)."""
    lta_s: float = Field(10.0, gt=0, le=300)
    """The length of the long window (LTA). `onset` does not use it, and looks back over four short
    windows."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The method's own settings."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"sta_s": 0.1, "lta_s": 2.0},
        "regional": {"sta_s": 1.2, "lta_s": 24.0},
        "teleseismic": {"sta_s": 4.0, "lta_s": 80.0},
    }


class DetectSettings(Settings):
    """Candidate events, from the triggers of several stations."""

    method: DetectorName = "grid"
    """The detector's name. Without station coordinates, `coincidence` is always used."""
    min_stations: int = Field(3, ge=1, le=1000)
    """The fewest stations that make an event."""
    min_score: float | None = Field(None, ge=0)
    """The lowest score that a candidate needs. The score is the log odds, from the triggers, that
    it is an event and not chance. If this is not set, it is 9. For `grid` it is then lower in
    networks of under 12 stations, down to 3.3 for five. `coincidence` needs half of the value, or
    less if `min_stations` is under 3."""
    coincidence_s: float = Field(5.0, gt=0, le=300)
    """The longest time that P takes to cross the network. The method `coincidence` joins the
    triggers within this time."""
    margin_km: float = Field(60.0, ge=0, le=2000)
    """How far from the nearest station the fine grid reaches."""
    max_depth_km: float = Field(32.0, gt=0, le=800)
    """The bottom of the fine grid."""
    distant: bool = True
    """For `grid`: also try coarse cells to 700 km deep and 700 km away, so that the P and S of a
    deep or distant earthquake do not pass for local events."""
    min_spacing_km: float = Field(1.0, gt=0, le=200)
    """The width of the grid's smallest cells. Cells grow with their distance from the stations."""
    tolerance_s: float = Field(0.15, gt=0, le=30)
    """How far a trigger at a near station usually lies from its predicted time. More is allowed at
    far stations and in large cells."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The method's own settings."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {
            "coincidence_s": 1.0,
            "margin_km": 5.0,
            "max_depth_km": 6.0,
            "min_spacing_km": 0.1,
            "tolerance_s": 0.03,
        },
        "regional": {
            "coincidence_s": 30.0,
            "margin_km": 300.0,
            "max_depth_km": 60.0,
            "min_spacing_km": 4.0,
            "tolerance_s": 0.5,
        },
        "teleseismic": {
            "method": "coincidence",
            "coincidence_s": 60.0,
            "margin_km": 1000.0,
            "max_depth_km": 600.0,
            "min_spacing_km": 50.0,
            "tolerance_s": 2.0,
        },
    }

    def least_score(self, n_stations: int = _LARGE_NETWORK) -> float:
        """Few stations cannot give a high score, so there the picks decide on weak events."""
        if self.min_score is not None:
            return self.min_score
        return _USUAL_SCORE * (min(max(n_stations, 5), _LARGE_NETWORK) - 1) / (_LARGE_NETWORK - 1)
