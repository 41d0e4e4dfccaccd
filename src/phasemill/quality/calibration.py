"""The file that `phasemill calibrate` writes and the config's `calibration` key names."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from phasemill.core.errors import InputError
from phasemill.core.settings import Settings
from phasemill.core.velocity import Delays

FORMAT_VERSION = 1


class ClassModel(Settings):
    """Predicts a pick's error, as the logarithm of seconds, from its measures."""

    intercept: float
    coefficients: dict[str, float]


class _Delay(Settings):
    network: str
    station: str
    phase: Literal["P", "S"]
    delay_s: float


class _File(Settings):
    format_version: int
    settings: dict[str, dict[str, Any]]
    classes: dict[Literal["P", "S"], ClassModel]
    delays: list[_Delay]


@dataclass(frozen=True)
class Calibration:
    delays: Delays = field(default_factory=dict)
    overrides: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Config sections, which the user's own keys override in turn."""
    classes: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The fields of a ClassModel, by phase."""


def load_calibration(path: Path) -> Calibration:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a readable calibration file ({error})") from error
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: calibration format {version} is newer than this phasemill's "
            f"({FORMAT_VERSION}); upgrade phasemill"
        )
    try:
        file = _File.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: not a calibration file ({where}: {first['msg']})") from error
    return Calibration(
        {(row.network, row.station, row.phase): row.delay_s for row in file.delays},
        file.settings,
        {phase: model.model_dump() for phase, model in file.classes.items()},
    )


def save_calibration(calibration: Calibration, path: Path) -> None:
    """The file appears whole or not at all, since a run may be about to read it."""
    content = {
        "format_version": FORMAT_VERSION,
        "settings": calibration.overrides,
        "classes": calibration.classes,
        "delays": [
            {"network": network, "station": station, "phase": phase, "delay_s": round(delay_s, 4)}
            for (network, station, phase), delay_s in sorted(calibration.delays.items())
        ],
    }
    text = _File.model_validate(content).model_dump_json(indent=1) + "\n"
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        unfinished.write_text(text, encoding="utf-8")
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
