"""The layered Earth model."""

from __future__ import annotations

from dataclasses import dataclass

Delays = dict[tuple[str, str, str], float]
"""Seconds to add to predicted times, by network, station and phase."""


@dataclass(frozen=True)
class VelocityModel:
    """Layers of constant speed, by their tops below sea level. The first extends upwards."""

    top_km: tuple[float, ...]
    vp_km_s: tuple[float, ...]
    vs_km_s: tuple[float, ...]


# The crust and uppermost mantle of iasp91 (Kennett and Engdahl, 1991).
DEFAULT_MODEL = VelocityModel((0.0, 20.0, 35.0), (5.8, 6.5, 8.04), (3.36, 3.75, 4.47))
