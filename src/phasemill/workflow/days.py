"""Which days a study has, and which station-days each of them reads."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from phasemill.core.errors import InputError
from phasemill.textio.times import iso
from phasemill.waveforms.channels import DAY_S
from phasemill.waveforms.index import StationDay
from phasemill.workflow.inputs import Inputs, Row
from phasemill.workflow.results_tree import day_name

if TYPE_CHECKING:
    import pandas as pd

EDGE_S = 3600.0
"""No stage reads farther than this beyond its day."""
LEAD_S = 60.0
"""The data wanted before the origin of an event that is re-picked."""


@dataclass(frozen=True)
class Day:
    number: int
    """Counted from 1970."""
    start: float
    end: float
    """Cut to the study's period."""
    station_days: list[StationDay]
    """Also those of the days before and after, if it needs their edges."""
    events: list[Row] = field(default_factory=list)
    """The given events, when re-picking."""

    @cached_property
    def sites(self) -> set[tuple[str, str]]:
        return {(s.network, s.station) for s in self.station_days}

    @property
    def reach(self) -> tuple[float, float]:
        return self.start - EDGE_S, self.end + EDGE_S


def days_with_data(inputs: Inputs, station_days: list[StationDay]) -> list[Day]:
    """For detection. Days without data are left out, so a stray date adds only one."""
    by_day = _by_day(station_days)
    days = []
    for number in sorted(by_day):
        start, end = _span(inputs, number)
        if start < end and any(s.start < end and s.end > start for s in by_day[number]):
            nearby = _around(by_day, number)
            edges = [s for s in nearby if s.start < end + EDGE_S and s.end > start - EDGE_S]
            days.append(Day(number, start, end, edges))
    if not days:
        raise InputError(f"no data between start and end; {_extent(station_days)}")
    return days


def days_with_events(
    inputs: Inputs, station_days: list[StationDay], events: pd.DataFrame
) -> tuple[list[Day], list[Row]]:
    """For re-picking. The second list has a problem for each event that nothing recorded."""
    by_day = _by_day(station_days)
    events = events[events.time.between(*inputs.config.period(), inclusive="left")]
    if events.empty:
        raise InputError(f"{inputs.config.catalog}: no event lies between start and end")
    given = defaultdict(list)
    for event in events.sort_values(["time", "event_id"]).to_dict("records"):
        given[int(event["time"] // DAY_S)].append(event)

    days, problems = [], []
    for number, todays in given.items():
        nearby = _around(by_day, number)
        needs = [_recordings(inputs, event, nearby) for event in todays]
        problems += [_unrecorded(e) for e, found in zip(todays, needs, strict=True) if not found]
        recorded = [event for event, found in zip(todays, needs, strict=True) if found]
        if recorded:
            needed = [nearby[position] for position in sorted(set().union(*needs))]
            days.append(Day(number, *_span(inputs, number), needed, recorded))
    if not days:
        raise InputError(
            f"{inputs.config.catalog}: no event has data within pick_p.max_distance_km; its events "
            f"run from {iso(events.time.min())} to {iso(events.time.max())} and "
            f"{_extent(station_days)}"
        )
    return days, problems


def _recordings(inputs: Inputs, event: Row, station_days: list[StationDay]) -> list[int]:
    """Which of the station-days an event needs. An unknown distance counts as near."""
    from phasemill.core.geo import bearings

    settings, time = inputs.config.pick_p, event["time"]
    start, end = time - LEAD_S, time + settings.reach_s()
    live = [i for i, s in enumerate(station_days) if s.start < end and s.end > start]
    if not live or math.isnan(event["latitude"] + event["longitude"]):
        return live
    places = [inputs.stations.position(station_days[i][:2], time) for i in live]
    latitudes, longitudes = zip(
        *(p[:2] if p else (math.nan, math.nan) for p in places), strict=True
    )
    distances_km = bearings(event["latitude"], event["longitude"], latitudes, longitudes)[0]
    return [
        i for i, km in zip(live, distances_km, strict=True) if not km > settings.max_distance_km
    ]


def _unrecorded(event: Row) -> Row:
    return {
        "source": event["event_id"],
        "kind": "event_without_data",
        "start": event["time"],
        "detail": "no station within pick_p.max_distance_km has data at this event's time",
    }


def _span(inputs: Inputs, number: int) -> tuple[float, float]:
    first, last = inputs.config.period()
    return max(float(number * DAY_S), first), min(float((number + 1) * DAY_S), last)


def _by_day(station_days: list[StationDay]) -> dict[int, list[StationDay]]:
    by_day = defaultdict(list)
    for station_day in station_days:
        by_day[station_day.day].append(station_day)
    return dict(by_day)


def _around(by_day: dict[int, list[StationDay]], number: int) -> list[StationDay]:
    return [s for day in (number - 1, number, number + 1) for s in by_day.get(day, [])]


def _extent(station_days: list[StationDay]) -> str:
    first, last = day_name(station_days[0].day), day_name(station_days[-1].day)
    return f"the archive runs from {first} to {last}"
