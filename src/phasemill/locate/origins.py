"""The final origin of each event from its accepted picks, and every pick's residual."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from phasemill.core.geo import bearings
from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Floats
from phasemill.core.tables import (
    EVENTS,
    Row,
    Tables,
    accepted,
    by_event,
    conform,
    conform_picks,
    site_of,
)
from phasemill.locate.flags import lacks_moveout, location_flags
from phasemill.locate.geometry import MIN_PLAIN_PROBABILITY, EventGeometry, TravelTimeModel
from phasemill.locate.hypocentre import LocationProblem, Prior, Solution, azimuthal_gap_deg
from phasemill.locate.phases import name_phases
from phasemill.locate.plane_wave import plane_wave
from phasemill.locate.posterior import MOST_MINIMA, Posterior
from phasemill.locate.receivers import DEPTH, ORIGIN, S_SLOWNESS, SLOWNESS

_UNLOCATED = {"origin": "unlocated"} | dict.fromkeys(
    ("latitude", "longitude", "depth_km", "horizontal_error_km"), math.nan
)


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
        "picks": conform_picks([pick for _, picks in found for pick in picks]),
    }


def _locate_event(
    model: TravelTimeModel, repicking: bool, item: tuple[Row, list[Row]]
) -> tuple[Row, list[Row]]:
    event, picks = {**item[0], "flags": ""}, item[1]
    good = accepted(picks)
    geometry = EventGeometry(model, event, sorted({site_of(pick) for pick in picks}), good)
    from_catalog = repicking and geometry.given
    movable = model.can_locate and (model.settings.relocate or not from_catalog)
    at = geometry.start if geometry.given else None
    if movable and (problem := geometry.problem(geometry.placed(good), trust_start=False)):
        origin, at = _origin(geometry, problem, picks, from_catalog, bool(event["rejected"]))
        event |= origin
    elif from_catalog:
        event["origin"] = "catalog"
    elif geometry.given:
        event["flags"] = "too_few_picks"
    if at is None and good and not repicking:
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
        "flags": f"{event['flags']} {'no_moveout' if lacks_moveout(good) else ''}".strip(),
    }, picks


def _origin(
    geometry: EventGeometry,
    problem: LocationProblem,
    picks: list[Row],
    from_catalog: bool,
    rejected: bool,
) -> tuple[dict[str, Any], Floats | None]:
    """The hypocentre is that of the model as given; its errors allow for a wrong model."""
    settings, as_picked = geometry.model.settings, problem
    problem = replace(problem, sigma_s=problem.sigma_s * _doubt(geometry.placed(accepted(picks))))
    if not from_catalog:
        problem = replace(problem, prior=_open_prior(geometry, problem))
    starts = problem.start[None] if rejected else problem.starts_everywhere()
    minima = problem.solutions(starts, MOST_MINIMA)
    teleseism = ["teleseism"] if not from_catalog and _is_plane_wave(problem, minima[0]) else []
    if teleseism and not _is_local(geometry, minima[0]):
        return _UNLOCATED | {"flags": "teleseism"}, None

    # Where single paths stray far from the model, whole sides of the network do too.
    sideways_share = math.hypot(settings.speed_error_share / 2, settings.model_error_share)
    posterior = Posterior(problem, minima, sideways_share)
    solution = _in_given_model(problem, minima, posterior, settings.usual_depth_km)
    source = np.r_[solution.source[:SLOWNESS], 0.0, 0.0]
    covariance = posterior.covariance(source)
    variances, axes = np.linalg.eigh(covariance[:DEPTH, :DEPTH])
    latitude, longitude = geometry.plane.to_degrees(*source[:DEPTH])
    network_km = geometry.places_km[np.isfinite(geometry.places_km[:, 0])]
    return {
        "time": geometry.time + source[ORIGIN],
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": source[DEPTH],
        "horizontal_error_km": np.sqrt(variances[1]),
        "horizontal_error_minor_km": np.sqrt(variances[0]),
        "horizontal_error_azimuth_deg": np.degrees(np.arctan2(*axes[:, 1])) % 180,
        "depth_error_km": np.sqrt(covariance[DEPTH, DEPTH]),
        "time_error_s": np.sqrt(covariance[ORIGIN, ORIGIN]),
        "vp_scale": 1 / _own_factor(problem, minima[0], SLOWNESS),
        "vp_vs_scale": _own_factor(problem, minima[0], S_SLOWNESS),
        "origin": "located",
        "flags": " ".join(
            location_flags(as_picked, solution, posterior, picks, network_km, settings) + teleseism
        ),
    }, source


def _doubt(picks: list[Row]) -> Floats:
    """Factors on the picks' errors, so that onsets that may be noise cannot outvote plain ones."""
    probability = np.array([pick["probability"] for pick in picks])
    return np.fmax(MIN_PLAIN_PROBABILITY / np.maximum(probability, 0.1), 1) ** 2


