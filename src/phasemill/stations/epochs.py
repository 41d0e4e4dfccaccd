"""One line of station metadata, whatever file it came from."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from phasemill.core.response import Response

ANY_LOCATION = "*"
"""The location code of a row in a table that has no such column."""

Code = tuple[str, str]
"""A network and a station, such as a `Site`."""


class Epoch(NamedTuple):
    """A station or one of its channels, while nothing about it changed. NaN is unknown."""

    network: str
    station: str
    latitude: float
    longitude: float
    elevation_m: float
    """Of the sensor, so below the ground in a borehole and negative on the sea floor."""
    start: float = -math.inf
    end: float = math.inf
    location: str = ""
    channel: str = ""
    azimuth_deg: float = math.nan
    dip_deg: float = math.nan
    response: Response | None = None
    reversed: bool | None = None
    """Whether the gain is negative."""
    ground_m: float = math.nan
    """The height of the ground above the sensor."""

    @property
    def located(self) -> bool:
        return not math.isnan(self.latitude + self.longitude)

    @property
    def point(self) -> tuple[float, float]:
        return self.latitude, self.longitude

    @property
    def name(self) -> str:
        """As NET.STA, or as NET.STA.LOC.CHA for a channel."""
        codes = [self.location, self.channel] if self.channel else []
        return ".".join([self.network, self.station, *codes]).removeprefix("." * (not codes))

    def problem(self, source: str, kind: str, detail: str) -> dict[str, str]:
        """A row of the problems table."""
        site = {"network": self.network, "station": self.station}
        return {"source": source, **site, "kind": kind, "detail": detail}


def known(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value


def location_code(text: str) -> str:
    return "" if text.strip() == "--" else text.strip()


def sensor_elevation_m(elevation_m: float, burial_m: float, ground_m: float) -> float:
    """The height of a sensor, whether `elevation_m` is its own or that of the ground above.

    The standard asks for the first, but many networks write the second. Some ocean-bottom
    deployments also repeat the water depth as the burial.
    """
    ground_m = known(ground_m, known(elevation_m, 0.0 if burial_m > 0 else math.nan))
    elevation_m, burial_m = known(elevation_m, ground_m), known(burial_m, 0.0)
    is_the_ground = abs(elevation_m - ground_m) < burial_m / 2
    is_water_depth = abs(elevation_m + burial_m) < 0.01 * burial_m
    return elevation_m - burial_m if is_the_ground and not is_water_depth else elevation_m


def sensor_elevations_m(
    places: Sequence[Hashable], elevations_m: Sequence[float], burials_m: Sequence[float]
) -> list[float]:
    """Likewise where no ground is stated: the shallowest sensor at a place shows where it is."""
    rows = list(zip(places, elevations_m, burials_m, strict=True))
    deepest_first = sorted(rows, key=lambda row: -known(row[2], 0.0))
    ground_m = {place: height for place, height, _ in deepest_first if not math.isnan(height)}
    return [
        sensor_elevation_m(height, burial, ground_m.get(place, math.nan))
        for place, height, burial in rows
    ]
