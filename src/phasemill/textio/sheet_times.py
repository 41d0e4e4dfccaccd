"""The times of events and picks in a table, which may be spread over several columns."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from phasemill.core.errors import InputError
from phasemill.textio.numbers import MISSING
from phasemill.textio.sheet import Column, Sheet
from phasemill.textio.text import quoted
from phasemill.textio.times import is_bare_date, parse_time, states_zone

ZONE = Column("timezone tz utcoffset gmtoffset tzoffset")
CALENDAR = {
    "date": Column("dateutc utcdate dategmt gmtdate date origindate eventdate"),
    "year": Column("year yr yyyy", low=0, high=9999),
    "month": Column("month mon mo", low=1, high=12),
    "day": Column("day dy dd", low=1, high=31),
    "hour": Column("hour hr hh", low=0, high=24),
    "minute": Column("minute min mi", low=0, high=59),
    "second": Column("second seconds sec ss", low=0, high=61),
    "zone": ZONE,
}
"""The columns that `row_times` reads beside `time`."""

_WITHOUT_DATE = re.compile(r"\d\d?:.*|\d{0,6}([.,]\d*)?")
_WITHOUT_SECONDS = re.compile(r"[^:]*[ T]\d\d?:\d\d( ?[AP]M)?", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d?[:h]\d\d.*|\d\d?\.\d\d\.\d\d.*|\d{6}([.,]\d*)?")
_DIGITS = re.compile(r"(\d{1,6})([.,]\d*)?")
_TIME_HEADER = re.compile(r"time|clock|utc|gmt|local", re.IGNORECASE)
_UTC_HEADER = re.compile(r"utc|gmt", re.IGNORECASE)
_UTC = re.compile(r"z|ut|utc|gmt", re.IGNORECASE)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+]?)(\d\d?)(?::?([0-5]\d)|([.,]\d+))?", re.IGNORECASE)
# What would change the meaning of a clock if it stood beside it.
_ZONE_OR_HALF_DAY = re.compile(
    r"(?i:(utc|gmt) ?[-+]\d.*|[ap]\.?m\.?|local( time)?)|[-+]\d\d:\d\d"
    r"|(Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/\w[\w/-]*"
    r"|(AK|NZ|A[CEW]|[CEHMP])[DS]T|[CEW]ES?T|[BIJK]ST|WIB|MSK"
)


def time_column(names: str) -> Column:
    """A column of times. A header that says UTC goes before the same header without it."""
    forms = ("{}utc", "utc{}", "{}gmt", "gmt{}", "{}")
    return Column(" ".join(form.format(name) for name in names.split() for form in forms))


def row_times(sheet: Sheet) -> list[float]:
    """The rows' times, from one column, from a date and a clock, or from six columns."""
    texts = sheet.text("time")
    if all(_WITHOUT_DATE.fullmatch(text) or text.lower() in MISSING for text in texts):
        texts, clocks = _dates(sheet), _clocks(sheet)
        if any(clocks):
            _refuse_second_clock(sheet)
            texts = [
                clock and f"{a} {clock}".strip() for a, clock in zip(texts, clocks, strict=True)
            ]
    return in_utc(replace(sheet, cells=sheet.cells | {"time": texts}), "time")


def in_utc(sheet: Sheet, name: str) -> list[float]:
    """A column of dates with clocks, as seconds since 1970; NaN where it is empty.

    The column `zone` applies to the times that state no zone, in their cell or their header.
    """
    texts = sheet.text(name)
    _refuse_coarse(sheet, [(row, text) for row, text in enumerate(texts) if text])
    times = sheet.times(name)
    if _UTC_HEADER.search(sheet.headers.get(name, "")):
        return times
    for row, zone in enumerate(sheet.cells.get("zone", ())):
        if zone and not math.isnan(times[row]) and not states_zone(texts[row]):
            try:
                times[row] -= _offset_s(zone, times[row])
            except ValueError as error:
                raise sheet.refuse(row, f"{quoted(sheet.headers['zone'])}: {error}") from None
    for header, cells in sheet.unread.items():
        if _suggests_local_time(header, cells, times) and not all(
            map(states_zone, filter(None, texts))
        ):
            raise InputError(
                f"{sheet.path}: the column {quoted(header)}, with {quoted(cells[0])}, suggests "
                "that the times are not plain UTC; give them in UTC and end them with Z, or call "
                "a column of time zones 'timezone'"
            )
    return times


