"""The stages: their versions, and everything that each one's results depend on.

An output's key is a digest of exactly what is listed here. A rule can hand its script only the
settings and inputs that are in the key of its stage or of an earlier one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from phasemill.config.model import PATH_KEYS, SCHEDULING_KEYS, Config

VERSIONS = {
    "ingest": 2,
    "preprocess": 4,
    "trigger": 2,
    "detect": 2,
    "pick_p": 5,
    "pick_s": 4,
    "quality": 3,
    "locate": 3,
    "magnitude": 2,
    "cc_windows": 1,
    "correlate": 1,
    "catalog": 2,
    "dt_cc": 1,
    "report": 2,
}
"""Raise a stage's version with every change that can move its results."""


@dataclass(frozen=True)
class Stage:
    name: str
    result: str
    """The first output of its rule. While this file is there, the stage's folder is whole."""
    settings: tuple[str, ...] = ()
    """Keys of the config, or single fields of a section, as in `export.cc_window_s`."""
    inputs: tuple[str, ...] = ()
    """`waveforms`, and the names in given.py."""
    wanted: Callable[[Config], bool] = lambda config: True


def _detecting(config: Config) -> bool:
    return config.catalog is None


def _correlating(config: Config) -> bool:
    return config.export.dt_cc


_READING = ("sensors", "repair")
_GEOMETRY = ("stations", "velocity_model")
_PICKING = ("waveforms", *_GEOMETRY, "delays")
_NOT_RESULTS = (*PATH_KEYS, *SCHEDULING_KEYS, "scenarios")

INGEST = Stage("ingest", "stores.json", inputs=("waveforms",))

DAILY = (
    Stage(
        "preprocess",
        "coverage.parquet",
        ("preprocess", *_READING),
        ("waveforms", "stations"),
        _detecting,
    ),
    Stage("trigger", "triggers.parquet", ("preset", "trigger"), (), _detecting),
    Stage("detect", "events.parquet", ("preset", "detect"), _GEOMETRY, _detecting),
    Stage(
        "pick_p",
        "events.parquet",
        ("preset", "pick_p", "locate", *_READING),
        (*_PICKING, "catalog"),
    ),
    Stage("pick_s", "picks.parquet", ("preset", "pick_s", "locate", *_READING), _PICKING),
    Stage(
        "quality",
        "events.parquet",
        ("quality", "locate"),
        (*_GEOMETRY, "delays", "classes", "corrections"),
    ),
    Stage("locate", "events.parquet", ("locate",), (*_GEOMETRY, "delays")),
    Stage(
        "magnitude",
        "events.parquet",
        ("magnitude", *_READING),
        ("waveforms", "stations", "responses"),
    ),
)
"""One job for each day. Each one's key also holds that of the one before."""

CC_WINDOWS = Stage(
    "cc_windows",
    "events.parquet",
    ("export.dt_cc", "export.max_weight", "export.cc_band_hz", "export.cc_window_s", *_READING),
    ("waveforms", "stations"),
    _correlating,
)
"""One job for each day. It follows locate, so new magnitudes leave it be."""

CORRELATE = Stage(
    "correlate",
    "differential_times.parquet",
    (
        "export.cc_neighbours",
        "export.cc_max_separation_km",
        "export.cc_lookback_days",
        "export.cc_min_coefficient",
    ),
    wanted=_correlating,
)
"""One job for each day. Its key holds those of the windows of that day and of the days searched."""

CATALOG = Stage("catalog", "events.csv", ("export",), (*_GEOMETRY, "corrections"))
DT_CC = Stage("dt_cc", "hypodd/dt.cc", wanted=_correlating)
"""These two have one job for each scenario. Their files make up results/catalog."""

REPORT = Stage(
    "report", "report.html", tuple(key for key in Config.model_fields if key not in _NOT_RESULTS)
)

STAGES = {
    stage.name: stage for stage in (INGEST, *DAILY, CC_WINDOWS, CORRELATE, CATALOG, DT_CC, REPORT)
}

# The stages that come before another in STAGES, but not in the flow of data.
_BYPASSED = {
    "cc_windows": ("magnitude",),
    "correlate": ("magnitude",),
    "catalog": ("correlate",),
    "report": ("correlate", "dt_cc"),
}


def up_to(name: str) -> list[Stage]:
    """A stage and those whose keys are in its own."""
    stages = list(STAGES.values())[: list(STAGES).index(name) + 1]
    return [stage for stage in stages if stage.name not in _BYPASSED.get(name, ())]


def values_of(settings: tuple[str, ...], config: Mapping[str, Any]) -> dict[str, Any]:
    """A stage's `settings` from a resolved config. One that an older record lacks is None."""
    values = {}
    for setting in settings:
        key, _, field = setting.partition(".")
        values[setting] = config.get(key, {}).get(field) if field else config.get(key)
    return values
