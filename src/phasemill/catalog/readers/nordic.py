"""SEISAN's Nordic format, with the phase lines of either version."""

from __future__ import annotations

import math
import re
from pathlib import Path
from urllib.parse import unquote

from phasemill.catalog.readers.base import (
    Entry,
    Row,
    at,
    card_integer,
    card_number,
    phase_of,
    polarity_of,
)
from phasemill.textio.numbers import checked_point
from phasemill.textio.times import full_year, seconds_at

ID_COMMENT = " EVENT_ID: "
"""Starts the comment lines in which an id is kept that does not fit SEISAN's own ID line."""

_HEADER = re.compile(
    r" [ \d]{3}\d [ \d]\d[ \d]\d[ F][ \d]{4} [ \d.]{4}.[LRD ].{0,57}1?\s*", re.ASCII
)
_VERSION_2_TIME = re.compile(r".{26}[ \d]{4} [ \d]\d\.\d{3}", re.ASCII)


def is_nordic(text: str) -> bool:
    return _HEADER.fullmatch(text[:1000].lstrip("\n").partition("\n")[0]) is not None


def read_nordic(path: Path, text: str) -> list[Entry]:
    """The events of an S-file or of a collection of them, each by its first hypocentre."""
    entries: list[Entry] = []
    lines = [line.ljust(80) for line in text.split("\n")]
    compact = all(line[79] == "1" for line in lines if line.strip())
    starts_event, refined, version = True, False, 0
    for number, line in enumerate(lines, start=1):
        kind = line[79]
        with at(path, f"line {number}"):
            if not line[:79].strip():
                starts_event = True
            elif starts_event or compact:
                entries.append(_hypocentre(line))
                starts_event, refined, version = False, False, 0
            elif kind == "H" and not refined:
                _refine(entries[-1], line)
                refined = True
            elif kind == "3" and line.startswith(ID_COMMENT):
                entries[-1].event_id += line[len(ID_COMMENT) : 79].rstrip()
            elif kind == "7":
                version = 2 if "NTLO" in line else 1
            elif kind in " 4":
                entries[-1].picks += _pick(line, entries[-1].time, version)
    for entry in entries:
        entry.event_id = unquote(entry.event_id)
    return entries


def _minute(line: str) -> float:
    year, month, day, hour, minute = (
        card_integer(line, *columns) for columns in ((2, 5), (7, 8), (9, 10), (12, 13), (14, 15))
    )
    return seconds_at(full_year(year), month, day, hour, minute)


def _hypocentre(line: str) -> Entry:
    second = card_number(line, 17, 20, 1)
    return Entry(
        _minute(line) + (0.0 if math.isnan(second) else second),
        *checked_point(card_number(line, 24, 30, 3), card_number(line, 31, 38, 3)),
        card_number(line, 39, 43, 1),
        card_number(line, 56, 59, 1),
    )


def _refine(entry: Entry, line: str) -> None:
    """Take the further decimals of a high-accuracy line."""
    time = _minute(line) + card_number(line, 17, 22)
    point = checked_point(card_number(line, 24, 32), card_number(line, 34, 43))
    depth_km = card_number(line, 45, 52)
    if not math.isnan(time):
        entry.time = time
    if not math.isnan(sum(point)):
        entry.latitude, entry.longitude = point
    if not math.isnan(depth_km):
        entry.depth_km = depth_km


def _pick(line: str, origin_time: float, version: int) -> list[Row]:
    if version == 2 or (not version and _VERSION_2_TIME.match(line)):
        name, weight, polarity, clock = line[16:24], line[24], line[43], 27
        codes = {"channel": line[6:9], "network": line[10:12], "location": line[12:14]}
    else:
        name, weight, polarity, clock = line[10:14], line[14], line[16], 19
        codes = {"channel": line[6:8]}
    phase = phase_of(name)
    if not phase:
        return []
    second = card_number(line, clock + 4, clock + 10)
    if math.isnan(second):
        return []
    hour, minute = card_integer(line, clock, clock + 1), card_integer(line, clock + 2, clock + 3)
    time = origin_time // 86400 * 86400 + hour * 3600 + minute * 60 + second
    return [
        {
            **{key: code.replace(" ", "") for key, code in codes.items()},
            "station": line[1:6].strip(),
            "phase": phase,
            "phase_name": name.strip(),
            "time": time + 86400 * round((origin_time - time) / 86400),
            "weight": min(int(weight), 4) if weight in "0123456789" else 0,
            "polarity": polarity_of(polarity),
        }
    ]
