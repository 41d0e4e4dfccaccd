"""Stations from CSV and FDSN text."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

from phasemill.stations.epochs import ANY_LOCATION, Epoch, known, location_code, sensor_elevations_m
from phasemill.stations.plausibility import kilometre_doubt
from phasemill.stations.responses import Sensitivity, is_reversed, make_response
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
    "station": replace(STATION, names=f"{STATION.names} seedid nslc traceid sourceid"),
    "location": LOCATION,
    "channel": CHANNEL,
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "elevation": Column(
        "elevation elev ele elv altitude alt height stel stationelevation", "m", -13_000, 9_000
    ),
    "burial": Column("burial sensordepth localdepth depth stdp", "m", -1_000, 13_000),
    "start": Column("start starttime startdate ondate from begin opened installed"),
    "end": Column("end endtime enddate offdate to until closed removed"),
    "azimuth": Column("azimuth", low=-360, high=360),
    "dip": Column("dip", low=-90, high=90),
    "scale": Column("scale"),
    "scale_hz": Column("scalefreq scalefrequency"),
    "scale_unit": Column("scaleunits"),
}


def read_station_sheet(path: Path, text: str) -> tuple[list[Epoch], str]:
    """An epoch for each row, and what is doubtful about the elevations, if anything."""
    sheet = read_sheet(path, _COLUMNS, ["station", "latitude", "longitude"], text)
    points, codes = sheet.points(), _codes(sheet)
    places = [(code[:2], point) for code, point in zip(codes, points, strict=True)]
    burials_m = sheet.numbers("burial")
    elevations_m = sensor_elevations_m(places, sheet.numbers("elevation"), burials_m)
    starts, ends = sheet.times("start"), sheet.times("end")
    azimuths, dips, scales, scales_hz = map(sheet.numbers, ("azimuth", "dip", "scale", "scale_hz"))
    gains = list(map(Sensitivity, scales, scales_hz, sheet.text("scale_unit")))
    epochs = [
        Epoch(
            network,
            station,
            *points[row],
            elevations_m[row],
            known(starts[row], -math.inf),
            known(ends[row], math.inf),
            location,
            channel,
            azimuths[row],
            dips[row],
            make_response(channel, gains[row]),
            is_reversed(gains[row]),
            elevations_m[row] + burials_m[row],
        )
        for row, (network, station, location, channel) in enumerate(codes)
    ]
    _check_rows(sheet, epochs)
    return epochs, _elevation_doubt(sheet, text)


def _codes(sheet: Sheet) -> list[tuple[str, str, str, str]]:
    """Each row's network, station, location and channel. A column outranks a part of an id."""
    codes = []
    for network, name, location, channel in zip(
        *map(sheet.text, ("network", "station", "location", "channel")), strict=True
    ):
        location = location_code(location) if "location" in sheet else ANY_LOCATION
        parts = _split_id(name)
        if parts is None or network not in ("", parts[0]):
            parts = [network, name]
        if len(parts) > 2 and location in ("", ANY_LOCATION):
            location = location_code(parts[2])
        if len(parts) > 3 and len(channel) == 1 and len(parts[3]) == 2:
            channel = parts[3] + channel
        elif len(parts) > 3 and not channel.startswith(parts[3]):  # none, or a list as in "E,N,Z"
            channel = parts[3]
        codes.append((parts[0], parts[1], location, channel))
    return codes


def _split_id(name: str) -> list[str] | None:
    """The codes in NET.STA, NET.STA.LOC, NET.STA.CHA, NET.STA.LOC.CHA or FDSN:NET_STA_LOC_B_S_S."""
    if name.startswith("FDSN:") and len(parts := name[5:].split("_", 3)) > 1:
        return [part.replace("_", "") for part in parts]
    parts = name.split(".")
    # With two parts, a short prefix may belong to the station's own code, as in Hi-net's N.AGWH.
    if not 2 <= len(parts) <= 4 or not parts[1] or (len(parts) == 2 and len(parts[0]) != 2):
        return None
    return [*parts[:2], ANY_LOCATION, parts[2]] if len(parts) == 3 and parts[2][2:] else parts


def _elevation_doubt(sheet: Sheet, text: str) -> str:
    above = text[:200_000].lower().split("\n")[: min(sheet.lines, default=1) - 1]
    header = next((line for line in reversed(above) if re.search("lat|stla", line)), "")
    cells = re.split(r"[,;\t|]", header.strip("# ,;\t|"))
    if "elevation" not in sheet:
        if len(cells if cells[1:] else cells[0].split()) <= len(sheet.cells):
            return ""
        return f"no column of {quoted(header)} is known as the elevation; call it elevation_m"
    unit = re.search(r"(?<![a-z])(k?m|meters|metres|masl|ft|feet)(?![a-z])", header)
    return kilometre_doubt(sheet.numbers("elevation"), unit_is_stated=unit is not None)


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
        apart = arc_deg(epoch.point, there.point)
        if apart > SAME_PLACE_DEG and there.end == epoch.end:
            raise sheet.refuse(
                row,
                f"station {quoted(epoch.station)} is elsewhere on line {sheet.lines[earlier]}; "
                "give each row a network, or a start and an end",
            )
