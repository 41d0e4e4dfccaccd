"""Which of the metadata's positions is that of one sensor."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from phasemill.stations.epochs import ANY_LOCATION, Epoch, known, location_code

GRACE_S = 86_400.0
"""An epoch still gives a position this long before and after it: its dates are often rounded."""
METRES_PER_DEGREE = 111_200.0
STATION_RADIUS_KM = 1.0
"""The FDSN recommends that a station's sensors lie within this distance."""

# How well an epoch describes a channel, the best first.
_CHANNEL, _SENSOR, _LOCATION, _CODE_ONLY, _STATION, _OTHER_SENSOR = range(6)


class Position(NamedTuple):
    latitude: float
    longitude: float
    elevation_m: float
    """Of the sensor: its burial is subtracted."""


def current(entries: Iterable[tuple[int, Epoch]], time: float) -> list[list[Epoch]]:
    """By source, the epochs that give a position at a time or, failing any, closest to it."""
    outside = [
        (0.0 if e.start <= time < e.end else max(e.start - time, time - e.end, 1e-9), rank, e)
        for rank, e in entries
        if e.located
    ]
    least_s = min([GRACE_S, *(seconds for seconds, _, _ in outside)])
    sources: dict[int, list[Epoch]] = {}
    for seconds, rank, epoch in outside:
        if seconds <= least_s:
            sources.setdefault(rank, []).append(epoch)
    return list(sources.values())


def sensor_position(
    sources: list[list[Epoch]], location: str | None, channel: str | None
) -> Position | None:
    """The first source places the station. Where it lacks this sensor, a later one may add it."""
    if not sources:
        return None
    fit, first = _best(sources[0], location, channel)
    position = Position(*first[2:5])
    for epochs in sources[1:]:
        later_fit, later = _best(epochs, location, channel)
        if math.isnan(position.elevation_m):
            position = position._replace(elevation_m=later.elevation_m)
        if later_fit <= _LOCATION < fit or (
            channel is None and later.channel and not first.channel
        ):
            position = _moved_to(later, position, epochs)
            break
    return position._replace(elevation_m=known(position.elevation_m, 0.0))


def _best(epochs: list[Epoch], location: str | None, channel: str | None) -> tuple[int, Epoch]:
    def preference(epoch: Epoch) -> tuple[int, int, float, str, float]:
        fit = _fit(epoch, location, channel)
        return fit, _sensor_rank(epoch.channel), -epoch.start, epoch.location, epoch.end

    best = min(epochs, key=preference)
    return _fit(best, location, channel), best


def _fit(epoch: Epoch, location: str | None, channel: str | None) -> int:
    if not channel:
        return _LOCATION if location and epoch.location == location else _STATION
    here = epoch.location in (location_code(location or ""), ANY_LOCATION)
    same_code = len(epoch.channel) > 1 and epoch.channel[:2] == channel[:2]
    if here and epoch.channel == channel:
        return _CHANNEL
    if here and same_code:
        return _SENSOR
    if location and epoch.location == location:
        return _LOCATION
    if same_code:
        return _CODE_ONLY
    return _OTHER_SENSOR if epoch.channel or epoch.location.strip(ANY_LOCATION) else _STATION


def _sensor_rank(channel: str) -> int:
    """Seismometers, then accelerometers, then the station itself, then other instruments."""
    if len(channel) < 2:
        return 2
    return 0 if channel[1] in "HLP" else 1 if channel[1] == "N" else 3


def _moved_to(sensor: Epoch, station: Position, epochs: list[Epoch]) -> Position:
    """Move a station's position to one of its sensors, by their offset within another source.

    The station's position may be that of the ground or of any sensor, so the nearest is taken.
    An offset wider than a station is a slip in that source, which the first one overrules.
    """
    places = [Position(*e.point, m) for e in epochs for m in (e.elevation_m, e.ground_m)]
    anchor = min(places, key=lambda place: known(metres_apart(place, station), math.inf))
    if (
        metres_apart(Position(*sensor.point, 0), Position(*anchor[:2], 0))
        > 1000 * STATION_RADIUS_KM
    ):
        return station
    return Position(
        station.latitude + (sensor.latitude - anchor.latitude),
        station.longitude + (sensor.longitude - anchor.longitude),
        station.elevation_m + known(sensor.elevation_m - anchor.elevation_m, 0.0),
    )


def metres_apart(a: Position, b: Position) -> float:
    east = (a.longitude - b.longitude) * math.cos(math.radians(a.latitude))
    across_m = METRES_PER_DEGREE * math.hypot(a.latitude - b.latitude, east)
    return math.hypot(across_m, a.elevation_m - b.elevation_m)
