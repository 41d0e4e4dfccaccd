"""S picks: look where the location and each station's own P say, locate, and look again."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.geo import bearings
from phasemill.core.record import Site
from phasemill.core.tables import PICKS, conform
from phasemill.locate.hypocentre import Solution
from phasemill.pickers.base import Search
from phasemill.stages.guided import UNGUIDED_WINDOWS, Reader, look_at, picked
from phasemill.stages.job import DayJob
from phasemill.stages.sources import (
    FEWEST_STATIONS,
    S_DELAY_PER_P,
    Earth,
    Row,
    Source,
    events_with_picks,
    site_of,
)

VERSION = 1

# S can stand out where P did not, but not much farther away than any P was seen.
_BEYOND_LAST_P = 2.0
_CREDIBLE_SIGMAS = 3.0
_ALONE = 0.75  # the least probability of an S that nothing else bears out


def searches(
    reader: Reader, source: Source, solution: Solution | None, p_picks: list[Row]
) -> dict[Site, Search]:
    p_due, s_due = source.predict("P", solution), source.predict("S", solution)
    p_times = {source.number[site_of(pick)]: pick["time"] for pick in p_picks}
    nearest_s = np.sort(np.nan_to_num(p_due.travel_s))[: len(p_times) + 3]
    reach_s = _BEYOND_LAST_P * np.nanmax([0, *nearest_s, *p_due.travel_s[list(p_times)]])
    epicentre = source.plane.to_degrees(*(solution.source if solution else source.start)[:2])
    back_azimuths_deg = bearings(*epicentre, *source.positions[:, :2].T)[2]

    too_far = (
        source.distances_km(solution.source if solution else source.start) > reader.max_distance_km
    )

    found = {}
    for i, site in enumerate(source.sites):
        if too_far[i] and i not in p_times and np.isfinite(s_due.time[i]):
            continue
        if p_due.travel_s[i] <= reach_s and np.isfinite(s_due.time[i]):
            p_time, s_time = p_times.get(i, p_due.time[i]), s_due.time[i]
            if abs(late_s := p_time - p_due.time[i]) < _CREDIBLE_SIGMAS * p_due.sigma_s[i]:
                s_time += S_DELAY_PER_P * late_s
            else:
                p_time = p_due.time[i]
            search = reader.around(s_time, s_due.sigma_s[i])
            start = max(search.start_s, p_time + 0.3 * (s_time - p_time))
            found[site] = replace(
                search, start_s=start, p_s=p_time, back_azimuth_deg=back_azimuths_deg[i]
            )
        elif i in p_times:
            end = p_times[i] + UNGUIDED_WINDOWS * reader.settings.max_window_s
            found[site] = Search(p_times[i], end, p_s=p_times[i])
    return found


def _pick_event(earth: Earth, reader: Reader, item: tuple[Row, list[Row]]) -> list[Row]:
    event, p_picks = item
    source = Source(earth, event, reader.archive.sites(), p_picks)
    if source.detected and not p_picks:  # it will be rejected whatever S there is
        return []
    looks = look_at(reader, searches(reader, source, source.guide(p_picks), p_picks))
    if solution := source.guide(p_picks + [look.times() for look in picked(looks)]):
        second = searches(reader, source, solution, p_picks)
        looks = look_at(
            reader, {k: s for k, s in second.items() if s.expected_s is not None}, looks
        )
    s_picks = [look.row(event["event_id"]) for look in picked(looks)]
    if len(p_picks) < FEWEST_STATIONS and not source.detected:  # there may have been no event
        with_p = {site_of(pick) for pick in p_picks}
        s_picks = [s for s in s_picks if site_of(s) in with_p or not s["probability"] < _ALONE]
    return p_picks + s_picks


def run(job: DayJob) -> dict[str, pd.DataFrame]:
    work = partial(_pick_event, Earth.of(job), Reader.of(job, "S"))
    found = job.map(work, events_with_picks(job, "pick_p"))
    picks = conform([pick for picks in found for pick in picks], PICKS)
    return {"picks": picks} | {name: job.table("pick_p", name) for name in ("events", "heard")}
