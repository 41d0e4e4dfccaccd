"""Stations from CSV and FDSN text."""

from __future__ import annotations

import math
from pathlib import Path

from phasemill.stations.epochs import Epoch, known, location_code, make_response, sensor_elevation_m
from phasemill.textio.numbers import arc_deg
from phasemill.textio.sheet import (
    CHANNEL,
    LATITUDE,
    LOCATION,
    LONGITUDE,
    NETWORK,
    STATION,
    Column,
    Sheet,
    read_sheet,
)
from phasemill.textio.text import quoted

SAME_PLACE_DEG = 0.01

_COLUMNS = {
    "network": NETWORK,
    "station": STATION,
    "location": LOCATION,
    "channel": CHANNEL,
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "elevation": Column("elevation elev ele elv altitude alt height stel", "m", -13_000, 9_000),
    "burial": Column("burial sensordepth localdepth depth stdp", "m", -1_000, 13_000),
    "start": Column("start starttime startdate ondate from begin opened installed"),
    "end": Column("end endtime enddate offdate to until closed removed"),
    "azimuth": Column("azimuth", low=-360, high=360),
    "dip": Column("dip", low=-90, high=90),
    "scale": Column("scale"),
    "scale_hz": Column("scalefreq scalefrequency"),
    "scale_unit": Column("scaleunits"),
}


def read_station_sheet(path: Path, text: str) -> list[Epoch]:
    """An epoch for each row."""
    sheet = read_sheet(path, _COLUMNS, ["station", "latitude", "longitude"], text)
    points = sheet.points()
    codes = [
        _split_code(network, station, "network" in sheet)
        for network, station in zip(sheet.text("network"), sheet.text("station"), strict=True)
    ]
    elevations = _elevations(sheet, list(zip(codes, points, strict=True)))
    channels, locations, units = map(sheet.text, ("channel", "location", "scale_unit"))
    starts, ends = sheet.times("start"), sheet.times("end")
    azimuths, dips, scales, scales_hz = map(sheet.numbers, ("azimuth", "dip", "scale", "scale_hz"))
    epochs = [
        Epoch(
            *codes[row],
            *points[row],
            elevations[row],
            known(starts[row], -math.inf),
            known(ends[row], math.inf),
            location_code(locations[row]),
            channels[row],
            azimuths[row],
            dips[row],
            make_response(channels[row], scales[row], scales_hz[row], units[row]),
        )
        for row in range(len(codes))
    ]
    _check_rows(sheet, epochs)
    return epochs


def _split_code(network: str, station: str, has_network_column: bool) -> tuple[str, str]:
    """A table with no network column may write its stations as CI.CLC."""
    before, dot, after = station.partition(".")
    if not has_network_column and dot and len(before) == 2 and before.isalnum() and after.isalnum():
        return before, after
    return network, station


def _elevations(sheet: Sheet, places: list[object]) -> list[float]:
    """Sensor heights. The shallowest sensor at a place shows where the ground is."""
    heights = sheet.numbers("elevation")
    burials = [known(burial, 0.0) for burial in sheet.numbers("burial")]
    deepest_first = sorted(range(len(places)), key=lambda row: -burials[row])
    ground = {places[row]: heights[row] for row in deepest_first}
    return [
        sensor_elevation_m(height, burial, ground[place])
        for height, burial, place in zip(heights, burials, places, strict=True)
    ]


def _check_rows(sheet: Sheet, epochs: list[Epoch]) -> None:
    """Refuse rows that contradict themselves or put one sensor in two places for one span."""
    first_row: dict[tuple[object, ...], int] = {}
    for row, epoch in enumerate(epochs):
        if not epoch.station:
            raise sheet.refuse(row, "the station code is empty")
        if epoch.end < epoch.start:
            raise sheet.refuse(row, f"station {quoted(epoch.station)} ends before it starts")
        if not epoch.located:
            continue
        key = (epoch.network, epoch.station, epoch.location, epoch.channel, epoch.start)
        earlier = first_row.setdefault(key, row)
        there = epochs[earlier]
        apart = arc_deg((epoch.latitude, epoch.longitude), (there.latitude, there.longitude))
        if apart > SAME_PLACE_DEG and there.end == epoch.end:
            raise sheet.refuse(
                row,
                f"station {quoted(epoch.station)} is elsewhere on line {sheet.lines[earlier]}; "
                "give each row a network, or a start and an end",
            )
