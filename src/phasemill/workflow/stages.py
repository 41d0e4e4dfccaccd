"""The stages, and everything that each one's results depend on.

An output's key is a digest of exactly what is listed here, so a stage that reads anything else
would not be rerun when that changes.
"""

from __future__ import annotations

import ast
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from phasemill.config.model import PATH_KEYS, SCHEDULING_KEYS, Config


@dataclass(frozen=True)
class Stage:
    name: str
    settings: tuple[str, ...] = ()
    """Keys of the config."""
    inputs: tuple[str, ...] = ()
    """Of waveforms, stations, responses, velocity_model, catalog, delays and classes."""


_READING = ("sensors", "repair")
_GEOMETRY = ("stations", "velocity_model")
_PICKING = ("waveforms", *_GEOMETRY, "delays")

DETECTION = (
    Stage("preprocess", ("preprocess", *_READING), ("waveforms", "stations")),
    Stage("trigger", ("preset", "trigger")),
    Stage("detect", ("preset", "detect"), _GEOMETRY),
)
"""Left out when a catalogue is re-picked."""

MEASUREMENT = (
    Stage("pick_p", ("preset", "pick_p", "locate", *_READING), (*_PICKING, "catalog")),
    Stage("pick_s", ("preset", "pick_s", "locate", *_READING), _PICKING),
    Stage("quality", ("quality", "locate"), (*_GEOMETRY, "delays", "classes")),
    Stage("locate", ("locate",), (*_GEOMETRY, "delays")),
    Stage("magnitude", ("magnitude", *_READING), ("waveforms", "stations", "responses")),
)

INGEST = Stage("ingest", inputs=("waveforms",))
CATALOG = Stage("catalog", ("export",), _GEOMETRY)
_NOT_RESULTS = (*PATH_KEYS, *SCHEDULING_KEYS, "scenarios")
REPORT = Stage("report", tuple(key for key in Config.model_fields if key not in _NOT_RESULTS))

STAGES = {stage.name: stage for stage in (INGEST, *DETECTION, *MEASUREMENT, CATALOG, REPORT)}


def day_stages(config: Config) -> tuple[Stage, ...]:
    """The stages that run for each day. Each one's key also holds that of the one before."""
    return MEASUREMENT if config.catalog else DETECTION + MEASUREMENT


@cache
def version(stage: str) -> int:
    """A stage's VERSION, read from its source: importing it would take seconds."""
    source = (files("phasemill.stages") / f"{stage}.py").read_text(encoding="utf-8")
    return next(
        ast.literal_eval(node.value)
        for node in ast.parse(source).body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "VERSION"
    )
