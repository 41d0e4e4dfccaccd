"""The final origin of each event from its accepted picks, and every pick's residual."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.geo import bearings
from phasemill.core.record import Floats
from phasemill.core.tables import EVENTS, PICKS, conform
from phasemill.locate.hypocentre import Solution, azimuthal_gap_deg
from phasemill.locate.phases import name_phases
from phasemill.locate.traveltime import TravelTimes
from phasemill.stages.job import DayJob
from phasemill.stages.sources import Earth, Item, Row, Source, accepted, events_with_picks, site_of

VERSION = 1


def _origin(source: Source, solution: Solution) -> Row:
    """Errors are one standard deviation; the horizontal one is the ellipse's long half-axis."""
    latitude, longitude = source.plane.to_degrees(*solution.source[:2])
    return {
        "time": source.time + solution.source[3],
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": solution.source[2],
        "horizontal_error_km": np.sqrt(np.linalg.eigvalsh(solution.covariance[:2, :2])[-1]),
        "depth_error_km": np.sqrt(solution.covariance[2, 2]),
        "time_error_s": np.sqrt(solution.covariance[3, 3]),
        "origin": "located",
    }


def _describe(source: Source, at: Floats, picks: list[Row]) -> None:
    """Residuals, rays and phase names, for rejected picks too."""
    sites, is_s, time_s, _ = source.columns(picks)
    predicted_s, slopes = source.forward(at, sites, is_s)
    latitudes, longitudes, elevations_m = source.positions[sites].T
    distance_km, azimuth_deg, _ = bearings(*source.plane.to_degrees(*at[:2]), latitudes, longitudes)
    takeoff_deg = np.degrees(np.arctan2(np.hypot(*slopes[:, :2].T), -slopes[:, 2]))
    travel_s = time_s - at[3] - source.delays_s[is_s, sites]
    tolerance_s = 2 * source.scatter_s(travel_s, is_s)
    for i, pick in enumerate(picks):
        name, later = name_phases(
            source.earth.times,
            pick["phase"],
            travel_s[i],
            tolerance_s[i],
            distance_km[i],
            at[2],
            elevations_m[i],
        )
        pick |= {
            "residual_s": time_s[i] - predicted_s[i],
            "distance_km": distance_km[i],
            "azimuth_deg": azimuth_deg[i],
            "takeoff_deg": takeoff_deg[i] if slopes[i, :3].any() else np.nan,
            "phase_name": name,
            "flags": "later_phase" if later else "",
        }


def _lacks_moveout(picks: list[Row]) -> bool:
    """Whether one instant fits the P times as well as the hypocentre, or within their errors."""
    rows = [
        (p["time"], p["residual_s"], p["latest"] - p["earliest"])
        for p in picks
        if p["phase"] == "P"
    ]
    if len(rows) < 3:
        return False
    time, residual_s, width_s = np.array(rows).T
    return bool(time.std() <= np.fmax(residual_s.std(), np.median(width_s) / 4))


def _locate_event(earth: Earth, repicking: bool, item: Item) -> Item:
    event, picks = item
    good = accepted(picks)
    source = Source(earth, event, sorted({site_of(pick) for pick in picks}), good)
    used = source.placed(good)
    movable = isinstance(earth.times, TravelTimes) and (
        earth.settings.relocate or not (repicking and source.given)
    )
    at = source.start if source.given else None
    if movable and (problem := source.problem(used, trust_start=False)):
        solution = problem.solve(
            depths_km=(0.1 * earth.settings.max_depth_km, 0.4 * earth.settings.max_depth_km)
        )
        event, at = event | _origin(source, solution), solution.source
    elif repicking and source.given:
        event["origin"] = "catalog"
    elif not source.given and not repicking and good:
        event["time"] = min(pick["time"] for pick in good)

    for pick in picks:
        pick["phase_name"] = pick["phase"]
    if at is not None and (placed := source.placed(picks)):
        _describe(source, at, placed)
    if at is not None and used:
        event["rms_s"] = np.sqrt(np.nanmean([pick["residual_s"] ** 2 for pick in used]))
        event["gap_deg"] = azimuthal_gap_deg(np.array([pick["azimuth_deg"] for pick in used]))
    return event | {
        "n_stations": len({site_of(pick) for pick in good}),
        "n_p": sum(pick["phase"] == "P" for pick in good),
        "n_s": sum(pick["phase"] == "S" for pick in good),
        "flags": "no_moveout" if _lacks_moveout(good) else "",
    }, picks


def run(job: DayJob) -> dict[str, pd.DataFrame]:
    work = partial(_locate_event, Earth.of(job), job.config.catalog is not None)
    items = job.map(work, events_with_picks(job, "quality"))
    return {
        "events": conform([event for event, _ in items], EVENTS),
        "picks": conform([pick for _, picks in items for pick in picks], PICKS),
    }
