"""S picks: look where the location and each station's own P say, locate, and look again."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.geo import bearings
from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Site
from phasemill.core.tables import (
    PICKS,
    Row,
    Tables,
    by_event,
    conform,
    site_of,
)
from phasemill.locate.geometry import S_DELAY_PER_P, EventGeometry, TravelTimeModel
from phasemill.locate.hypocentre import Solution
from phasemill.locate.settings import FEWEST_STATIONS
from phasemill.pickers.base import Search
from phasemill.picking.guided import UNGUIDED_WINDOWS, GuidedPicker, picked, search_stations

# S can stand out where P did not, but not much farther away than any P was seen.
_BEYOND_LAST_P = 2.0
_CREDIBLE_SIGMAS = 3.0
MIN_LONE_S_PROBABILITY = 0.75  # the least probability of an S that nothing else bears out


def searches(
    guided: GuidedPicker, geometry: EventGeometry, solution: Solution | None, p_picks: list[Row]
) -> dict[Site, Search]:
    p_due, s_due = geometry.predict("P", solution), geometry.predict("S", solution)
    p_times = {geometry.number[site_of(pick)]: pick["time"] for pick in p_picks}
    nearest_s = np.sort(np.nan_to_num(p_due.travel_s))[: len(p_times) + 3]
    reach_s = _BEYOND_LAST_P * np.nanmax([0, *nearest_s, *p_due.travel_s[list(p_times)]])
    epicentre = geometry.plane.to_degrees(*(solution.source if solution else geometry.start)[:2])
    back_azimuths_deg = bearings(*epicentre, *geometry.positions[:, :2].T)[2]

    too_far = (
        geometry.distances_km(solution.source if solution else geometry.start)
        > guided.max_distance_km
    )

    windows = {}
    for i, site in enumerate(geometry.sites):
        if too_far[i] and i not in p_times and np.isfinite(s_due.time[i]):
            continue
        if p_due.travel_s[i] <= reach_s and np.isfinite(s_due.time[i]):
            p_time, s_time = p_times.get(i, p_due.time[i]), s_due.time[i]
            if abs(late_s := p_time - p_due.time[i]) < _CREDIBLE_SIGMAS * p_due.sigma_s[i]:
                s_time += S_DELAY_PER_P * late_s
            else:
                p_time = p_due.time[i]
            search = guided.around(s_time, s_due.sigma_s[i])
            start = max(search.start_s, p_time + 0.3 * (s_time - p_time))
            windows[site] = replace(
                search, start_s=start, p_s=p_time, back_azimuth_deg=back_azimuths_deg[i]
            )
        elif i in p_times:
            end = p_times[i] + UNGUIDED_WINDOWS * guided.settings.max_window_s
            windows[site] = Search(p_times[i], end, p_s=p_times[i])
    return windows


def _pick_event(
    model: TravelTimeModel, guided: GuidedPicker, item: tuple[Row, list[Row]]
) -> list[Row]:
    event, p_picks = item
    geometry = EventGeometry(model, event, guided.archive.sites(), p_picks)
    if geometry.detected and not p_picks:  # it will be rejected whatever S there is
        return []
    searched = search_stations(guided, searches(guided, geometry, geometry.guide(p_picks), p_picks))
    if solution := geometry.guide(p_picks + [found.arrival() for found in picked(searched)]):
        second = searches(guided, geometry, solution, p_picks)
        searched = search_stations(
            guided, {k: s for k, s in second.items() if s.expected_s is not None}, searched
        )
    s_picks = [found.pick(event["event_id"]) for found in picked(searched)]
    if len(p_picks) < FEWEST_STATIONS and not geometry.detected:  # there may have been no event
        with_p = {site_of(pick) for pick in p_picks}
        s_picks = [
            s
            for s in s_picks
            if site_of(s) in with_p or not s["probability"] < MIN_LONE_S_PROBABILITY
        ]
    return p_picks + s_picks


def pick_s(
    events: pd.DataFrame,
    p_picks: pd.DataFrame,
    model: TravelTimeModel,
    guided: GuidedPicker,
    spread: Map = in_turn,
) -> Tables:
    """The events' P and S picks together."""
    found = spread(partial(_pick_event, model, guided), by_event(events, p_picks))
    return {"picks": conform([pick for picks in found for pick in picks], PICKS)}
