"""P picks: look where the first hypocentre says, locate from what is found, and look again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Site
from phasemill.core.tables import (
    EVENTS,
    PROBLEMS,
    SEARCHED_STATIONS,
    Row,
    Tables,
    conform,
    conform_picks,
    rows_of,
)
from phasemill.locate.geometry import FEWEST_PICKS, EventGeometry, TravelTimeModel
from phasemill.locate.hypocentre import Solution, fits
from phasemill.locate.settings import FEWEST_STATIONS
from phasemill.pickers.base import Search
from phasemill.picking.guided import (
    UNGUIDED_WINDOWS,
    GuidedPicker,
    StationSearches,
    arrivals,
    has_moved,
    picked,
    search_stations,
    sensors_read,
)
from phasemill.picking.speed_check import pick_with_checked_speeds

MAX_SILENT_STATIONS = 8  # a detected event has faded out after this many silent stations in a row
MIN_OFF_TIME_PROBABILITY = 0.75
MIN_LONE_P_PROBABILITY = 0.5  # of a P when nothing shows that there was an event
_FEW_STATIONS = 6  # each further one that is searched gives noise another chance to pass for a P
_WIDE_STATIONS = 8
_SPEED_FACTORS = (0.4, 1.5)  # on the model's speeds, between which a wide search looks
_MOST_PASSES = 3


def searches(
    guided: GuidedPicker,
    geometry: EventGeometry,
    solution: Solution | None,
    sensors: Sequence[Row] = (),
) -> dict[Site, Search]:
    due = geometry.predict("P", solution, sensors)
    return {
        geometry.sites[i]: guided.around(due.time[i], due.sigma_s[i], geometry.detected)
        for i in np.flatnonzero(guided.in_reach(geometry, solution) & np.isfinite(due.time))
    }


def _unguided(guided: GuidedPicker, geometry: EventGeometry) -> dict[Site, Search]:
    """With no distance to go by, P is sought from the event's time on; sooner is likelier."""
    window_s = guided.settings.max_window_s
    search = Search(
        geometry.time - window_s / 2,
        geometry.time + (UNGUIDED_WINDOWS - 0.5) * window_s,
        geometry.time + (window_s if geometry.given else 0.0),
        window_s,
    )
    unknown = np.isnan(geometry.predict("P", None).time)
    return {geometry.sites[i]: search for i in np.flatnonzero(unknown)}


def off_time_picks(
    guided: GuidedPicker, due: dict[Site, Search], searched: StationSearches
) -> StationSearches:
    """Plain onsets far from their time, at silent stations about as near as any pick.

    The tests will reject them, which tells the user of a wrong clock or position.
    """
    picked_times = [
        due[found.site].expected_s or 0.0 for found in picked(searched) if found.site in due
    ]
    latest, window_s = max(picked_times, default=0.0), guided.settings.max_window_s
    wide = {
        site: Search(time - window_s, time + window_s, time, window_s)
        for site, search in due.items()
        if site in searched
        and not searched[site].onset
        and (time := search.expected_s or 0.0) <= latest + window_s / 2
    }
    return {
        site: found
        for site, found in search_stations(guided, wide).items()
        if found.is_surer_than(MIN_OFF_TIME_PROBABILITY)
    }


def _wide_search(
    guided: GuidedPicker, geometry: EventGeometry, searched: StationSearches
) -> StationSearches:
    """For a given event that its nearest stations seem not to have seen: is the prediction wrong?

    What is found is kept only if most of those stations show a plain P, and one source fits them.
    """
    due, window_s = geometry.predict("P", None), guided.settings.max_window_s
    nearest = [
        i for i in np.argsort(due.travel_s) if geometry.sites[i] in searched and due.time[i] > 0
    ][:_WIDE_STATIONS]
    seen = sum(searched[geometry.sites[i]].is_plain for i in nearest)
    if len(nearest) < FEWEST_PICKS or seen >= len(nearest) / 2:
        return {}
    wide = {}
    for i in nearest:
        late_s, early_s = (due.travel_s[i] * (1 / factor - 1) for factor in _SPEED_FACTORS)
        start, end = due.time[i] + early_s - window_s, due.time[i] + late_s + window_s
        wide[geometry.sites[i]] = Search(start, end, due.time[i], (end - start) / 2)
    plain = {site: found for site, found in search_stations(guided, wide).items() if found.is_plain}
    solution = geometry.guide(arrivals(plain))
    fitting = int(fits(solution).sum()) if solution and solution.scale < 2 else 0
    return plain if fitting >= max(FEWEST_PICKS, 0.7 * len(nearest)) else {}


def _pick_event(
    guided: GuidedPicker, model: TravelTimeModel, event: Row
) -> tuple[tuple[list[Row], list[Site]], Solution | None]:
    sites = guided.archive.sites()
    geometry = EventGeometry(model, event, sites, [])
    due = searches(guided, geometry, None)
    max_silent = MAX_SILENT_STATIONS if geometry.detected and geometry.given else math.inf
    searched = search_stations(guided, due | _unguided(guided, geometry), None, max_silent)
    picks = arrivals(searched)
    if not geometry.given:
        geometry = EventGeometry(model, event, sites, picks)
    elif not geometry.detected and (wide := _wide_search(guided, geometry, searched)):
        searched, picks = searched | wide, arrivals(wide)

    solution = None
    for _ in range(_MOST_PASSES):
        if (better := geometry.guide(picks, solution)) is None:
            break
        solution, before = better, due
        due = searches(guided, geometry, solution, sensors_read(searched))
        searched = search_stations(guided, due, searched, max_silent)
        picks = arrivals(searched)
        if not has_moved(before, due):
            break
    if solution:
        searched |= off_time_picks(guided, due, searched)
    rows = [found.pick(event["event_id"]) for found in picked(searched)]
    least = 1 - (1 - MIN_LONE_P_PROBABILITY) / math.sqrt(max(len(searched) / _FEW_STATIONS, 1))
    likely = [pick for pick in rows if not pick["probability"] < least]
    borne_out = geometry.detected or len(likely) >= FEWEST_STATIONS
    return (rows if borne_out else likely, sorted(searched)), solution


def pick_p(
    events: pd.DataFrame, model: TravelTimeModel, guided: GuidedPicker, spread: Map = in_turn
) -> Tables:
    """The events' P picks, the stations that were searched, and the events that had no data."""
    rows = rows_of(events)
    found = pick_with_checked_speeds(partial(_pick_event, guided), model, events, rows, spread)
    searched = [
        {"event_id": event["event_id"], **site._asdict()}
        for event, (_, sites) in zip(rows, found, strict=True)
        for site in sites
    ]
    detail = f"no station within pick_p.max_distance_km ({guided.max_distance_km:g}) has data"
    problems = [
        {"source": event["event_id"], "kind": "no_waveforms", "detail": detail}
        | dict.fromkeys(("start", "end"), event["time"])
        for event, (_, sites) in zip(rows, found, strict=True)
        if not sites
    ]
    return {
        "events": conform(rows, EVENTS),
        "picks": conform_picks([pick for picks, _ in found for pick in picks]),
        "searched_stations": conform(searched, SEARCHED_STATIONS),
        "problems": conform(problems, PROBLEMS),
    }