def _suggests_local_time(header: str, cells: list[str], times: list[float]) -> bool:
    """Whether an unread column holds time zones, AM and PM, or the same times in UTC."""
    local = [cell for cell in cells if not _UTC.fullmatch(cell)]
    if local and all(map(_ZONE_OR_HALF_DAY.fullmatch, local)):
        return True
    try:
        quarter_hours = abs(parse_time(cells[0]) - times[0]) / 900
    except ValueError:
        return False
    is_offset = 0.5 < quarter_hours < 57 and abs(quarter_hours - round(quarter_hours)) < 1 / 900
    return is_offset and bool(_UTC_HEADER.search(header))


def _dates(sheet: Sheet) -> list[str]:
    if "date" in sheet or "year" not in sheet:
        return sheet.text("date")
    parts = zip(*map(sheet.numbers, ("year", "month", "day")), strict=True)
    return [f"{year:.0f}-{month:.0f}-{day:.0f}" for year, month, day in parts]


def _clocks(sheet: Sheet) -> list[str]:
    texts = ["" if text.lower() in MISSING else text for text in sheet.text("time")]
    if any(":" in text for text in texts):
        return texts
    if "hour" in sheet:
        parts = zip(*map(sheet.numbers, ("hour", "minute", "second")), strict=True)
        return [f"{hour:02.0f}:{minute:02.0f}:{second:09.6f}" for hour, minute, second in parts]
    # A spreadsheet drops the zeros in front of hhmmss, but a shorter number may be anything.
    numbers = [_DIGITS.fullmatch(text) for text in texts]
    if any(numbers) and not any(number and len(number[1]) == 6 for number in numbers):
        raise InputError(
            f"{sheet.path}: cannot tell what time of day {quoted(max(texts, key=len))} is, "
            f"in the column {quoted(sheet.headers['time'])}; write it like 17:02:55.34"
        )
    return [number[1].zfill(6) + (number[2] or "") if number else "" for number in numbers]


def _unread_clocks(sheet: Sheet) -> list[str]:
    return [header for header, cells in sheet.unread.items() if all(map(_CLOCK.fullmatch, cells))]


def _refuse_second_clock(sheet: Sheet) -> None:
    """With a local clock and one in UTC, the date could be that of either."""
    says_utc = [bool(_UTC_HEADER.search(sheet.headers.get(name, ""))) for name in ("time", "date")]
    for header in filter(_TIME_HEADER.search, _unread_clocks(sheet)):
        if (says_utc[0] or _UTC_HEADER.search(header)) and not all(says_utc):
            raise InputError(
                f"{sheet.path}: the date could belong to the column {quoted(header)} or to "
                f"{quoted(sheet.headers.get('time', 'hour'))}; keep one, or call them "
                "'date UTC' and 'time UTC'"
            )


def _refuse_coarse(sheet: Sheet, cells: list[tuple[int, str]]) -> None:
    """A date alone, or a clock without seconds, is too coarse for an event or a pick."""
    for row, text in cells:
        if is_bare_date(text):
            clocks = _unread_clocks(sheet) or list(filter(_TIME_HEADER.search, sheet.unread))
            advice = "write it like 2019-07-04T17:02:55.34"
            if clocks:
                advice = (
                    f"if the column {quoted(clocks[0])} holds it, in UTC, call that column 'time' "
                    "and the dates 'date'"
                )
            raise sheet.refuse(row, f"{quoted(text)} has no time of day; {advice}")
    if len(cells) > 1 and all(_WITHOUT_SECONDS.fullmatch(text) for _, text in cells):
        raise InputError(
            f"{sheet.path}: times such as {quoted(cells[0][1])} have no seconds; "
            "a spreadsheet drops them unless the column's format shows them"
        )


def _offset_s(zone: str, local_time: float) -> float:
    """How far a zone's clocks are ahead of UTC when they show a time."""
    if _UTC.fullmatch(zone):
        return 0.0
    if offset := _OFFSET.fullmatch(zone.replace("−", "-")):
        sign, whole, minutes, fraction = offset.groups("")
        hours = float(whole + fraction.replace(",", ".")) + int(minutes or 0) / 60
        # Without its sign, 540 is more likely minutes than 5:40.
        if hours <= 14 and (sign or not minutes or ":" in zone):
            return 3600 * hours * (-1 if sign == "-" else 1)
    try:
        # An abbreviation is not looked up: CST and IST each stand for several zones.
        rules = ZoneInfo(zone) if "/" in zone else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        rules = None
    if rules is None:
        raise ValueError(
            f"{quoted(zone)} is no certain time zone; write it like +09:00 or Asia/Tokyo"
        )
    clock = datetime(1970, 1, 1, tzinfo=rules) + timedelta(seconds=local_time)
    first, second = (clock.replace(fold=fold).utcoffset() for fold in (0, 1))
    if first is None or first != second:
        raise ValueError(f"the clocks of {zone} were changed at this time; give an offset instead")
    return first.total_seconds()
