"""Errors from the posterior of a hypocentre (Tarantola and Valette, 1982).

The origin time and the event's own factors on the model's speeds are integrated out, so the errors
hold what a wrong model could do. The rest is sampled about each minimum, by adaptive importance
sampling (Cornuet and others, 2012) on fixed points, which makes it repeatable.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from phasemill.core.record import Floats
from phasemill.locate.hypocentre import LocationProblem, Solution
from phasemill.locate.receivers import DEPTH, ORIGIN, S_SLOWNESS, SLOWNESS

MOST_MINIMA = 3
_NEGLIGIBLE_COST = 6.0
_RIVAL_COST = 2.5  # a second minimum counts if it is at least a twelfth as likely
_ROUNDS, _POINTS, _FREEDOM = 3, 96, 4


class Errors(NamedTuple):
    covariance: Floats
    """Of east, north, depth and origin time, about the hypocentre that is reported."""
    second_solution: bool


def posterior_errors(
    problem: LocationProblem, minima: list[Solution], reported: Floats, sideways_share: float
) -> Errors:
    """`sideways_share` is how much the speeds may differ from one side of the event to another."""
    minima = [m for m in minima if m.cost < minima[0].cost + _NEGLIGIBLE_COST]
    moments = [_moments(problem, minimum) for minimum in minima]
    shares = np.exp([minima[0].cost - minimum.cost for minimum in minima])
    covariance = _sideways(problem, minima[0], sideways_share)
    local = (moments[0][1] + covariance)[:ORIGIN, :ORIGIN]
    for share, (mean, spread) in zip(shares / shares.sum(), moments, strict=True):
        offset = mean - reported[:SLOWNESS]
        covariance = covariance + share * (spread + np.outer(offset, offset))
    rivals = [m.source - minima[0].source for m in minima if m.cost < minima[0].cost + _RIVAL_COST]
    second = any(to[:ORIGIN] @ np.linalg.solve(local, to[:ORIGIN]) > 9 for to in rivals)
    return Errors(covariance, second)


def _sideways(problem: LocationProblem, solution: Solution, share: float) -> Floats:
    """Faster ground to one side draws an event towards it, and leaves no residual to show for it.

    It moves the event by about that share of the distance to the stations that fix it.
    """
    rays_km = problem.receivers.places_km - solution.source[:ORIGIN]
    shift_km = share * np.average(np.linalg.norm(rays_km, axis=1), weights=solution.leverage)
    return np.diag([shift_km**2] * 3 + [0.0])


@cache
def _points() -> Floats:
    """Draws of Student's t in three dimensions, in opposite pairs."""
    random = np.random.RandomState(0)  # the legacy generator's stream is the same in all versions
    half = random.standard_normal((_ROUNDS, _POINTS // 2, 3))
    half /= np.sqrt(random.chisquare(_FREEDOM, (_ROUNDS, _POINTS // 2, 1)) / _FREEDOM)
    return np.concatenate([half, -half], axis=1)


def _moments(problem: LocationProblem, minimum: Solution) -> tuple[Floats, Floats]:
    """The mean and the covariance of the hypocentre and origin time about one minimum."""
    stretch = (problem.own_scale(minimum) / minimum.scale) ** 2
    centre, shape = minimum.source[:ORIGIN], stretch * minimum.covariance[:ORIGIN, :ORIGIN]
    places, values, proposals = np.zeros((0, 3)), np.zeros((3, 0)), []
    for points in _points():
        proposals.append((centre, root := np.linalg.cholesky(shape)))
        new = np.vstack([minimum.source[:ORIGIN], centre + points @ root.T])
        places = np.vstack([places, new])
        values = np.hstack([values, _evaluate(problem, minimum, new, stretch)])
        density = np.sum([_density(places, *proposal) for proposal in proposals], axis=0)
        weights = np.exp(values[0] - values[0].max()) / density
        weights /= weights.sum()
        terms = np.column_stack([places, values[1]])
        mean = weights @ terms
        covariance = (terms - mean).T * weights @ (terms - mean)
        # Where few points carry the weight, they say little of the spread; keep part of the last.
        kept = 1 / (1 + 0.25 / (weights @ weights))
        covariance[:ORIGIN, :ORIGIN] += kept**2 * shape
        centre, shape = mean[:ORIGIN], covariance[:ORIGIN, :ORIGIN].copy()
    covariance[ORIGIN, ORIGIN] += weights @ values[2]
    return mean, covariance


def _density(places: Floats, centre: Floats, root: np.ndarray) -> Floats:
    squares = (np.linalg.solve(root, (places - centre).T) ** 2).sum(axis=0)
    return (1 + squares / _FREEDOM) ** (-(_FREEDOM + 3) / 2) / np.diag(root).prod()


def _evaluate(
    problem: LocationProblem, minimum: Solution, places: Floats, stretch: float
) -> Floats:
    """For each place: the log posterior, and the mean and variance of the origin time there."""
    highest_km, ground_km, deepest_km = problem.depths
    above = minimum.source[DEPTH] < ground_km - 1e-6
    top_km, bottom_km = (highest_km, ground_km) if above else (ground_km, deepest_km)
    allowed = np.abs(places[:, DEPTH].clip(top_km, bottom_km) - places[:, DEPTH]) < 1e-6
    sources = np.tile(minimum.source, (int(allowed.sum()), 1))
    sources[:, :ORIGIN] = places[allowed]
    predicted_s, slopes = problem.receivers.forward(sources)
    residual_s, weights = problem.time_s - predicted_s, minimum.weights / stretch
    cost, precision = problem.prior.weigh(sources)

    linear = slice(ORIGIN, S_SLOWNESS + 1)
    weighted = slopes[..., linear].transpose(0, 2, 1) * weights
    normal = weighted @ slopes[..., linear] + precision[:, linear, None] * np.eye(3)
    pull = (weighted @ residual_s[..., None])[..., 0]
    pull += (precision * (problem.prior.centre - sources))[:, linear]
    inverse = np.linalg.inv(normal)
    step = (inverse @ pull[..., None])[..., 0]
    cost += (residual_s**2 @ weights - (pull * step).sum(axis=1)) / 2
    values = np.zeros((3, len(places)))
    values[0] = -np.inf
    values[:, allowed] = -cost, sources[:, ORIGIN] + step[:, 0], inverse[:, 0, 0]
    return values