def _in_given_model(
    problem: LocationProblem, minima: list[Solution], posterior: Posterior, usual_depth_km: float
) -> Solution:
    """The best fit, unless that lies at one end of a long valley in depth; then its middle."""
    starts = np.array([problem.start, *(minimum.source for minimum in minima)])
    starts[:, SLOWNESS:] = 0
    middle = posterior.at_median_depth()
    best_km = minima[0].source[DEPTH]
    if abs(middle[DEPTH] - best_km) > max(usual_depth_km, best_km) / 4:
        return problem.with_fixed_speeds().solution_at_depth(middle)
    return problem.with_fixed_speeds().solutions(starts)[0]


def _open_prior(geometry: EventGeometry, problem: LocationProblem) -> Prior:
    """A detection's hypocentre rests on the same onsets as the picks, and must not count twice."""
    usual_km = geometry.model.settings.usual_depth_km
    below_km = max(usual_km - problem.depths.ground_km, usual_km / 2)
    centre = np.zeros(6)
    centre[:DEPTH] = problem.receivers.places_km[np.argmin(problem.time_s), :DEPTH]
    centre[DEPTH] = problem.depths.ground_km + below_km / 3
    across_km = max(geometry.aperture_km, below_km)
    return Prior(centre, np.r_[across_km, across_km, below_km / 2, 1e3, problem.prior.sigma[4:]])


def _is_local(geometry: EventGeometry, solution: Solution) -> bool:
    """A shallow source within a ring of stations has much the same P times as a teleseism."""
    near = np.nanmin(geometry.distances_km(solution.source)) < geometry.aperture_km / 2
    shallow = solution.source[DEPTH] < geometry.model.settings.usual_depth_km
    return bool(near and shallow and solution.scale < 1.2)


def _is_plane_wave(problem: LocationProblem, solution: Solution) -> bool:
    """A plane P wave from below, with no S to say how far it has come."""
    if problem.receivers.is_s.sum() >= max(2, len(problem.time_s) / 5):
        return False
    wave = plane_wave(problem, solution)
    return wave is not None and wave.is_steep


def _own_factor(problem: LocationProblem, solution: Solution, term: int) -> float:
    """What the picks alone say, without the pull towards the model; NaN if they say little."""
    precision = problem.prior.weigh(solution.source[None])[1][0, term]
    picks_share = 1 - solution.covariance[term, term] * precision
    centre = problem.prior.centre[term]
    known = picks_share > 0.3
    return math.exp(centre + (solution.source[term] - centre) / picks_share) if known else math.nan


def _rays(geometry: EventGeometry, at: Floats, picks: list[Row]) -> Iterator[Row]:
    """Residuals, rays and phase names, for rejected picks too."""
    receivers, time_s = geometry.receivers(picks), geometry.observed(picks)[0]
    (predicted_s,), (slopes,) = receivers.forward(at[None])
    latitudes, longitudes, elevations_m = np.array([geometry.sensor(p)[0] for p in picks]).T
    epicentre = geometry.plane.to_degrees(*at[:DEPTH])
    distance_km, azimuth_deg, _ = bearings(*epicentre, latitudes, longitudes)
    takeoff_deg = np.degrees(np.arctan2(np.hypot(*slopes[:, :DEPTH].T), -slopes[:, DEPTH]))
    travel_s = time_s - at[ORIGIN] - receivers.delay_s
    tolerance_s = 2 * geometry.scatter_s(travel_s, receivers.is_s)
    for i, pick in enumerate(picks):
        name, later = name_phases(
            geometry.model.times,
            pick["phase"],
            travel_s[i],
            tolerance_s[i],
            distance_km[i],
            at[DEPTH],
            elevations_m[i],
        )
        yield {
            **pick,
            "residual_s": time_s[i] - predicted_s[i],
            "distance_km": distance_km[i],
            "azimuth_deg": azimuth_deg[i],
            "takeoff_deg": takeoff_deg[i] if slopes[i, :ORIGIN].any() else np.nan,
            "phase_name": name,
            "flags": "later_phase" if later else "",
        }
