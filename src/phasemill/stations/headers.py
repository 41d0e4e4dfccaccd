"""Station metadata from the headers of waveform files."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from phasemill.stations.epochs import Epoch, known, location_code, sensor_elevations_m
from phasemill.textio.numbers import checked_point

Row = Mapping[str, Any]


def header_epochs(rows: Iterable[Row]) -> list[Epoch]:
    """Rows have the fields of `Epoch`, and perhaps `burial_m`; only `station` is needed."""
    rows = list(rows)
    epochs = [_epoch(row) for row in rows]
    burials_m = [_number(row, "burial_m") for row in rows]
    places = [(e.network, e.station, e.point) for e in epochs]
    elevations_m = sensor_elevations_m(places, [e.elevation_m for e in epochs], burials_m)
    return [
        # In headers, a burial of 0 is usually a placeholder and says nothing of the ground.
        epoch._replace(elevation_m=height, ground_m=height + burial if burial > 0 else math.nan)
        for epoch, height, burial in zip(epochs, elevations_m, burials_m, strict=True)
    ]


def _number(row: Row, name: str) -> float:
    return math.nan if row.get(name) is None else float(row[name])


def _epoch(row: Row) -> Epoch:
    try:
        point = checked_point(_number(row, "latitude"), _number(row, "longitude"))
    except ValueError:
        point = (math.nan, math.nan)
    return Epoch(
        row.get("network", "").strip(),
        row["station"].strip(),
        *((math.nan, math.nan) if point == (0, 0) else point),
        _number(row, "elevation_m"),
        known(_number(row, "start"), -math.inf),
        known(_number(row, "end"), math.inf),
        location_code(row.get("location", "")),
        row.get("channel", ""),
        _number(row, "azimuth_deg"),
        _number(row, "dip_deg"),
        reversed=row.get("reversed"),
    )
