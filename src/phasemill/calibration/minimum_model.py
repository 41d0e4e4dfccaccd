"""The minimum 1D model of a set of picks (Kissling and others, 1994).

Where that method leaves the layering and the damping to the analyst, here families of models
compete, from the simplest up. A richer one is taken only if its evidence is clearly greater.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasemill.calibration.arrivals import Arrivals
from phasemill.calibration.joint_inversion import Estimate, JointInversion
from phasemill.calibration.model_families import VP_VS, Family, compacting, layered, rescaled
from phasemill.calibration.placed_picks import PlacedPicks
from phasemill.core.velocity import DEFAULT_MODEL, Delays, VelocityModel
from phasemill.locate.traveltime import TravelTimes
from phasemill.stations.metadata import Stations

CLEAR_GAIN = 3.0
"""In the logarithm of the evidence: odds of 20 to 1."""
TRIAL_VP_KM_S = (2.2, 3.2, 4.5, 6.2)
LAYER_COUNTS = (1, 2, 4, 7)
MOST_CHOOSING_PICKS = 2500
"""The family is chosen on about so many picks, and then fitted to all."""


@dataclass(frozen=True)
class ModelFit:
    model: VelocityModel
    delays: Delays
    events: pd.DataFrame
    """As given, with new hypocentres and `rms_s`. An event with too few picks is unchanged."""
    picks: pd.DataFrame
    """As given, with new `residual_s` and `distance_km`: NaN where a pick was not used."""
    vp_error: float
    vs_error: float
    """Relative standard errors of the mean speeds along the paths; NaN if nothing was fitted."""
    n_events: int
    """How many the model rests on."""


def fit_minimum_model(
    events: pd.DataFrame,
    picks: pd.DataFrame,
    stations: Stations,
    start: VelocityModel | None,
    *,
    delays: bool,
    hold_hypocentres: bool = False,
    factors_only: bool = False,
    hold_model: bool = False,
) -> ModelFit:
    """Fit speeds, hypocentres and perhaps station delays to the picks that are not rejected.

    `start`, or else iasp91, stands where the picks say little. With `factors_only` it keeps its
    shape, and its Vp and Vs are each multiplied by one factor. `hold_hypocentres` keeps the
    places and origin times of the events that have them, and `hold_model` keeps the speeds.
    """
    placed = PlacedPicks(events, picks, stations, hold_hypocentres)
    if placed.arrivals is None:
        return ModelFit(start or DEFAULT_MODEL, {}, events, placed.unused(), np.nan, np.nan, 0)
    arrivals = placed.arrivals
    count = min(len(placed.sources), max(MOST_CHOOSING_PICKS // int(arrivals.counts.mean()), 12))
    some = np.linspace(0, len(placed.sources) - 1, count).round().astype(int)

    # Delays are always fitted at first, or a slow site would pass for structure and precision.
    inversion = JointInversion(arrivals.of(some), delays=True)
    given = (
        rescaled(start, 0.12) if start else rescaled(DEFAULT_MODEL, 0.2 if factors_only else 0.04)
    )
    if hold_model:
        given = rescaled(start or DEFAULT_MODEL, 1e-6)
    scale_s = 5 * inversion.guess_s
    no_delays = np.zeros(arrivals.path.max() + 1)
    blank = Estimate(given, given.first, placed.sources[some], scale_s, no_delays, scale_s)
    best = _refined(inversion, blank)
    if not (factors_only or hold_model):
        best = _choose(inversion, best, _uniform(inversion, blank), start)

    sources = placed.sources.copy()
    sources[some] = best.sources
    inversion = JointInversion(arrivals, delays=True)
    best = inversion.solve(replace(best, sources=sources).searched(arrivals))
    errors = best.speed_errors
    if not delays:
        inversion = JointInversion(arrivals, delays=False)
        best = inversion.solve(best)

    model = _tidy(best, arrivals)
    best = _started(best, rescaled(model, 1.0)).searched(arrivals)
    residual_s = best.corrected(arrivals).residuals(best.times, best.sources)[0]
    found = {placed.path_names[i]: round(float(best.delays_s[i]), 4) for i in inversion.delayed}
    tables = placed.tables(best.sources, residual_s)
    return ModelFit(model, found, *tables, *errors, len(best.sources))


def _refined(inversion: JointInversion, estimate: Estimate) -> Estimate:
    """An event may settle in the wrong valley while the speeds are wrong, so search twice."""
    estimate = inversion.solve(estimate.searched(inversion.arrivals), 5)
    return inversion.solve(estimate.searched(inversion.arrivals))


def _started(estimate: Estimate, family: Family) -> Estimate:
    return replace(estimate, family=family, parameters=family.first, score=np.inf)


def _uniform(inversion: JointInversion, blank: Estimate) -> Estimate:
    """The best half-space, from the likeliest of a few speeds."""
    arrivals = inversion.arrivals
    ratio, surface_km = _wadati_ratio(arrivals), np.array([_surface_km(arrivals)])
    fullest = np.argsort(-arrivals.counts, kind="stable")[:10]
    few = JointInversion(arrivals.of(fullest, 41), delays=False)
    trials = []
    for vp in TRIAL_VP_KM_S:
        family = layered(surface_km, 800.0, VelocityModel((0.0,), (vp,), (vp / ratio,)))
        trial = replace(_started(blank, family), sources=blank.sources[fullest])
        trials.append(few.solve(trial.searched(few.arrivals), 4))
    best = min(trials, key=lambda trial: trial.score)
    return _refined(inversion, replace(best, sources=blank.sources, score=np.inf))


def _loose(inversion: JointInversion, like: Estimate) -> Estimate:
    """The best ground that stiffens with depth.

    Delays can stand in for a slow top, and then hold the events at a wrong depth. So the shape is
    fitted without them first, from a mild and from a steep gradient.
    """
    arrivals, trials = inversion.arrivals, []
    plain = JointInversion(arrivals, delays=False)
    blank = replace(like, delays_s=0 * like.delays_s, scale_s=3 * like.scale_s)
    for slower in (0.2, 1.0):
        trial = _refined(plain, _started(blank, compacting(_surface_km(arrivals), slower)))
        trials.append(inversion.solve(replace(trial, delay_scale_s=trial.scale_s, score=np.inf)))
    return min(trials, key=lambda trial: trial.score)


def _wadati_ratio(arrivals: Arrivals) -> float:
    """Vp/Vs as the median slope of S against P times, weighted by the span of each pair."""
    times = pd.DataFrame(
        {
            "event": arrivals.event,
            "site": arrivals.path // 2,
            "s": arrivals.is_s,
            "t": arrivals.time_s,
        }
    ).pivot_table("t", ["event", "site"], "s")
    both = times.reindex(columns=[0, 1]).dropna()
    p_s, s_s = (both - both.groupby("event").transform("median")).to_numpy().T
    if (apart := p_s != 0).sum() < 4:
        return 1.73
    slopes, spans_s = s_s[apart] / p_s[apart], np.abs(p_s[apart])
    return float(np.clip(np.quantile(slopes, 0.5, weights=spans_s, method="inverted_cdf"), *VP_VS))


def _surface_km(arrivals: Arrivals) -> float:
    return float(np.quantile(arrivals.sensor_km[:, 2], 0.25))


def _choose(
    inversion: JointInversion, given: Estimate, uniform: Estimate, start: VelocityModel | None
) -> Estimate:
    """The simplest family that no richer one clearly beats."""
    arrivals, best = inversion.arrivals, given
    leader = min(given, uniform, key=lambda estimate: estimate.score)
    distance_km, depth_km = np.quantile(arrivals.paths(leader.sources)[:2], 0.9, axis=1)
    surface_km = _surface_km(arrivals)
    # Rays dive to about a sixth of their distance. What lies below `floor_km` is not felt
    # until well beyond the paths at hand.
    sampled_km = max(1.1 * (depth_km - surface_km), distance_km / 6, 0.05)
    floor_km = surface_km + max(2 * sampled_km, distance_km)

    def families(count: int) -> Iterator[Family]:
        shares = (np.arange(count) / count) ** 1.5
        if start and count in (2, 4) and len(start.top_km) >= count:
            nodes_km = surface_km + sampled_km * np.linspace(0, 1, count) ** 1.5
            yield rescaled(start, 0.12, tuple(nodes_km))
        crust_km = min(floor_km, max(DEFAULT_MODEL.top_km[1], surface_km + 10))
        tops_km = surface_km + min(sampled_km, crust_km - surface_km) * shares
        yield layered(tops_km, crust_km, leader.model)
        if floor_km > DEFAULT_MODEL.top_km[-1]:  # ground that has no Moho within reach
            yield layered(surface_km + min(sampled_km, 70.0) * shares, floor_km, leader.model)

    loose = _loose(inversion, leader)
    if loose.score < best.score - (CLEAR_GAIN if start else 0):
        best = loose
    leader = min(leader, loose, key=lambda estimate: estimate.score)
    for count in LAYER_COUNTS:
        trials = [inversion.solve(_started(leader, family)) for family in families(count)]
        last, leader = leader, min(leader, *trials, key=lambda trial: trial.score)
        for trial in trials:
            if trial.score < best.score - CLEAR_GAIN:
                best = trial
        if count > 2 and leader.score > last.score - CLEAR_GAIN:
            break
        if leader is not last:
            leader = leader.searched(arrivals)
    return best


def _tidy(estimate: Estimate, arrivals: Arrivals) -> VelocityModel:
    """Rounded, and with the mantle only if a path feels it."""
    model = VelocityModel.from_layers(
        (round(top, 4) + 0.0, round(vp, 3), round(vs, 3)) for top, vp, vs in estimate.model.lines()
    )
    paths, deep = arrivals.paths(estimate.sources), model.with_mantle()
    return model if np.allclose(*(TravelTimes(m).trace(paths)[0] for m in (model, deep))) else deep
