"""P picks: look where the first hypocentre says, locate from what is found, and look again."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Site
from phasemill.core.tables import (
    EVENTS,
    PICKS,
    PROBLEMS,
    SEARCHED_STATIONS,
    Row,
    Tables,
    conform,
)
from phasemill.locate.geometry import EventGeometry, TravelTimeModel
from phasemill.locate.hypocentre import Solution
from phasemill.locate.settings import FEWEST_STATIONS
from phasemill.pickers.base import Search
from phasemill.picking.guided import (
    UNGUIDED_WINDOWS,
    GuidedPicker,
    StationSearches,
    picked,
    search_stations,
)

MAX_SILENT_STATIONS = 8  # a detected event has faded out after this many silent stations in a row
MIN_OFF_TIME_PROBABILITY = 0.75
MIN_LONE_P_PROBABILITY = (
    0.5  # the least probability of a P when nothing shows that there was an event
)


def searches(
    guided: GuidedPicker, geometry: EventGeometry, solution: Solution | None
) -> dict[Site, Search]:
    due = geometry.predict("P", solution)
    near = (
        geometry.distances_km(solution.source if solution else geometry.start)
        <= guided.max_distance_km
    )
    return {
        geometry.sites[i]: guided.around(due.time[i], due.sigma_s[i])
        for i in np.flatnonzero(near & np.isfinite(due.time))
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


def _pick_event(
    model: TravelTimeModel, guided: GuidedPicker, event: Row
) -> tuple[list[Row], list[Site]]:
    sites = guided.archive.sites()
    geometry = EventGeometry(model, event, sites, [])
    first = searches(guided, geometry, None) | _unguided(guided, geometry)
    max_silent_stations = MAX_SILENT_STATIONS if geometry.detected and geometry.given else math.inf
    searched = search_stations(guided, first, max_silent_stations=max_silent_stations)
    picks = [found.arrival() for found in picked(searched)]
    if not geometry.given:
        geometry = EventGeometry(model, event, sites, picks)
    if solution := geometry.guide(picks):
        second = searches(guided, geometry, solution)
        searched = search_stations(guided, second, searched, max_silent_stations)
        searched |= off_time_picks(guided, second, searched)
    rows = [found.pick(event["event_id"]) for found in picked(searched)]
    likely = [pick for pick in rows if not pick["probability"] < MIN_LONE_P_PROBABILITY]
    borne_out = geometry.detected or len(likely) >= FEWEST_STATIONS
    return rows if borne_out else likely, sorted(searched)


def pick_p(
    events: pd.DataFrame, model: TravelTimeModel, guided: GuidedPicker, spread: Map = in_turn
) -> Tables:
    """The events' P picks, the stations that were searched, and the events that had no data."""
    rows = events.to_dict("records")
    found = spread(partial(_pick_event, model, guided), rows)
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
        "events": conform(events, EVENTS),
        "picks": conform([pick for picks, _ in found for pick in picks], PICKS),
        "searched_stations": conform(searched, SEARCHED_STATIONS),
        "problems": conform(problems, PROBLEMS),
    }
