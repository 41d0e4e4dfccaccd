"""The file that `phasemill calibrate` writes and the config's `calibration` key names."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from phasemill.core.errors import InputError
from phasemill.core.settings import Settings
from phasemill.core.velocity import Delays, VelocityModel

FORMAT_VERSION = 2


class ClassModel(Settings):
    """Predicts a pick's error, as the logarithm of seconds, from its measures."""

    intercept: float
    coefficients: dict[str, float]


class _Delay(Settings):
    network: str
    station: str
    phase: Literal["P", "S"]
    delay_s: float


class _Layer(Settings):
    depth_km: float = Field(ge=-10, le=6400)
    vp_km_s: float = Field(gt=0, le=15)
    vs_km_s: float = Field(gt=0, le=15)


class _File(Settings):
    format_version: int
    settings: dict[str, dict[str, Any]]
    classes: dict[Literal["P", "S"], ClassModel]
    delays: list[_Delay]
    velocity_model: list[_Layer] = Field(default_factory=list, max_length=1000)
    for_model: str = ""

    @model_validator(mode="after")
    def _layers_are_sound(self) -> Self:
        layers = self.velocity_model
        if any(lower.depth_km <= upper.depth_km for upper, lower in pairwise(layers)):
            raise ValueError("the depths of velocity_model must increase")
        if any(layer.vs_km_s >= layer.vp_km_s for layer in layers):
            raise ValueError("Vs must be below Vp in velocity_model")
        return self


@dataclass(frozen=True)
class Calibration:
    delays: Delays = field(default_factory=dict)
    overrides: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Config sections, which the user's own keys override in turn."""
    classes: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The fields of a ClassModel, by phase."""
    model: VelocityModel | None = None
    """A fitted model, which takes the place of the config's."""
    for_model: str = ""
    """A digest of the config's model when the delays and `model` were fitted. Empty suits any."""

    def made_for(self, given: VelocityModel) -> Calibration:
        return replace(self, for_model=_digest(given))

    def beside(self, given: VelocityModel) -> Calibration:
        """Without its model and delays, if the config's model is not the one they go with."""
        if self.for_model in ("", _digest(given)) or given == self.model:
            return self
        return Calibration(overrides=self.overrides, classes=self.classes)


def _digest(model: VelocityModel) -> str:
    """To a metre, and a metre a second."""
    lines = [[round(1000 * value) for value in line] for line in model.lines()]
    return hashlib.sha256(json.dumps(lines).encode()).hexdigest()[:16]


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
        where = ".".join(map(str, first["loc"])) or "as a whole"
        raise InputError(f"{path}: not a calibration file ({where}: {first['msg']})") from error
    lines = [(row.depth_km, row.vp_km_s, row.vs_km_s) for row in file.velocity_model]
    return Calibration(
        {(row.network, row.station, row.phase): row.delay_s for row in file.delays},
        file.settings,
        {phase: model.model_dump() for phase, model in file.classes.items()},
        VelocityModel(*zip(*lines, strict=True)) if lines else None,
        file.for_model,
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
        "velocity_model": [
            dict(zip(_Layer.model_fields, line, strict=True))
            for line in (calibration.model.lines() if calibration.model else [])
        ],
        "for_model": calibration.for_model,
    }
    text = _File.model_validate(content).model_dump_json(indent=1) + "\n"
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        unfinished.write_text(text, encoding="utf-8")
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
