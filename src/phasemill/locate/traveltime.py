"""Direct and head waves in flat layers, between any two depths.

A gradient is a stack of thin layers, whose head waves stand for its diving waves. What a head
wave spends above its refractor is tabulated once, so a path costs one look-up for each layer.
"""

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
def _layer_at(top: Floats, depth: float) -> int:
    layer = 0
    while layer + 1 < len(top) and top[layer + 1] < depth:
        layer += 1
    return layer


@kernel
def _head_table(top: Floats, speeds: Floats) -> Floats:
    """By phase, layer and refractor: one leg of a head wave, from the top of the layer down.

    The four values are its delay (s) and its offset (km), and what each loses for a kilometre
    of depth within the layer. The delay is infinite if a layer on the way is no slower.
    """
    heads = np.zeros((2, len(top), len(top), 4))
    for phase in range(2):
        for refractor in range(1, len(top)):
            p, delay, offset = 1 / speeds[phase, refractor], 0.0, 0.0
            for layer in range(refractor - 1, -1, -1):
                vertical = math.sqrt(max(speeds[phase, layer] ** -2 - p * p, 0.0))
                if speeds[phase, layer] >= speeds[phase, refractor] or vertical == 0:
                    heads[phase, : layer + 1, refractor, 0] = math.inf
                    break
                delay += (top[layer + 1] - top[layer]) * vertical
                offset += (top[layer + 1] - top[layer]) * p / vertical
                heads[phase, layer, refractor] = delay, offset, vertical, p / vertical
    return heads


@kernel
def _direct(
    top: Floats, speed: Floats, distance: float, upper: float, lower: float, first: int, last: int
) -> tuple[float, float]:
    """Time and ray parameter of the wave that neither turns nor runs along an interface."""
    if first >= last:
        length = math.sqrt(distance * distance + (lower - upper) ** 2)
        return length / speed[last], (distance / length if length > 0 else 1.0) / speed[last]
    fastest = 0.0
    for layer in range(first, last + 1):
        fastest = max(fastest, speed[layer])
    slowness = 1 / fastest
    # Distance is concave in the tangent of the angle in the fastest layer, so Newton's method
    # climbs to the root from the straight ray and cannot overshoot.
    tangent = distance / (lower - upper)
    for _ in range(30):
        reach = slope = delay = 0.0
        above = upper
        for layer in range(first, last + 1):
            below = top[layer + 1] if layer < last else lower
            ratio = speed[layer] * slowness
            stretch = 1 + tangent * tangent * max(1 - ratio * ratio, 0.0)
            shrink = 1 / (stretch * ratio)
            scaled = (below - above) * math.sqrt(stretch)
            step = scaled * shrink * ratio * ratio
            reach += step * tangent
            slope += step * shrink * ratio
            delay += scaled * shrink * stretch
            above = below
        scale = slowness / math.sqrt(1 + tangent * tangent)
        time, p = (tangent * distance + delay) * scale, tangent * scale
        # The time is stationary in the ray parameter, so it is far more exact than the reach.
        if distance - reach <= 1e-4 * distance:
            break
        tangent += (distance - reach) / slope
    return time, p


@kernel
def _legs(
    heads: Floats, refractor: int, first: int, last: int, into_first: float, into_last: float
) -> tuple[float, float]:
    """A head wave's intercept time and critical distance, from points within two layers."""
    delay = heads[first, refractor, 0] - into_first * heads[first, refractor, 2]
    delay += heads[last, refractor, 0] - into_last * heads[last, refractor, 2]
    offset = heads[first, refractor, 1] - into_first * heads[first, refractor, 3]
    offset += heads[last, refractor, 1] - into_last * heads[last, refractor, 3]
    return delay, offset


