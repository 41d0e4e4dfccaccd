"""The stages: their versions, and everything that each one's results depend on.

An output's key is a digest of exactly what is listed here. A rule can hand its script only the
settings and inputs that are in the key of its stage or of an earlier one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from phasemill.config.model import PATH_KEYS, SCHEDULING_KEYS, Config

VERSIONS = {
    "ingest": 2,
    "preprocess": 2,
    "trigger": 1,
    "detect": 1,
    "pick_p": 2,
    "pick_s": 1,
    "quality": 1,
    "locate": 1,
    "magnitude": 1,
    "catalog": 1,
    "report": 1,
}
"""Raise a stage's version with every change that can move its results."""


@dataclass(frozen=True)
class Stage:
    name: str
    result: str
    """The first output of its rule. While this file is there, the stage's folder is whole."""
    settings: tuple[str, ...] = ()
    """Keys of the config."""
    inputs: tuple[str, ...] = ()
    """`waveforms`, and the names in given.py."""
    wanted: Callable[[Config], bool] = lambda config: True


def _detecting(config: Config) -> bool:
    return config.catalog is None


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
    Stage("quality", "events.parquet", ("quality", "locate"), (*_GEOMETRY, "delays", "classes")),
    Stage("locate", "events.parquet", ("locate",), (*_GEOMETRY, "delays")),
    Stage(
        "magnitude",
        "events.parquet",
        ("magnitude", *_READING),
        ("waveforms", "stations", "responses"),
    ),
)
"""One job for each day. Each one's key also holds that of the one before."""

ACROSS_DAYS = (Stage("catalog", "events.csv", ("export",), _GEOMETRY),)
"""One job for each scenario, keyed in the same way. Their files make up results/catalog."""

REPORT = Stage(
    "report", "report.html", tuple(key for key in Config.model_fields if key not in _NOT_RESULTS)
)

STAGES = {stage.name: stage for stage in (INGEST, *DAILY, *ACROSS_DAYS, REPORT)}


def up_to(name: str) -> list[Stage]:
    """A stage and those before it."""
    return list(STAGES.values())[: list(STAGES).index(name) + 1]
