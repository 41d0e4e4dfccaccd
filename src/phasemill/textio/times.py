"""Dates and times in their usual spellings, as seconds since 1970 (UTC)."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from phasemill.textio.text import quoted

_EPOCH = datetime(1970, 1, 1)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)

_CLOCK = (
    r"(?:(?:t|_|-|:|,? ?(?:at )?)(?P<hour>\d\d?)"
    r"(?:[:.-]?(?P<minute>\d\d)(?:[:.-]?(?P<second>\d\d?(?:[.,]\d*)?))?)?"
    r" ?(?P<half>[ap])?(?(half)\.?m\.?))?"
    r" ?(?P<utc>z|\(?utc\)?|gmt|ut)? ?(?:(?P<sign>[-+])(?P<zone_h>\d\d?):?(?P<zone_min>\d\d)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATES = [
    re.compile(pattern + _CLOCK, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[a-z]{3,9})[-/. ](?P<day>\d\d?)(?!\d)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})[-.,](?P<ordinal>\d{3})(?!\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})(?!\d)",
        r"(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4})(?!\d)",
        _WEEKDAY + r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?"
        r"(?P<year>\d{4}|\d\d)(?!\d)",
        _WEEKDAY + r"(?P<month>[a-z]{3,9})\.?[- ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[- ]"
        r"(?P<year>\d{4})(?!\d)",
    )
]
_UNIX_SECONDS = re.compile(r"\d{9,10}([.,]\d*)?", re.ASCII)
_DAY_OR_MONTH = re.compile(r"\s*(\d\d?)[-/](\d\d?)[-/]\d{4}", re.ASCII)


def seconds_at(
    year: int, month: int, day: int, hour: float = 0, minute: float = 0, second: float = 0
) -> float:
    """The time of a calendar date. The clock may run over, as it does in bulletins."""
    days = date(year, month, day).toordinal() - _EPOCH.toordinal()
    return float(days * 86400 + hour * 3600 + minute * 60 + second)


def full_year(year: int) -> int:
    """A two-digit year lies in 1960-2059."""
    return year if year >= 100 else year + (1900 if year >= 60 else 2000)


def iso(time: float) -> str:
    """ISO 8601 to the microsecond."""
    return (_EPOCH + timedelta(seconds=time)).isoformat(timespec="microseconds") + "Z"


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Whether dates such as 04/07/2019 start with the day, if the list as a whole tells."""
    pairs = [(int(m[1]), int(m[2])) for text in texts if (m := _DAY_OR_MONTH.match(text))]
    day_first, month_first = (any(pair[i] > 12 for pair in pairs) for i in (0, 1))
    return day_first if day_first or month_first else None


def parse_time(text: str, day_first: bool | None = None) -> float:
    """A date with or without a time of day, in UTC unless it states an offset.

    Raises ValueError, with the reason, for what cannot be read or could mean two days.
    """
    plain = " ".join(text.lower().split())
    if _UNIX_SECONDS.fullmatch(plain):
        return float(plain.replace(",", "."))
    if not (parts := _parts(plain)):
        raise ValueError(f"{quoted(text)} is not a date; write it like 2019-07-04T17:02:55.34")
    if "first" in parts:
        first, other = parts["first"], parts["other"]
        if day_first is None:
            day_first = day_comes_first([plain])
        if day_first is None and int(first) != int(other):
            raise ValueError(f"day and month are ambiguous in {quoted(text)}; write YYYY-MM-DD")
        parts["day"], parts["month"] = (first, other) if day_first else (other, first)
    try:
        return _midnight(parts) + _time_of_day(parts)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a possible date and time") from None


def is_bare_date(text: str) -> bool:
    """Whether this is a date without a time of day."""
    return ":" not in text and bool(parts := _parts(text)) and "hour" not in parts


def states_zone(text: str) -> bool:
    """Whether a time says by itself how it relates to UTC."""
    return bool(_UNIX_SECONDS.fullmatch(text) or _parts(text).keys() & {"utc", "sign"})


def _parts(text: str) -> dict[str, str]:
    """The named parts of a date and time; none if it is not one."""
    plain = " ".join(text.lower().split())
    match = next(filter(None, (pattern.fullmatch(plain) for pattern in _DATES)), None)
    return {name: value for name, value in match.groupdict().items() if value} if match else {}


def _midnight(parts: dict[str, str]) -> float:
    year = full_year(int(parts["year"])) if len(parts["year"]) == 2 else int(parts["year"])
    if "ordinal" in parts:
        if not 1 <= int(parts["ordinal"]) <= 365 + calendar.isleap(year):
            raise ValueError
        return seconds_at(year, 1, 1, hour=24 * (int(parts["ordinal"]) - 1))
    name = parts["month"]
    month = int(name) if name.isdigit() else [m.startswith(name) for m in _MONTHS].index(True) + 1
    return seconds_at(year, month, int(parts["day"]))


def _time_of_day(parts: dict[str, str]) -> float:
    hour, minute, second, zone_h, zone_min = (
        float(parts.get(name, "0").replace(",", "."))
        for name in ("hour", "minute", "second", "zone_h", "zone_min")
    )
    if hour > (12 if "half" in parts else 24) or minute > 59 or second >= 61 or zone_h > 14:
        raise ValueError
    if "half" in parts:
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    offset = (zone_h * 3600 + zone_min * 60) * (-1 if parts.get("sign") == "-" else 1)
    return hour * 3600 + minute * 60 + second - offset
