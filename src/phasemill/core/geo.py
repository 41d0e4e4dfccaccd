"""Distances on the ellipsoid, and a flat map that is true at any latitude and longitude."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from phasemill.core.record import Floats

_WGS84 = Geod(ellps="WGS84")


def _columns(*values: ArrayLike) -> list[list[float]]:
    return [np.ravel(value).astype(float).tolist() for value in np.broadcast_arrays(*values)]


def bearings(
    latitude: float, longitude: float, latitudes: ArrayLike, longitudes: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Distance (km), azimuth and back azimuth (degrees) from one point to others."""
    x0, y0, x1, y1 = _columns(longitude, latitude, longitudes, latitudes)
    azimuth, back, metres = _WGS84.inv(x0, y0, x1, y1)
    return np.array(metres) / 1000, np.array(azimuth) % 360, np.array(back) % 360


@dataclass(frozen=True)
class Plane:
    """The azimuthal equidistant map about a point: kilometres east (x) and north (y) of it."""

    latitude: float
    longitude: float

    @classmethod
    def around(cls, latitudes: ArrayLike, longitudes: ArrayLike) -> Plane:
        """Centred on the mean of unit vectors, which the 180th meridian does not upset."""
        phi, lam = np.radians(latitudes), np.radians(longitudes)
        x, y = np.mean(np.cos(phi) * np.cos(lam)), np.mean(np.cos(phi) * np.sin(lam))
        centre = np.degrees([np.arctan2(np.mean(np.sin(phi)), np.hypot(x, y)), np.arctan2(y, x)])
        return cls(float(centre[0]), float(centre[1]))

    def to_km(self, latitudes: ArrayLike, longitudes: ArrayLike) -> tuple[Floats, Floats]:
        distance_km, azimuth, _ = bearings(self.latitude, self.longitude, latitudes, longitudes)
        return distance_km * np.sin(np.radians(azimuth)), distance_km * np.cos(np.radians(azimuth))

    def to_degrees(self, x_km: float, y_km: float) -> tuple[float, float]:
        """Latitude and longitude."""
        azimuth, metres = float(np.degrees(np.arctan2(x_km, y_km))), 1000 * np.hypot(x_km, y_km)
        longitude, latitude, _ = _WGS84.fwd(self.longitude, self.latitude, azimuth, float(metres))
        return latitude, longitude
