"""One line of station metadata, whatever file it came from."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from phasemill.core.response import Response

_PREFIXES = {"": 1.0, "C": 1e2, "M": 1e3, "U": 1e6, "N": 1e9}
_MOTION = re.compile(r"([CMUN]?)M(/S(?:EC)?(\*\*2|\^2|2|/S(?:EC)?)?)?")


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

    @property
    def located(self) -> bool:
        return not math.isnan(self.latitude + self.longitude)


def known(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value


def location_code(text: str) -> str:
    return "" if text.strip() == "--" else text.strip()


def sensor_elevation_m(elevation_m: float, burial_m: float, ground_m: float) -> float:
    """The height of a sensor, whether `elevation_m` is its own or that of the ground above.

    The standard asks for the first, but many networks write the second. Some ocean-bottom
    deployments also repeat the water depth as the burial.
    """
    ground_m = known(ground_m, known(elevation_m, 0.0))
    elevation_m, burial_m = known(elevation_m, ground_m), known(burial_m, 0.0)
    is_the_ground = abs(elevation_m - ground_m) < burial_m / 2
    is_water_depth = abs(elevation_m + burial_m) < 0.01 * burial_m
    return elevation_m - burial_m if is_the_ground and not is_water_depth else elevation_m


def make_response(
    channel: str,
    sensitivity: float,
    frequency_hz: float,
    unit: str,
    zeros: tuple[complex, ...] = (),
    poles: tuple[complex, ...] = (),
) -> Response | None:
    """The response to ground motion, or None if these facts do not settle it.

    A sensitivity alone describes only broadband sensors and accelerometers, which are flat.
    """
    motion = _MOTION.fullmatch(unit.upper().replace(" ", "").replace("(", "").replace(")", ""))
    if motion is None or not abs(sensitivity) > 0:
        return None
    derivative = bool(motion[2]) + bool(motion[3])
    if not poles and derivative < 2 and not channel.startswith(("B", "H", "C", "F")):
        return None
    if (poles or zeros) and not (
        frequency_hz > 0 or (frequency_hz == 0 and 0 not in zeros + poles)
    ):
        return None
    scaled = sensitivity * _PREFIXES[motion[1]]
    return Response(zeros, poles, scaled, known(frequency_hz, 1.0), derivative)
