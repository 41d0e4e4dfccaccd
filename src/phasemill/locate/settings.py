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
    """Where travel times come from. `layers` takes them from `velocity_model`. The others are
    global models, with which the events of `catalog` are not located again."""
    relocate: bool = True
    """When re-picking: locate the events again from the new picks."""
    max_depth_km: float = Field(700.0, gt=0, le=800)
    """The deepest hypocentre, unless `catalog` gives a deeper one."""
    usual_depth_km: float = Field(40.0, gt=0, le=800)
    """The depth above which most events lie. Where the picks do not fix an event's depth, it is
    drawn towards that range. Events may still lie deeper."""
    origin_error_s: float = Field(0.4, gt=0, le=60)
    """The standard error of a P time that is predicted from a given or detected hypocentre. It sets
    the width of the first search for picks."""
    model_error_s: float = Field(0.15, gt=0, le=30)
    """The standard error of the model's P travel time to a near station."""
    model_error_share: float = Field(0.02, ge=0, le=0.5)
    """The part of that error that grows with distance, as a share of the travel time."""
    speed_error_share: float = Field(0.05, ge=0.001, le=0.5)
    """The standard error of the model's speeds as a whole, as a share of them. While an event is
    picked and tested, its own picks correct the speeds. The location's errors allow for it."""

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
