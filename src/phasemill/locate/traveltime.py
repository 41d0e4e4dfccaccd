"""Direct and head waves in flat layers, between any two depths."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from phasemill.core.record import Floats
from phasemill.core.velocity import VelocityModel
from phasemill.dsp.jit import kernel


class Times(Protocol):
    """Anything that predicts first arrivals."""

    def time(
        self, phase: str, distance_km: ArrayLike, depth_km: ArrayLike, elevation_m: ArrayLike = 0.0
    ) -> Floats: ...


class Rays(NamedTuple):
    time_s: Floats
    horizontal_s_km: Floats
    """The change of the time with distance."""
    vertical_s_km: Floats
    """The change of the time with the source's depth."""

    @property
    def takeoff_deg(self) -> Floats:
        """From straight down."""
        return np.degrees(np.arctan2(self.horizontal_s_km, -self.vertical_s_km))


@kernel
def _thickness(top: Floats, layer: int, upper: float, lower: float) -> float:
    """How much of a layer lies between two depths."""
    above = max(upper, top[layer]) if layer > 0 else upper
    below = min(lower, top[layer + 1]) if layer + 1 < len(top) else lower
    return max(below - above, 0.0)


@kernel
def _layer_at(top: Floats, depth: float) -> int:
    layer = 0
    while layer + 1 < len(top) and top[layer + 1] < depth:
        layer += 1
    return layer


@kernel
def _direct(
    top: Floats, speed: Floats, distance: float, source: float, receiver: float
) -> tuple[float, float]:
    """Time and ray parameter of the wave that neither turns nor runs along an interface."""
    upper, lower = min(source, receiver), max(source, receiver)
    first, last = _layer_at(top, upper + 1e-9), _layer_at(top, lower)
    if lower - upper < 1e-6:
        return distance / speed[last], 1 / speed[last]
    fastest = 0.0
    for layer in range(first, last + 1):
        fastest = max(fastest, speed[layer])
    # Distance is concave in the tangent of the angle in the fastest layer, so Newton's method
    # climbs to the root from the straight ray and cannot overshoot.
    tangent = distance / (lower - upper)
    for _ in range(30):
        reach = slope = 0.0
        for layer in range(first, last + 1):
            ratio = speed[layer] / fastest
            stretch = 1 + tangent * tangent * (1 - ratio * ratio)
            step = _thickness(top, layer, upper, lower) * ratio / math.sqrt(stretch)
            reach += step * tangent
            slope += step / stretch
        if distance - reach < 1e-3:
            break
        tangent += (distance - reach) / slope
    p = tangent / math.sqrt(1 + tangent * tangent) / fastest
    time = p * distance
    for layer in range(first, last + 1):
        time += _thickness(top, layer, upper, lower) * math.sqrt(max(speed[layer] ** -2 - p * p, 0))
    return time, p


@kernel
def _head(
    top: Floats, speed: Floats, refractor: int, distance: float, source: float, receiver: float
) -> float:
    """Time of the wave along the top of a layer; infinite where there is none."""
    if top[refractor] < max(source, receiver):
        return math.inf
    p = 1 / speed[refractor]
    time, critical = p * distance, 0.0
    for layer in range(refractor):
        legs = _thickness(top, layer, source, top[refractor])
        legs += _thickness(top, layer, receiver, top[refractor])
        if legs > 0:
            if speed[layer] >= speed[refractor]:
                return math.inf
            vertical = math.sqrt(speed[layer] ** -2 - p * p)
            time += legs * vertical
            critical += legs * p / vertical
    return time if distance >= critical else math.inf


@kernel
def first_arrival(
    top: Floats, speed: Floats, distance: float, source: float, receiver: float
) -> tuple[float, float, float]:
    """Time, and its change with distance and source depth. Depths are km below sea level."""
    time, p = _direct(top, speed, distance, source, receiver)
    upwards = source > receiver
    for refractor in range(1, len(top)):
        head = _head(top, speed, refractor, distance, source, receiver)
        if head < time:
            time, p, upwards = head, 1 / speed[refractor], False
    vertical = math.sqrt(max(speed[_layer_at(top, source)] ** -2 - p * p, 0.0))
    return time, p, vertical if upwards else -vertical


@kernel
def _trace(top: Floats, speeds: Floats, paths: Floats) -> Floats:
    rays = np.empty((3, paths.shape[1]))
    for i in range(paths.shape[1]):
        rays[0, i], rays[1, i], rays[2, i] = first_arrival(
            top, speeds[int(paths[3, i])], paths[0, i], paths[1, i], paths[2, i]
        )
    return rays


class TravelTimes:
    """Arrivals in a layered model. Arguments broadcast against each other."""

    def __init__(self, model: VelocityModel) -> None:
        self.model = model
        self.top_km = np.array(model.top_km, dtype=float)
        self.speeds_km_s = np.array([model.vp_km_s, model.vs_km_s], dtype=float)

    def rays(
        self, phase: str, distance_km: ArrayLike, depth_km: ArrayLike, elevation_m: ArrayLike = 0.0
    ) -> Rays:
        receiver_km = np.divide(elevation_m, -1000)
        paths = np.array(
            np.broadcast_arrays(distance_km, depth_km, receiver_km, phase == "S"), float
        )
        return Rays(*self.trace(paths.reshape(4, -1)).reshape(3, *paths.shape[1:]))

    def trace(self, paths: Floats) -> Floats:
        """The rows of Rays, from rows of distance, source depth, receiver depth and 1 for S."""
        return _trace(self.top_km, self.speeds_km_s, paths)

    def time(
        self, phase: str, distance_km: ArrayLike, depth_km: ArrayLike, elevation_m: ArrayLike = 0.0
    ) -> Floats:
        return self.rays(phase, distance_km, depth_km, elevation_m).time_s

    def branches(
        self, phase: str, distance_km: float, depth_km: float, elevation_m: float = 0.0
    ) -> Floats:
        """Times by layer: the direct wave at 0, else the head wave along its top, or infinity."""
        speed = self.speeds_km_s["PS".index(phase)]
        path = float(distance_km), float(depth_km), -elevation_m / 1000
        heads = [_head(self.top_km, speed, layer, *path) for layer in range(1, len(speed))]
        return np.array([_direct(self.top_km, speed, *path)[0], *heads])
