"""FDSN StationXML. ObsPy's reader and its response code would cost each job over two seconds."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from phasemill.core.errors import InputError
from phasemill.core.response import Response
from phasemill.stations.epochs import Epoch, known, location_code, make_response, sensor_elevation_m
from phasemill.textio.markup import elements, number_at, text_at
from phasemill.textio.numbers import checked_point
from phasemill.textio.text import quoted
from phasemill.textio.times import parse_time

_TO_RADIANS = {"LAPLACE (RADIANS/SECOND)": 1.0, "LAPLACE (HERTZ)": 2 * math.pi}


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
    ground_m = number_at(station, "Elevation")
    site = Epoch(
        network,
        station.get("code", "").strip(),
        *checked_point(number_at(station, "Latitude"), number_at(station, "Longitude")),
        known(ground_m, 0.0),
        *_span(station, -math.inf, math.inf),
    )
    yield site
    for channel in station.iterfind("Channel"):
        point = checked_point(number_at(channel, "Latitude"), number_at(channel, "Longitude"))
        elevation_m = number_at(channel, "Elevation")
        if math.isnan(sum(point)) or point == (0, 0):  # placeholders
            point, elevation_m = (site.latitude, site.longitude), ground_m
        code = channel.get("code", "").strip()
        yield Epoch(
            network,
            site.station,
            *point,
            sensor_elevation_m(elevation_m, number_at(channel, "Depth"), ground_m),
            *_span(channel, site.start, site.end),
            location_code(channel.get("locationCode", "")),
            code,
            number_at(channel, "Azimuth"),
            number_at(channel, "Dip"),
            _response(code, channel),
        )


def _span(element: Element, start: float, end: float) -> tuple[float, float]:
    first, last = element.get("startDate"), element.get("endDate")
    return parse_time(first) if first else start, parse_time(last) if last else end


def _response(code: str, channel: Element) -> Response | None:
    zeros: list[complex] = []
    poles: list[complex] = []
    for stage in channel.iterfind("Response/Stage/PolesZeros"):
        if scale := _TO_RADIANS.get(text_at(stage, "PzTransferFunctionType").upper()):
            zeros += [scale * _complex(zero) for zero in stage.iterfind("Zero")]
            poles += [scale * _complex(pole) for pole in stage.iterfind("Pole")]
    overall = channel.find("Response/InstrumentSensitivity")
    if overall is not None:
        sensitivity, frequency_hz = number_at(overall, "Value"), number_at(overall, "Frequency")
        unit = text_at(overall, "InputUnits/Name")
    else:
        gains = channel.findall("Response/Stage/StageGain")
        sensitivity = math.prod(number_at(gain, "Value") for gain in gains) if gains else math.nan
        frequency_hz = number_at(channel, "Response/Stage/StageGain/Frequency")
        unit = text_at(channel, "Response/Stage/*/InputUnits/Name")
    if any(map(cmath.isnan, zeros + poles)):
        return None
    return make_response(code, sensitivity, frequency_hz, unit, tuple(zeros), tuple(poles))


def _complex(element: Element) -> complex:
    return complex(number_at(element, "Real"), number_at(element, "Imaginary"))
