"""Events and picks from CSV, the USGS layout and FDSN text among them."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from phasemill.catalog.readers.base import Entry, phase_of, polarity_of
from phasemill.core.errors import InputError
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
from phasemill.textio.text import WrongKindError, quoted

_EVENT_ID = "eventid evid eid eventidx eventindex event publicid quakeid cuspid"
_CALENDAR = {
    "date": Column("date origindate eventdate"),
    "year": Column("year yr yyyy", low=0, high=9999),
    "month": Column("month mon mo", low=1, high=12),
    "day": Column("day dy dd", low=1, high=31),
    "hour": Column("hour hr hh", low=0, high=24),
    "minute": Column("minute min mi", low=0, high=59),
    "second": Column("second seconds sec ss", low=0, high=61),
}
_EVENTS = {
    "event_id": Column(_EVENT_ID + " id"),
    "time": Column("origintime time eventtime datetime timestamp otime ot utc utcdatetime origin"),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "depth": Column("depth dep evdp eventdepth origindepth z", "km", -10, 800),
    "magnitude": Column("magnitude mag ml mw md mb m", low=-10, high=10),
    **_CALENDAR,
}
_PICKS = {
    "event_id": Column("recordid " + _EVENT_ID),
    "network": NETWORK,
    "station": STATION,
    "location": LOCATION,
    "channel": CHANNEL,
    "phase": Column("phase phasetype phasehint phasename type"),
    "time": Column("picktime phasetime arrivaltime time onsettime arrival datetime timestamp utc"),
    "earliest": Column("earliest"),
    "latest": Column("latest"),
    "weight": Column("weight class wt", low=0, high=9),
    "polarity": Column("polarity firstmotion pol fm"),
    "rejected": Column("rejected"),
    **_CALENDAR,
}
_WITHOUT_DATE = re.compile(r"\d\d?:.*|\d{0,6}([.,]\d*)?")
_WITHOUT_SECONDS = re.compile(r"[^:]*[ T]\d\d?:\d\d( ?[AP]M)?", re.IGNORECASE)


def read_event_sheet(path: Path, text: str) -> list[Entry]:
    """An entry for each row. A row without coordinates is an event that is yet to be located."""
    sheet = read_sheet(path, _EVENTS, ["time|date|year", "latitude", "longitude"], text)
    columns = zip(
        _times(sheet),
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
    sheet = read_sheet(path, _PICKS, ["station", "phase", "time|date|year"], text)
    columns: dict[str, list[Any]] = {
        **{name: sheet.text(name) for name in ("network", "station", "channel", "rejected")},
        "location": [code.replace("--", "") for code in sheet.text("location")],
        "phase": sheet.convert("phase", phase_of),
        "phase_name": sheet.text("phase"),
        "time": _times(sheet),
        "earliest": sheet.times("earliest"),
        "latest": sheet.times("latest"),
        "weight": _classes(sheet),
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


def _classes(sheet: Sheet) -> list[int]:
    weights = [0.0 if math.isnan(weight) else weight for weight in sheet.numbers("weight")]
    for row, weight in enumerate(weights):
        if weight % 1:
            raise sheet.refuse(row, f"weight {weight:g} is not a class from 0 (best) to 4")
    return [min(int(weight), 4) for weight in weights]


def _times(sheet: Sheet) -> list[float]:
    """The times of the rows, from one column, from a date and a time, or from six columns."""
    texts = sheet.text("time")
    if all(map(_WITHOUT_DATE.fullmatch, texts)):
        clocks = texts if any(":" in text for text in texts) else _clocks(sheet, texts)
        texts = [f"{a} {b}".strip() for a, b in zip(_dates(sheet), clocks, strict=True)]
    if len(texts) > 1 and all(map(_WITHOUT_SECONDS.fullmatch, texts)):
        raise InputError(
            f"{sheet.path}: times such as {quoted(texts[0])} have no seconds; "
            "a spreadsheet drops them unless the column's format shows them"
        )
    return replace(sheet, cells={"time": texts}).times("time")


def _dates(sheet: Sheet) -> list[str]:
    if "date" in sheet or "year" not in sheet:
        return sheet.text("date")
    parts = zip(*map(sheet.numbers, ("year", "month", "day")), strict=True)
    return [f"{year:.0f}-{month:.0f}-{day:.0f}" for year, month, day in parts]


def _clocks(sheet: Sheet, otherwise: list[str]) -> list[str]:
    if "hour" not in sheet:
        return otherwise
    parts = zip(*map(sheet.numbers, ("hour", "minute", "second")), strict=True)
    return [f"{hour:02.0f}:{minute:02.0f}:{second:09.6f}" for hour, minute, second in parts]
