"""The posterior of a hypocentre (Tarantola and Valette, 1982), from which its errors are taken.

It is followed up and down from each minimum until it dies away. At each depth all other terms are
fitted again and taken as normal, among them the event's own factors on the model's speeds. So the
errors follow curved valleys, stop at bounds, and hold what a wrong model could do.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from phasemill.core.record import Floats
from phasemill.locate.hypocentre import LocationProblem, Solution
from phasemill.locate.receivers import DEPTH, ORIGIN, SLOWNESS

MOST_MINIMA = 3
_NEGLIGIBLE_COST = 6.0
_RIVAL_SHARE = 0.1
_FIRST_STEPS = np.array([-4.5, -2.6, -1.4, -0.5, 0, 0.5, 1.4, 2.6, 4.5])  # in linearised errors
_FURTHER_STEPS = np.array([1.4, 2.0, 2.8])  # times the distance gone so far


@dataclass(frozen=True)
class Valley:
    """Points along depth about one minimum. Their terms are east, north, depth and origin."""

    sources: Floats
    covariances: Floats
    mass: Floats

    def moment(self, about: Floats) -> Floats:
        offsets = self.sources - about[:SLOWNESS]
        spread = self.covariances + offsets[:, :, None] * offsets[:, None]
        return np.average(spread, axis=0, weights=self.mass)


class Posterior:
    def __init__(
        self, problem: LocationProblem, minima: list[Solution], sideways_share: float
    ) -> None:
        """`sideways_share` is how much the speeds may differ between two sides of the event."""
        least = minima[0].cost
        self._minima = [minimum for minimum in minima if minimum.cost < least + _NEGLIGIBLE_COST]
        self._valleys = [_follow(problem, m, least) for m in self._minima]
        self._whole = Valley(
            np.concatenate([valley.sources for valley in self._valleys]),
            np.concatenate([valley.covariances for valley in self._valleys]),
            np.concatenate([valley.mass for valley in self._valleys]),
        )
        self._sideways = _sideways(problem, minima[0], sideways_share)

    def covariance(self, about: Floats) -> Floats:
        """The mean square distance from a source, in east, north, depth and origin time."""
        return self._whole.moment(about) + self._sideways

    def at_median_depth(self) -> Floats:
        """The likeliest point at about the depth that has half of the posterior above it."""
        sources, mass = self._whole.sources, self._whole.mass
        order = np.argsort(sources[:, DEPTH], kind="stable")
        middle = np.searchsorted(np.cumsum(mass[order]), mass.sum() / 2)
        near = order[max(middle - 2, 0) : middle + 3]
        return np.r_[sources[near[np.argmax(mass[near])]], 0.0, 0.0]

    def has_second_solution(self) -> bool:
        """Whether a fair share lies about a minimum beyond the errors of the best one."""
        best = self._minima[0].source
        local = (self._valleys[0].moment(best) + self._sideways)[:ORIGIN, :ORIGIN]
        return any(
            valley.mass.sum() > _RIVAL_SHARE * self._whole.mass.sum()
            and (away := (minimum.source - best)[:ORIGIN]) @ np.linalg.solve(local, away) > 9
            for minimum, valley in zip(self._minima, self._valleys, strict=True)
        )


def _sideways(problem: LocationProblem, solution: Solution, share: float) -> Floats:
    """Faster ground to one side draws an event towards it, and leaves no residual to show for it.

    It moves the event by about that share of the distance to the stations that fix it.
    """
    rays_km = problem.receivers.places_km - solution.source[:ORIGIN]
    shift_km = share * np.average(np.linalg.norm(rays_km, axis=1), weights=solution.leverage)
    return np.diag([shift_km**2] * 3 + [0.0])


def _follow(problem: LocationProblem, minimum: Solution, least_cost: float) -> Valley:
    scale, depth_km = problem.own_scale(minimum), minimum.source[DEPTH]
    limits_km = problem.depths.limits_km(np.array([depth_km]))[0]
    slope = minimum.covariance[DEPTH] / minimum.covariance[DEPTH, DEPTH]
    error_km = np.sqrt(minimum.covariance[DEPTH, DEPTH]) * scale / minimum.scale
    depths_km = np.unique(np.clip(depth_km + _FIRST_STEPS * error_km, *limits_km))
    found = problem.at_depths(minimum.source + np.outer(depths_km - depth_km, slope), scale)
    for _ in range(3):
        sources, costs, _ = found
        starts = []
        for end in np.argmin(sources[:, DEPTH]), np.argmax(sources[:, DEPTH]):
            further_km = depth_km + (sources[end, DEPTH] - depth_km) * _FURTHER_STEPS
            further_km = np.unique(further_km.clip(*limits_km))
            if costs[end] < costs.min() + _NEGLIGIBLE_COST:
                new_km = further_km[np.abs(further_km - sources[end, DEPTH]) > 1e-6]
                starts += [np.r_[sources[end, :DEPTH], z, sources[end, ORIGIN:]] for z in new_km]
        if not starts:
            break
        more = problem.at_depths(np.array(starts), scale)
        found = tuple(map(np.concatenate, zip(found, more, strict=True)))
    order = np.argsort(found[0][:, DEPTH], kind="stable")
    sources, costs, covariances = (values[order] for values in found)

    # At the bottom of a bend the slopes vanish, and linearised errors with them grow without bound.
    linearised = np.linalg.slogdet(covariances)[1] / 2
    log_volume = np.minimum(linearised, np.quantile(linearised, 0.25) + 1.5)
    covariances *= np.exp(2 * (log_volume - linearised))[:, None, None]
    covariances[:, DEPTH, DEPTH] = 0
    # The root of the cost is a straight line where the posterior is normal, so that is filled in.
    root = _filled_in(np.sqrt(costs - costs.min()))
    sources = _filled_in(sources[:, :SLOWNESS])
    log_mass = least_cost - minimum.cost - root**2 + _filled_in(log_volume)
    mass = np.exp(log_mass) * (np.gradient(sources[:, DEPTH]) + 1e-9)
    return Valley(sources, _filled_in(covariances[:, :SLOWNESS, :SLOWNESS]), mass)


def _filled_in(values: Floats, steps: int = 6) -> Floats:
    """With values in straight lines between the given ones."""
    at = np.linspace(0, len(values) - 1, steps * (len(values) - 1) + 2)
    shares = np.maximum(1 - np.abs(at[:, None] - np.arange(len(values))), 0)
    return np.tensordot(shares, values, axes=1)
