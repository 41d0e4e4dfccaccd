"""The table of an analyst's corrections: reading it, and telling what came of each row."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from phasemill.catalog.readers.base import phase_of, polarity_of
from phasemill.catalog.readers.sheets import PICK_COLUMNS, read_classes
from phasemill.textio.numbers import MISSING
from phasemill.textio.sheet import Column, Sheet, read_sheet
from phasemill.textio.sheet_times import ZONE, in_utc, time_column
from phasemill.textio.text import quoted
from phasemill.textio.times import iso

MANUAL = "manual"
"""The `picker` of a pick that was set, and the `rejected` of a pick or event that was dropped."""
ACTIONS = ("drop_event", "drop_pick", "set_pick")

DAY_S = 86_400
REACH_S = 60.0
"""More than an origin time moves between detection and the final location."""
LONGEST_TRAVEL_S = 3600.0

# What one day made of one row. `event_id` is empty unless the row was applied.
OUTCOMES: Mapping[str, type] = {"correction": str, "event_id": str, "kind": str, "detail": str}

_COLUMNS = {
    "action": Column("action correction edit"),
    "event_time": time_column("eventtime origintime otime origin"),
    **{
        name: PICK_COLUMNS[name]
        for name in ("network", "station", "phase", "time", "weight", "polarity")
    },
    "zone": ZONE,
}


class Correction(NamedTuple):
    """A row of the table. It holds no line number, so that other rows cannot change a day's key."""

    action: str
    event_time: float
    network: str = ""
    station: str = ""
    phase: str = ""
    """P or S. In `drop_pick` it may be empty, for both."""
    time: float | None = None
    weight: int = 0
    polarity: str = ""

    def __str__(self) -> str:
        site = ".".join(filter(None, (self.network, self.station)))
        time = "" if self.time is None else iso(self.time)
        return " ".join(filter(None, (self.action, iso(self.event_time), site, self.phase, time)))

    def days(self) -> range:
        """The days since 1970 that may own the event: one, or two when it is near midnight."""
        first, last = (int((self.event_time + s) // DAY_S) for s in (-REACH_S, REACH_S))
        return range(first, last + 1)


def read_corrections(path: str | Path) -> list[Correction]:
    """The rows in the file's order, in which they are applied. A table may have none."""
    sheet = read_sheet(path, _COLUMNS, ["action", "event_time"])
    columns = zip(
        sheet.convert("action", _action),
        in_utc(sheet, "event_time"),
        sheet.text("network"),
        sheet.text("station"),
        sheet.convert("phase", _phase),
        _pick_times(sheet),
        read_classes(sheet),
        sheet.convert("polarity", _polarity),
        strict=True,
    )
    corrections = []
    for row, values in enumerate(columns):
        try:
            corrections.append(_checked(Correction(*values)))
        except ValueError as error:
            raise sheet.refuse(row, error) from None
    return corrections


def corrections_by_day(corrections: Iterable[Correction]) -> dict[int, list[Correction]]:
    """The rows that concern each day since 1970. A day's results depend on no others."""
    by_day = defaultdict(list)
    for correction in corrections:
        for day in correction.days():
            by_day[day].append(correction)
    return dict(by_day)


def correction_problems(
    corrections: Sequence[Correction], outcomes: Iterable[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """Rows of the problems table, from all the days' OUTCOMES.

    No day can list these alone: a row near midnight goes to two days, and one outside the study
    goes to none.
    """
    by_row = defaultdict(list)
    for outcome in outcomes:
        by_row[outcome["correction"]].append(outcome)
    problems = []
    for name, correction in {str(row): row for row in corrections}.items():
        applied = sorted({outcome["event_id"] for outcome in by_row[name]} - {""})
        told = [outcome for outcome in by_row[name] if outcome["event_id"] or not applied]
        if len(applied) > 1:
            kind = "correction_ambiguous"
            detail = f"was applied on both sides of midnight, to {' and '.join(applied)}"
        elif told:
            kind, detail = told[0]["kind"], told[0]["detail"]
        else:
            kind, detail = "correction_unmatched", "no event has this origin time"
        if kind:
            problems.append(
                {"source": "corrections", "kind": kind, "detail": f"{name}: {detail}"}
                | {"network": correction.network, "station": correction.station}
                | dict.fromkeys(("start", "end"), correction.event_time)
            )
    return problems


def _action(text: str) -> str:
    for action in ACTIONS:
        if re.sub(r"[\s_-]", "", text.lower()) == action.replace("_", ""):
            return action
    raise ValueError(f"{quoted(text)} is none of {', '.join(ACTIONS)}")


def _phase(text: str) -> str:
    if not phase_of(text) and text.lower() not in MISSING:
        raise ValueError(f"{quoted(text)} is neither P nor S")
    return phase_of(text)


def _polarity(text: str) -> str:
    if not polarity_of(text) and text.lower() not in MISSING:
        raise ValueError(f"{quoted(text)} is neither U nor D")
    return polarity_of(text)


def _pick_times(sheet: Sheet) -> list[float]:
    """Only `set_pick` has a use for the time, so the cells of other rows are not read."""
    cells = zip(sheet.convert("action", _action), sheet.text("time"), strict=True)
    texts = [text if action == "set_pick" else "" for action, text in cells]
    return in_utc(replace(sheet, cells=sheet.cells | {"time": texts}), "time")


def _checked(row: Correction) -> Correction:
    """The row with only what its action uses; ValueError names what it lacks."""
    if math.isnan(row.event_time):
        raise ValueError("event_time is empty; copy the event's time from events.csv")
    if not -3e9 < row.event_time < 8e9:
        raise ValueError("event_time is not within 1875-2223")
    if row.action == "drop_event":
        return Correction(row.action, row.event_time)
    if not row.station:
        raise ValueError(f"{row.action} needs a station")
    if row.action == "drop_pick":
        return Correction(row.action, row.event_time, row.network, row.station, row.phase)
    if not row.phase or row.time is None or math.isnan(row.time):
        raise ValueError("set_pick needs a phase and a time")
    if not -REACH_S < row.time - row.event_time < LONGEST_TRAVEL_S:
        raise ValueError(f"the pick is {row.time - row.event_time:+.0f} s from its event_time")
    return row
