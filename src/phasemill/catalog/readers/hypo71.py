"""HYPO71 phase cards and summary lines (Lee and Lahr, 1975)."""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path

from phasemill.catalog.readers.base import Entry, Row, at, card_integer, card_number, polarity_of
from phasemill.textio.numbers import arc_deg, checked_point
from phasemill.textio.text import quoted
from phasemill.textio.times import full_year, seconds_at

LONGEST_TRAVEL_S = 120.0
"""A summary line belongs to the cards whose first pick follows it within this time."""

_CARD = re.compile(r"(?!\s{4}).{4}.[Pp ].[ \d].[ \d]\d[ \d]\d[ \d]\d[ \d]{4}[- \d.]{5}", re.ASCII)
_SUMMARY = re.compile(
    r"(?P<year>\d{4}|[ \d]\d)(?P<month>[ \d]\d)(?P<day>[ \d]\d) (?P<hour>[ \d]{2})"
    r"(?:(?P<minute>[ \d]{2})(?P<second>[- ][- \d]{2}\.\d\d)"
    r"| (?P<minute2>\d\d)(?P<second2>[ \d]\d\.\d\d))"
    r"(?P<lat>[ \d]{2}\d)(?P<ns>[- NS])(?P<lat_min>[ \d]{2}\.\d\d)"
    r"(?P<lon>[ \d]{3}\d)(?P<ew>[- EW])(?P<lon_min>[ \d]{2}\.\d\d)(?P<rest>.*)",
    re.ASCII,
)


def is_hypo71(text: str) -> bool:
    return any(_CARD.match(line) or _SUMMARY.match(line) for line in text[:2000].split("\n")[:5])


def is_summary(text: str) -> bool:
    return any(_SUMMARY.match(line) for line in text[:2000].split("\n")[:5])


def read_hypo71(path: Path, text: str, near: Sequence[tuple[float, float]] = ()) -> list[Entry]:
    """An entry for each summary line, and one without a hypocentre for each group of cards."""
    summaries: list[Entry] = []
    groups = [Entry()]
    for number, line in enumerate(text.split("\n"), start=1):
        with at(path, f"line {number}"):
            if summary := _SUMMARY.match(line):
                summaries.append(_hypocentre(summary, near))
            elif _CARD.match(line):
                groups[-1].picks += _picks(line.ljust(80))
            elif not line[:4].strip():  # the instruction card, which ends an event
                groups.append(Entry())
            elif summaries or len(groups) > 1 or groups[0].picks or line[9:19].isdigit():
                raise ValueError(f"{quoted(line)} is neither a phase card nor a summary line")
    return summaries + [group for group in groups if group.picks]


def join_summaries(entries: list[Entry]) -> list[Entry]:
    """Give each group of cards the latest summary line before its first pick."""
    summaries = sorted((entry for entry in entries if not entry.picks), key=lambda e: e.time)
    times = [summary.time for summary in summaries]
    groups = sorted((entry for entry in entries if entry.picks), key=_first_pick)
    for group in groups:
        first = _first_pick(group)
        recent = summaries[
            bisect_right(times, first - LONGEST_TRAVEL_S) : bisect_right(times, first)
        ]
        if free := [summary for summary in recent if not summary.picks]:
            free[-1].picks, free[-1].event_id, group.picks = group.picks, group.event_id, []
    return summaries + [group for group in groups if group.picks]


def _first_pick(entry: Entry) -> float:
    return min(pick["time"] for pick in entry.picks)


def _picks(line: str) -> list[Row]:
    year, *rest = (card_integer(line, column, column + 1) for column in range(10, 20, 2))
    minute = seconds_at(full_year(year), rest[0], rest[1], rest[2], rest[3])
    picks = []
    for phase, first, remark in (("P", 20, line[4:8]), ("S", 32, line[36:40])):
        second = card_number(line, first, first + 4, 2)
        if math.isnan(second) or (second == 0 and remark[1] not in (phase, phase.lower())):
            continue
        picks.append(
            {
                "station": line[:4].strip(),
                "phase": phase,
                "time": minute + second,
                "weight": min(int(remark[3]), 4) if remark[3] in "0123456789" else 0,
                "polarity": polarity_of(remark[2]) if phase == "P" else "",
            }
        )
    return picks


def _hypocentre(line: re.Match[str], near: Sequence[tuple[float, float]]) -> Entry:
    # Some networks write the minute one column further right, and the depth error after the depth.
    shifted = line["minute"] is None
    minute, second = line.group("minute2", "second2") if shifted else line.group("minute", "second")
    year, month, day = (int(line[name]) for name in ("year", "month", "day"))
    clock = (float(part.strip() or 0) for part in (line["hour"], minute, second))
    latitude = int(line["lat"]) + float(line["lat_min"]) / 60
    longitude = int(line["lon"]) + float(line["lon_min"]) / 60

    # HYPO71 takes an unmarked longitude as west, yet networks elsewhere leave it unmarked too.
    souths = {"N": [1], "S": [-1]}.get(line["ns"], [1, -1])
    easts = {"E": [1], "W": [-1]}.get(line["ew"], [1, -1] if shifted else [-1, 1])
    points = [checked_point(ns * latitude, ew * longitude) for ns in souths for ew in easts]
    sample = near[:: len(near) // 20 + 1]
    point = min(points, key=lambda point: min((arc_deg(point, s) for s in sample), default=0))

    rest = line["rest"]
    depth_km = card_number(rest, 1, 6 if shifted else 7)
    magnitude = card_number(rest, 13, 17) if shifted else card_number(rest, 10, 14)
    time = seconds_at(full_year(year), month, day, *clock)
    return Entry(time, *point, depth_km, magnitude or math.nan)
