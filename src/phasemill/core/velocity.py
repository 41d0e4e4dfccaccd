"""The layered Earth model."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

Delays = dict[tuple[str, str, str], float]
"""Seconds to add to predicted times, by network, station and phase."""

ModelKind = Literal["layers", "gradient"]
"""Whether the lines of a model are the tops of layers, or nodes with gradients between them."""

Line = tuple[float, float, float]
"""Depth (km), Vp and Vs (km/s)."""

STEP_RATIO = 0.02
"""A gradient is cut into layers whose speeds differ by at most this share."""
_USUAL_RAYS_KM = 100.0  # few rays go deeper, and every layer costs time
_DENSE_NODES = 200  # so many nodes follow a weak gradient closely enough by themselves


@dataclass(frozen=True)
class VelocityModel:
    """Layers of constant speed, by their tops below sea level. The first extends upwards."""

    top_km: tuple[float, ...]
    vp_km_s: tuple[float, ...]
    vs_km_s: tuple[float, ...]

    @classmethod
    def from_layers(cls, lines: Iterable[Line]) -> VelocityModel:
        """A layer with the speeds of the one above is joined to it."""
        rounded = [tuple(round(float(x), 6) for x in line) for line in lines]
        distinct = rounded[:1] + [b for a, b in pairwise(rounded) if a[1:] != b[1:]]
        return cls(*zip(*distinct, strict=True))

    @classmethod
    def from_nodes(cls, nodes: list[Line]) -> VelocityModel:
        """Thin layers that follow the straight lines between nodes."""
        refine = len(nodes) <= _DENSE_NODES
        thin = [line for pair in pairwise(nodes) for line in _thin_layers(*pair, refine)]
        return cls.from_layers([*thin, nodes[-1]])

    def lines(self) -> list[Line]:
        return list(zip(self.top_km, self.vp_km_s, self.vs_km_s, strict=True))

    def with_mantle(self) -> VelocityModel:
        """Continued with iasp91, from 120 km or below the deepest line, and never slower."""
        top_km, vp, vs = self.lines()[-1]
        below = [
            (round(depth_km, 1), max(round(mantle_vp, 3), vp), max(round(mantle_vs, 3), vs))
            for depth_km, mantle_vp, mantle_vs in _MANTLE
            if depth_km > top_km and (mantle_vp > vp or mantle_vs > vs)
        ]
        return VelocityModel(*zip(*self.lines(), *below, strict=True))


def _thin_layers(upper: Line, lower: Line, refine: bool) -> list[Line]:
    """Equal steps in the ratio of speeds, so the layers are thinnest where the rock is slow."""
    thickness_km = lower[0] - upper[0]
    if thickness_km == 0:
        return []
    growth = max((math.log(lower[i] / upper[i]) for i in (1, 2)), key=abs)
    if growth == 0:
        return [upper]
    # Rays run far within a weak or thick gradient, so it needs smaller steps than a strong one.
    fineness = max(15, 4 * math.sqrt(thickness_km) if upper[0] < _USUAL_RAYS_KM else 0)
    count = math.ceil(max(abs(growth) / STEP_RATIO, refine * fineness * math.sqrt(abs(growth))))
    shares = [math.expm1(growth * step / count) / math.expm1(growth) for step in range(count + 1)]
    return [
        (
            upper[0] + thickness_km * top,
            upper[1] + (lower[1] - upper[1]) * (top + bottom) / 2,
            upper[2] + (lower[2] - upper[2]) * (top + bottom) / 2,
        )
        for top, bottom in pairwise(shares)
    ]


# The crust and uppermost mantle of iasp91 (Kennett and Engdahl, 1991), and the rest to 760 km.
DEFAULT_MODEL = VelocityModel((0.0, 20.0, 35.0), (5.8, 6.5, 8.04), (3.36, 3.75, 4.47))
_MANTLE = VelocityModel.from_nodes(
    [
        (120.0, 8.05, 4.5),
        (210.0, 8.3, 4.52),
        (410.0, 9.03, 4.87),
        (410.0, 9.36, 5.07),
        (660.0, 10.2, 5.6),
        (660.0, 10.79, 5.95),
        (760.0, 11.056, 6.209),
    ]
).lines()
