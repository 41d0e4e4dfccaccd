"""S picks: look where the location and each station's own P say, locate, and look again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.geo import bearings
from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Site
from phasemill.core.tables import (
    Row,
    Tables,
    by_event,
    conform_picks,
    site_of,
)
from phasemill.locate.geometry import (
    MIN_LIKELY_PROBABILITY,
    MIN_PLAIN_PROBABILITY,
    S_DELAY_PER_P,
    EventGeometry,
    TravelTimeModel,
)
from phasemill.locate.hypocentre import Solution, fits
from phasemill.locate.plane_wave import plane_wave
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

# S can stand out where P did not, but not much farther away than any P was seen.
_BEYOND_LAST_P = 2.0
_CREDIBLE_SIGMAS = 3.0
MIN_LONE_S_PROBABILITY = 0.75  # the least probability of an S that nothing else bears out
_NEAREST_STATIONS = 6
_LONGEST_S_P_S = 120.0  # of an event 700 km deep, or 1,000 km away
_MOST_PASSES = 3


def searches(
    guided: GuidedPicker,
    geometry: EventGeometry,
    solution: Solution | None,
    p_picks: list[Row],
    sensors: Sequence[Row] = (),
) -> dict[Site, Search]:
    p_due, s_due = (
        geometry.predict("P", solution, p_picks),
        geometry.predict("S", solution, [*p_picks, *sensors]),
    )
    p_times = {geometry.number[site_of(pick)]: pick["time"] for pick in p_picks}
    nearest_s = np.sort(np.nan_to_num(p_due.travel_s))[: len(p_times) + 3]
    reach_s = _BEYOND_LAST_P * np.nanmax([0, *nearest_s, *p_due.travel_s[list(p_times)]])
    epicentre = geometry.plane.to_degrees(*(solution.source if solution else geometry.start)[:2])
    back_azimuths_deg = bearings(*epicentre, *geometry.positions[:, :2].T)[2]

    in_reach = guided.in_reach(geometry, solution)

    p_due_time, s_due_time = p_due.time.tolist(), s_due.time.tolist()
    windows = {}
    for i, site in enumerate(geometry.sites):
        if not in_reach[i] and i not in p_times and math.isfinite(s_due_time[i]):
            continue
        if p_due.travel_s[i] <= reach_s and math.isfinite(s_due_time[i]):
            p_time, s_time = p_times.get(i, p_due_time[i]), s_due_time[i]
            if abs(late_s := p_time - p_due_time[i]) < _CREDIBLE_SIGMAS * p_due.sigma_s[i]:
                s_time += S_DELAY_PER_P * late_s
            else:
                p_time = p_due_time[i]
            search = guided.around(s_time, s_due.sigma_s[i], geometry.detected)
            start = max(search.start_s, p_time + 0.3 * (s_time - p_time))
            windows[site] = replace(
                search, start_s=start, p_s=p_time, back_azimuth_deg=back_azimuths_deg[i]
            )
        elif i in p_times:
            end = p_times[i] + UNGUIDED_WINDOWS * guided.settings.max_window_s
            windows[site] = Search(p_times[i], end, p_s=p_times[i])
    return windows


def _wide_search(
    guided: GuidedPicker, geometry: EventGeometry, p_picks: list[Row], searched: StationSearches
) -> tuple[StationSearches, Solution] | None:
    """Where stations with a plain P have no S near the prediction, seek it without one.

    What is found is kept only if one source explains these S times and the P times together.
    """
    placed = geometry.placed(p_picks)
    plain_p = [
        pick
        for pick in sorted(placed, key=lambda pick: pick["time"])
        if site_of(pick) in searched and not pick["probability"] < MIN_PLAIN_PROBABILITY
    ][:_NEAREST_STATIONS]
    seen = sum(searched[site_of(pick)].is_plain for pick in plain_p)
    problem = geometry.problem(placed, trust_start=True)
    if problem is None or len(plain_p) < FEWEST_STATIONS or seen > len(plain_p) / 2:
        return None
    from_p = problem.solve()
    s_p_s = geometry.predict("S", from_p).time - geometry.predict("P", from_p).time
    distant = plane_wave(problem, from_p) is not None
    wide = {}
    for pick in plain_p:
        reach_s = 3 * s_p_s[geometry.number[site_of(pick)]] + guided.settings.max_window_s
        reach_s = _LONGEST_S_P_S if distant else min(reach_s, _LONGEST_S_P_S)
        wide[site_of(pick)] = Search(pick["time"], pick["time"] + reach_s, p_s=pick["time"])
    plain = {site: found for site, found in search_stations(guided, wide).items() if found.is_plain}
    problem = geometry.problem(placed + arrivals(plain), trust_start=not geometry.detected)
    if problem is None or len(plain) <= seen:
        return None
    solution = problem.solutions(problem.starts_everywhere())[0]
    p_fits, s_fits = np.split(fits(solution), [len(placed)])
    explained = s_fits.sum() >= max(seen + 1, 2, len(plain_p) / 2)
    if (
        not explained
        or p_fits.sum() < 0.8 * fits(from_p).sum()
        or solution.scale > 1.5 * from_p.scale
    ):
        return None
    return {
        site: plain[site] for site, fit in zip(sorted(plain), s_fits, strict=True) if fit
    }, solution


def _pick_event(
    guided: GuidedPicker, model: TravelTimeModel, item: tuple[Row, list[Row]]
) -> tuple[list[Row], Solution | None]:
    event, p_picks = item
    geometry = EventGeometry(model, event, guided.archive.sites(), p_picks)
    if geometry.detected and all(pick["probability"] < MIN_LIKELY_PROBABILITY for pick in p_picks):
        return p_picks, None  # triggers without a likely P are noise or coda, whatever S there is
    # The nearest stations go first: an error in Vp/Vs matters least there, and they correct it.
    solution = geometry.guide(p_picks)
    due = searches(guided, geometry, solution, p_picks)
    in_order = sorted(due, key=lambda site: due[site].expected_s or np.inf)
    p_sites = set(map(site_of, p_picks))
    with_p = [site for site in in_order if site in p_sites]
    searched = search_stations(guided, {site: due[site] for site in with_p[:_NEAREST_STATIONS]})
    if wide := _wide_search(guided, geometry, p_picks, searched):
        searched, solution = wide
    for number in range(_MOST_PASSES):
        solution, before = geometry.guide(p_picks + arrivals(searched), solution), due
        due = searches(guided, geometry, solution, p_picks, sensors_read(searched))
        if number and solution is None:
            break
        wanted = {k: s for k, s in due.items() if s.expected_s is not None or k not in searched}
        searched = search_stations(guided, wanted, searched)
        if number and not has_moved(before, due):
            break
    s_picks = [found.pick(event["event_id"]) for found in picked(searched)]
    if len(p_picks) < FEWEST_STATIONS and not geometry.detected:  # there may have been no event
        s_picks = [
            s
            for s in s_picks
            if site_of(s) in with_p or not s["probability"] < MIN_LONE_S_PROBABILITY
        ]
    return p_picks + s_picks, solution


def pick_s(
    events: pd.DataFrame,
    p_picks: pd.DataFrame,
    model: TravelTimeModel,
    guided: GuidedPicker,
    spread: Map = in_turn,
) -> Tables:
    """The events' P and S picks together."""
    items = by_event(events, p_picks)
    found = pick_with_checked_speeds(partial(_pick_event, guided), model, events, items, spread)
    return {"picks": conform_picks([pick for picks in found for pick in picks])}
