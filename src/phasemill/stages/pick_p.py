"""P picks: look where the first hypocentre says, locate from what is found, and look again."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.record import Site
from phasemill.core.tables import EVENTS, PICKS, PROBLEMS, conform
from phasemill.locate.hypocentre import Solution
from phasemill.pickers.base import Search
from phasemill.stages.guided import UNGUIDED_WINDOWS, Looks, Reader, look_at, picked
from phasemill.stages.job import DayJob
from phasemill.stages.sources import FEWEST_STATIONS, Earth, Row, Source

VERSION = 1

_HEARD = {"event_id": str, "network": str, "station": str}  # the stations that were looked at
_PATIENCE = 8  # a detected event has faded out after this many silent stations in a row
_PLAIN = 0.75
_LIKELY = 0.5  # the least probability of a P when nothing shows that there was an event


def searches(reader: Reader, source: Source, solution: Solution | None) -> dict[Site, Search]:
    due = source.predict("P", solution)
    near = (
        source.distances_km(solution.source if solution else source.start) <= reader.max_distance_km
    )
    return {
        source.sites[i]: reader.around(due.time[i], due.sigma_s[i])
        for i in np.flatnonzero(near & np.isfinite(due.time))
    }


def _unguided(reader: Reader, source: Source) -> dict[Site, Search]:
    """With no distance to go by, P is sought from the event's time on; sooner is likelier."""
    window_s = reader.settings.max_window_s
    search = Search(
        source.time - window_s / 2,
        source.time + (UNGUIDED_WINDOWS - 0.5) * window_s,
        source.time + (window_s if source.given else 0.0),
        window_s,
    )
    unknown = np.isnan(source.predict("P", None).time)
    return {source.sites[i]: search for i in np.flatnonzero(unknown)}


def _astray(reader: Reader, due: dict[Site, Search], looks: Looks) -> Looks:
    """Plain onsets far from their time, at silent stations about as near as any pick.

    The tests will reject them, which tells the user of a wrong clock or position.
    """
    picked_times = [due[look.site].expected_s or 0.0 for look in picked(looks) if look.site in due]
    latest, window_s = max(picked_times, default=0.0), reader.settings.max_window_s
    wide = {
        site: Search(time - window_s, time + window_s, time, window_s)
        for site, search in due.items()
        if site in looks
        and not looks[site].onset
        and (time := search.expected_s or 0.0) <= latest + window_s / 2
    }
    return {
        site: look for site, look in look_at(reader, wide).items() if look.is_surer_than(_PLAIN)
    }


def _pick_event(earth: Earth, reader: Reader, event: Row) -> tuple[list[Row], list[Site]]:
    sites = reader.archive.sites()
    source = Source(earth, event, sites, [])
    first = searches(reader, source, None) | _unguided(reader, source)
    patience = _PATIENCE if source.detected and source.given else math.inf
    looks = look_at(reader, first, patience=patience)
    picks = [look.times() for look in picked(looks)]
    if not source.given:
        source = Source(earth, event, sites, picks)
    if solution := source.guide(picks):
        second = searches(reader, source, solution)
        looks = look_at(reader, second, looks, patience)
        looks |= _astray(reader, second, looks)
    rows = [look.row(event["event_id"]) for look in picked(looks)]
    likely = [pick for pick in rows if not pick["probability"] < _LIKELY]
    borne_out = source.detected or len(likely) >= FEWEST_STATIONS
    return rows if borne_out else likely, sorted(looks)


def run(job: DayJob) -> dict[str, pd.DataFrame]:
    events = job.table("detect", "events") if job.config.catalog is None else job.catalog()
    rows, reach_km = events.to_dict("records"), job.config.pick_p.max_distance_km
    found = job.map(partial(_pick_event, Earth.of(job), Reader.of(job, "P")), rows)
    heard = [
        {"event_id": event["event_id"], **site._asdict()}
        for event, (_, sites) in zip(rows, found, strict=True)
        for site in sites
    ]
    problems = [
        {
            "source": event["event_id"],
            "kind": "no_waveforms",
            "start": event["time"],
            "end": event["time"],
        }
        | {"detail": f"no station within pick_p.max_distance_km ({reach_km:g}) has data"}
        for event, (_, stations) in zip(rows, found, strict=True)
        if not stations
    ]
    return {
        "events": conform(events, EVENTS),
        "picks": conform([pick for picks, _ in found for pick in picks], PICKS),
        "heard": conform(heard, _HEARD),
        "problems": conform(problems, PROBLEMS),
    }
