"""The final origin of each event from its accepted picks, and every pick's residual."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.geo import bearings
from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Floats
from phasemill.core.tables import (
    EVENTS,
    PICKS,
    Row,
    Tables,
    accepted,
    by_event,
    conform,
    site_of,
)
from phasemill.locate.geometry import EventGeometry, TravelTimeModel
from phasemill.locate.hypocentre import Solution, azimuthal_gap_deg
from phasemill.locate.phases import name_phases
from phasemill.locate.traveltime import TravelTimes


def _origin(geometry: EventGeometry, solution: Solution) -> Row:
    """Errors are one standard deviation; the horizontal one is the ellipse's long half-axis."""
    latitude, longitude = geometry.plane.to_degrees(*solution.source[:2])
    return {
        "time": geometry.time + solution.source[3],
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": solution.source[2],
        "horizontal_error_km": np.sqrt(np.linalg.eigvalsh(solution.covariance[:2, :2])[-1]),
        "depth_error_km": np.sqrt(solution.covariance[2, 2]),
        "time_error_s": np.sqrt(solution.covariance[3, 3]),
        "origin": "located",
    }


def _rays(geometry: EventGeometry, at: Floats, picks: list[Row]) -> Iterator[Row]:
    """Residuals, rays and phase names, for rejected picks too."""
    sites, is_s, time_s, _ = geometry.columns(picks)
    predicted_s, slopes = geometry.forward(at, sites, is_s)
    latitudes, longitudes, elevations_m = geometry.positions[sites].T
    distance_km, azimuth_deg, _ = bearings(
        *geometry.plane.to_degrees(*at[:2]), latitudes, longitudes
    )
    takeoff_deg = np.degrees(np.arctan2(np.hypot(*slopes[:, :2].T), -slopes[:, 2]))
    travel_s = time_s - at[3] - geometry.delays_s[is_s, sites]
    tolerance_s = 2 * geometry.scatter_s(travel_s, is_s)
    for i, pick in enumerate(picks):
        name, later = name_phases(
            geometry.model.times,
            pick["phase"],
            travel_s[i],
            tolerance_s[i],
            distance_km[i],
            at[2],
            elevations_m[i],
        )
        yield {
            **pick,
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


def _locate_event(
    model: TravelTimeModel, repicking: bool, item: tuple[Row, list[Row]]
) -> tuple[Row, list[Row]]:
    event, picks = dict(item[0]), item[1]
    good = accepted(picks)
    geometry = EventGeometry(model, event, sorted({site_of(pick) for pick in picks}), good)
    movable = isinstance(model.times, TravelTimes) and (
        model.settings.relocate or not (repicking and geometry.given)
    )
    at = geometry.start if geometry.given else None
    if movable and (problem := geometry.problem(geometry.placed(good), trust_start=False)):
        solution = problem.solve(
            depths_km=(0.1 * model.settings.max_depth_km, 0.4 * model.settings.max_depth_km)
        )
        event, at = {**event, **_origin(geometry, solution)}, solution.source
    elif repicking and geometry.given:
        event["origin"] = "catalog"
    elif not geometry.given and not repicking and good:
        event["time"] = min(pick["time"] for pick in good)

    rays = {}
    if at is not None and (placed := geometry.placed(picks)):
        rays = {pick["index"]: pick for pick in _rays(geometry, at, placed)}
    picks = [rays.get(pick["index"], {**pick, "phase_name": pick["phase"]}) for pick in picks]
    good = accepted(picks)
    if at is not None and (used := geometry.placed(good)):
        event["rms_s"] = np.sqrt(np.nanmean([pick["residual_s"] ** 2 for pick in used]))
        event["gap_deg"] = azimuthal_gap_deg(np.array([pick["azimuth_deg"] for pick in used]))
    return event | {
        "n_stations": len({site_of(pick) for pick in good}),
        "n_p": sum(pick["phase"] == "P" for pick in good),
        "n_s": sum(pick["phase"] == "S" for pick in good),
        "flags": "no_moveout" if _lacks_moveout(good) else "",
    }, picks


def locate_events(
    events: pd.DataFrame,
    picks: pd.DataFrame,
    model: TravelTimeModel,
    repicking: bool,
    spread: Map = in_turn,
) -> Tables:
    """The events with their final origins, and the picks with their residuals and rays."""
    found = spread(partial(_locate_event, model, repicking), by_event(events, picks))
    return {
        "events": conform([event for event, _ in found], EVENTS),
        "picks": conform([pick for _, picks in found for pick in picks], PICKS),
    }
