"""The base of every group of settings."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict

Preset = Literal["micro", "local", "regional", "teleseismic"]


class Settings(BaseModel):
    """Frozen settings in seconds, hertz and kilometres. Field defaults are the local preset."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    presets: ClassVar[dict[str, dict[str, Any]]] = {}
    """What each other preset changes."""

    @classmethod
    def for_preset(cls, preset: str = "local", /, **overrides: Any) -> Self:
        return cls(**{**cls.presets.get(preset, {}), **overrides})
