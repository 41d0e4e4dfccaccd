"""Errors from the posterior of a hypocentre (Tarantola and Valette, 1982).

The posterior is followed outwards from each minimum, along depth and the two axes of the error
ellipse. At each step all other terms are fitted again, among them the event's own factors on the
model's speeds. So the errors follow curved valleys, stop at bounds, and hold what a wrong model
could do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phasemill.core.record import Floats
from phasemill.locate.hypocentre import LocationProblem, Solution
from phasemill.locate.receivers import DEPTH, ORIGIN, SLOWNESS

MOST_MINIMA = 3
_NEGLIGIBLE_COST = 6.0
_RIVAL_COST = 2.5  # a second minimum counts if it is at least a twelfth as likely
_STEPS = np.array([-9, -4.5, -2.6, -1.5, -0.6, 0.6, 1.5, 2.6, 4.5, 9])  # in linearised errors


class Errors(NamedTuple):
    covariance: Floats
    """Of east, north, depth and origin time, about the hypocentre that is reported."""
    second_solution: bool


def posterior_errors(
    problem: LocationProblem, minima: list[Solution], reported: Floats, sideways_share: float
) -> Errors:
    """`sideways_share` is how much the speeds may differ from one side of the event to another."""
    best = minima[0]
    minima = [minimum for minimum in minima if minimum.cost < best.cost + _NEGLIGIBLE_COST]
    moments = [_moments(problem, minimum) for minimum in minima]
    shares = np.exp([best.cost - minimum.cost for minimum in minima])
    covariance = _sideways(problem, best, sideways_share)
    local = (moments[0][1] + covariance)[:ORIGIN, :ORIGIN]
    for share, (mean, spread) in zip(shares / shares.sum(), moments, strict=True):
        offset = mean - reported[:SLOWNESS]
        covariance = covariance + share * (spread + np.outer(offset, offset))
    rivals = [(m.source - best.source)[:ORIGIN] for m in minima if m.cost < best.cost + _RIVAL_COST]
    return Errors(covariance, any(to @ np.linalg.solve(local, to) > 9 for to in rivals))


def _sideways(problem: LocationProblem, solution: Solution, share: float) -> Floats:
    """Faster ground to one side draws an event towards it, and leaves no residual to show for it.

    It moves the event by about that share of the distance to the stations that fix it.
    """
    rays_km = problem.receivers.places_km - solution.source[:ORIGIN]
    shift_km = share * np.average(np.linalg.norm(rays_km, axis=1), weights=solution.leverage)
    return np.diag([shift_km**2] * 3 + [0.0])


def _moments(problem: LocationProblem, minimum: Solution) -> tuple[Floats, Floats]:
    """The mean and the covariance of the hypocentre and origin time about one minimum."""
    scale = problem.own_scale(minimum)
    linear = minimum.covariance * (scale / minimum.scale) ** 2
    axes = np.eye(6)[:ORIGIN]
    axes[:DEPTH, :DEPTH] = np.linalg.eigh(linear[:DEPTH, :DEPTH])[1].T
    # One linearised error along each axis, with the other terms following as they would.
    strides = axes @ linear / np.sqrt(np.einsum("ij,jk,ik->i", axes, linear, axes))[:, None]
    starts = minimum.source + _STEPS[:, None] * strides[:, None]
    held = np.repeat(axes, len(_STEPS), axis=0)
    sources, costs = problem.profile(minimum, starts.reshape(-1, 6), held, scale)

    offsets = (sources - minimum.source).reshape(starts.shape)
    mean, covariance = minimum.source[:SLOWNESS].copy(), np.zeros((SLOWNESS, SLOWNESS))
    time_variance = linear[ORIGIN, ORIGIN]
    for axis, moved, cost in zip(axes, offsets, costs.reshape(len(axes), -1), strict=True):
        along, time_s = np.r_[moved @ axis, 0], np.r_[moved[:, ORIGIN], 0]
        order = np.argsort(along, kind="stable")
        fine = np.interp(
            np.linspace(0, len(cost), 8 * len(cost) + 1), range(len(order)), along[order]
        )
        # The root of the cost is a straight line where the posterior is normal.
        excess = np.r_[cost, 0] - min(cost.min(), 0)
        root = np.interp(fine, along[order], np.sqrt(excess[order]))
        weights = np.exp(-(root**2)) * (np.gradient(fine) + 1e-12)
        centre = np.average(fine, weights=weights)
        mean += centre * axis[:SLOWNESS]
        variance = np.average((fine - centre) ** 2, weights=weights)
        covariance += variance * np.outer(axis[:SLOWNESS], axis[:SLOWNESS])
        shifts_s = np.interp(fine, along[order], time_s[order])
        time_variance = max(time_variance, np.average(shifts_s**2, weights=weights))
    covariance[ORIGIN, ORIGIN] = time_variance
    return mean, covariance