@kernel
def first_arrival(
    top: Floats, speed: Floats, heads: Floats, distance: float, source: float, receiver: float
) -> tuple[float, float, float]:
    """Time, and its change with distance and source depth. Depths are km below sea level.

    The arrays are `top_km`, and one phase's `speeds_km_s` and `heads`, of a TravelTimes.
    """
    if math.isnan(distance + source + receiver):
        return math.nan, math.nan, math.nan
    upper, lower = min(source, receiver), max(source, receiver)
    first, last = _layer_at(top, upper + 1e-9), _layer_at(top, lower)
    time, p, upwards = math.inf, 0.0, False
    into_first, into_last = upper - top[first], lower - top[last]
    for refractor in range(last + 1, len(top)):
        delay, critical = _legs(heads, refractor, first, last, into_first, into_last)
        if time < delay < math.inf:  # deeper refractors have longer delays still
            break
        head = delay + distance / speed[refractor]
        if distance >= critical and head < time:
            time, p = head, 1 / speed[refractor]
    direct, direct_p = _direct(top, speed, distance, upper, lower, first, last)
    if direct <= time:
        time, p, upwards = direct, direct_p, source > receiver
    at_source = speed[last if source >= receiver else _layer_at(top, source)]
    vertical = math.sqrt(max(1 / (at_source * at_source) - p * p, 0.0))
    return time, p, vertical if upwards else -vertical


@kernel
def _branches(
    top: Floats, speed: Floats, heads: Floats, distance: float, upper: float, lower: float
) -> Floats:
    first, last = _layer_at(top, upper + 1e-9), _layer_at(top, lower)
    times = np.full(len(top), math.inf)
    times[0] = _direct(top, speed, distance, upper, lower, first, last)[0]
    for refractor in range(last + 1, len(top)):
        delay, critical = _legs(
            heads, refractor, first, last, upper - top[first], lower - top[last]
        )
        if distance >= critical:
            times[refractor] = delay + distance / speed[refractor]
    return times


@kernel
def _trace(top: Floats, speeds: Floats, heads: Floats, paths: Floats) -> Floats:
    rays = np.empty((3, paths.shape[1]))
    for phase in range(2):
        speed, table = speeds[phase], heads[phase]
        for i in range(paths.shape[1]):
            if (paths[3, i] != 0) == phase:
                rays[0, i], rays[1, i], rays[2, i] = first_arrival(
                    top, speed, table, paths[0, i], paths[1, i], paths[2, i]
                )
    return rays


class TravelTimes:
    """Arrivals in a layered model. Arguments broadcast against each other."""

    def __init__(self, model: VelocityModel) -> None:
        self.model = model
        self.top_km = np.array(model.top_km, dtype=float)
        self.speeds_km_s = np.array([model.vp_km_s, model.vs_km_s], dtype=float)
        self.heads = _head_table(self.top_km, self.speeds_km_s)

    def rays(
        self, phase: str, distance_km: ArrayLike, depth_km: ArrayLike, elevation_m: ArrayLike = 0.0
    ) -> Rays:
        shape = np.broadcast(distance_km, depth_km, elevation_m).shape
        paths = np.empty((4, *shape))
        paths[0], paths[1], paths[2] = distance_km, depth_km, np.divide(elevation_m, -1000)
        paths[3] = phase == "S"
        return Rays(*self.trace(paths.reshape(4, -1)).reshape(3, *shape))

    def trace(self, paths: Floats) -> Floats:
        """The rows of Rays, from rows of distance, source depth, receiver depth and 1 for S."""
        return _trace(self.top_km, self.speeds_km_s, self.heads, paths)

    def time(
        self, phase: str, distance_km: ArrayLike, depth_km: ArrayLike, elevation_m: ArrayLike = 0.0
    ) -> Floats:
        return self.rays(phase, distance_km, depth_km, elevation_m).time_s

    def branches(
        self, phase: str, distance_km: float, depth_km: float, elevation_m: float = 0.0
    ) -> Floats:
        """Times by layer: the direct wave at 0, else the head wave along its top, or infinity."""
        is_s = "PS".index(phase)
        upper, lower = sorted((float(depth_km), -elevation_m / 1000))
        speed, heads = self.speeds_km_s[is_s], self.heads[is_s]
        return _branches(self.top_km, speed, heads, float(distance_km), upper, lower)
