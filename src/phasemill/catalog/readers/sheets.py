"""Events and picks from CSV, the USGS layout and FDSN text among them."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from phasemill.catalog.readers.base import Entry, phase_of, polarity_of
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
from phasemill.textio.sheet_times import CALENDAR, in_utc, row_times, time_column
from phasemill.textio.text import WrongKindError

_EVENT_ID = "eventid evid eid eventidx eventindex event publicid quakeid cuspid"
_EVENTS = {
    "event_id": Column(_EVENT_ID + " id"),
    "time": time_column(
        "origintime time eventtime datetime timestamp otime ot utc utcdatetime origin"
    ),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "depth": Column("depth dep evdp eventdepth origindepth z", "km", -10, 800),
    "magnitude": Column("magnitude mag ml mw md mb m", low=-10, high=10),
    **CALENDAR,
}
PICK_COLUMNS = {
    "event_id": Column("recordid " + _EVENT_ID),
    "network": NETWORK,
    "station": STATION,
    "location": LOCATION,
    "channel": CHANNEL,
    "phase": Column("phase phasetype phasehint phasename type"),
    "time": time_column(
        "picktime phasetime arrivaltime time onsettime arrival datetime timestamp utc"
    ),
    "earliest": Column("earliest"),
    "latest": Column("latest"),
    "weight": Column("weight class wt", low=0, high=9),
    "polarity": Column("polarity firstmotion pol fm"),
    "rejected": Column("rejected"),
    **CALENDAR,
}


def read_event_sheet(path: Path, text: str) -> list[Entry]:
    """An entry for each row. A row without coordinates is an event that is yet to be located."""
    sheet = read_sheet(path, _EVENTS, ["time|date|year", "latitude", "longitude"], text)
    columns = zip(
        row_times(sheet),
        sheet.points(),
        sheet.numbers("depth"),
        sheet.numbers("magnitude"),
        sheet.text("event_id"),
        strict=True,
    )
    entries = [Entry(time, *point, depth, size, name) for time, point, depth, size, name in columns]
    for row, entry in enumerate(entries):
        if math.isnan(entry.time):
            raise sheet.refuse(row, "the time is empty")
        if math.isnan(entry.latitude) != math.isnan(entry.longitude):
            raise sheet.refuse(row, "has only one of latitude and longitude")
    return entries


def read_pick_sheet(path: Path, text: str) -> list[Entry]:
    """An entry for each event id. Only rows with the time of a first P or S are picks."""
    sheet = read_sheet(path, PICK_COLUMNS, ["station", "phase", "time|date|year"], text)
    columns: dict[str, list[Any]] = {
        **{name: sheet.text(name) for name in ("network", "station", "channel", "rejected")},
        "location": [code.replace("--", "") for code in sheet.text("location")],
        "phase": sheet.convert("phase", phase_of),
        "phase_name": sheet.text("phase"),
        "time": row_times(sheet),
        "earliest": in_utc(sheet, "earliest"),
        "latest": in_utc(sheet, "latest"),
        "weight": read_classes(sheet),
        "polarity": sheet.convert("polarity", polarity_of),
    }
    entries: dict[str, Entry] = {}
    for event_id, *values in zip(sheet.text("event_id"), *columns.values(), strict=True):
        pick = dict(zip(columns, values, strict=True))
        if pick["phase"] and not math.isnan(pick["time"]):
            if event_id not in entries:
                entries[event_id] = Entry(event_id=event_id, loose_picks=not event_id)
            entries[event_id].picks.append(pick)
    return list(entries.values())


def read_either_sheet(path: Path, text: str) -> list[Entry]:
    """Picks if the table has their columns, and otherwise events."""
    try:
        return read_pick_sheet(path, text)
    except WrongKindError as not_picks:
        try:
            return read_event_sheet(path, text)
        except WrongKindError:
            raise not_picks from None


def read_classes(sheet: Sheet) -> list[int]:
    """The column `weight`, where an empty cell is class 0."""
    weights = [0.0 if math.isnan(weight) else weight for weight in sheet.numbers("weight")]
    for row, weight in enumerate(weights):
        if weight % 1:
            raise sheet.refuse(row, f"weight {weight:g} is not a class from 0 (best) to 4")
    return [min(int(weight), 4) for weight in weights]
