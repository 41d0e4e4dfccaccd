"""The `locate` section."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from pydantic import Field

from phasemill.core.settings import Settings

FEWEST_STATIONS = 3
"""With fewer, an event is not located."""


class LocateSettings(Settings):
    """How times are predicted and hypocentres found. Picking and grading use them too."""

    travel_times: Literal["layers", "iasp91", "ak135"] = "layers"
    """`layers` is the velocity model. The others are global models, with which the hypocentres
    of `catalog` are kept."""
    relocate: bool = True
    """When re-picking: locate the events again from the new picks."""
    max_depth_km: float = Field(700.0, gt=0, le=800)
    """The deepest hypocentre, unless `catalog` gives a deeper one."""
    usual_depth_km: float = Field(40.0, gt=0, le=800)
    """Most events lie above this. It settles a depth that the picks leave open, and is no bound."""
    origin_error_s: float = Field(0.4, gt=0, le=60)
    """How far the error of a given or detected hypocentre may move a predicted P."""
    model_error_s: float = Field(0.15, gt=0, le=30)
    """The scatter of P times about the model's at a near station."""
    model_error_share: float = Field(0.02, ge=0, le=0.5)
    """What the scatter gains with distance, as a share of the travel time."""
    speed_error_share: float = Field(0.05, ge=0.001, le=0.5)
    """How wrong the model's speeds may be as a whole. Each event's picks correct them while it is
    picked and tested, and the stated errors allow for it."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {
            "usual_depth_km": 8.0,
            "model_error_s": 0.025,
            "model_error_share": 0.03,
            "origin_error_s": 0.1,
        },
        "regional": {"usual_depth_km": 80.0, "model_error_s": 0.4, "origin_error_s": 1.5},
        "teleseismic": {
            "travel_times": "iasp91",
            "usual_depth_km": 700.0,
            "model_error_s": 1.5,
            "model_error_share": 0.001,
            "origin_error_s": 3.0,
        },
    }
