"""FDSN StationXML. ObsPy's reader and its response code would cost each job over two seconds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from phasemill.core.errors import InputError
from phasemill.stations.epochs import Epoch, location_code, sensor_elevation_m
from phasemill.stations.response_xml import read_sensitivity, read_stages
from phasemill.stations.responses import is_reversed, make_response
from phasemill.textio.markup import elements, number_at
from phasemill.textio.numbers import checked_point
from phasemill.textio.text import quoted
from phasemill.textio.times import parse_time

_UNKNOWN_M = 123456.0  # the elevation and depth that ObsPy gives to a channel from a RESP file


def read_stationxml(path: Path, text: str) -> list[Epoch]:
    """An epoch for each station and for each of its channels."""
    epochs: list[Epoch] = []
    for station, network in elements(path, text, "FDSNStationXML", "Station"):
        try:
            epochs += _epochs(network.get("code", "").strip(), station)
        except ValueError as error:
            code = quoted(station.get("code", ""))
            raise InputError(f"{path}, station {code}: {error}") from None
    return epochs


def _epochs(network: str, station: Element) -> Iterator[Epoch]:
    latitude, longitude, ground_m = _place(station)
    site = Epoch(
        network,
        station.get("code", "").strip(),
        latitude,
        longitude,
        ground_m,
        *_span(station, -math.inf, math.inf),
        ground_m=ground_m,
    )
    yield site
    for channel in station.iterfind("Channel"):
        latitude, longitude, elevation_m = _place(channel)
        if math.isnan(latitude + longitude) or latitude == longitude == 0:  # placeholders
            latitude, longitude, elevation_m = *site.point, ground_m
        burial_m = number_at(channel, "Depth")
        overall, stages = read_sensitivity(channel), read_stages(channel)
        code = channel.get("code", "").strip()
        yield Epoch(
            network,
            site.station,
            latitude,
            longitude,
            sensor_elevation_m(elevation_m, 0.0 if burial_m == _UNKNOWN_M else burial_m, ground_m),
            *_span(channel, site.start, site.end),
            location_code(channel.get("locationCode", "")),
            code,
            number_at(channel, "Azimuth"),
            number_at(channel, "Dip"),
            None if stages is None else make_response(code, overall, stages),
            is_reversed(overall, stages or ()),
            ground_m,
        )


def _place(element: Element) -> tuple[float, float, float]:
    elevation_m = number_at(element, "Elevation")
    if elevation_m == _UNKNOWN_M:
        return math.nan, math.nan, math.nan
    point = checked_point(number_at(element, "Latitude"), number_at(element, "Longitude"))
    return *point, elevation_m


def _span(element: Element, start: float, end: float) -> tuple[float, float]:
    first, last = element.get("startDate"), element.get("endDate")
    return parse_time(first) if first else start, parse_time(last) if last else end
