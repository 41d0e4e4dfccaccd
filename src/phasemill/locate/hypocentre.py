"""A location that outliers cannot drag: Geiger's method under L1, then under Cauchy's loss.

L1 finds the right valley whatever a minority of wrong picks say. Cauchy's loss then lets those
picks go altogether, and treats the rest nearly as least squares would. Descents start from the
first hypocentre and, on request or if that leaves a poor fit, from all over the volume.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.core.velocity import DEFAULT_MODEL
from phasemill.locate.descent import PRIOR_FREEDOM, Misfit, descend
from phasemill.locate.receivers import DEPTH, EAST, NORTH, ORIGIN, SLOWNESS, Receivers
from phasemill.locate.traveltime import TravelTimes
from phasemill.locate.volume import promising_hypocentres

_SUSPECT_SCALE = 1.7
# The stated errors count for this many picks when an event's own scatter is estimated.
_STATED_PICKS = 4.0
# The log odds against a source above the ground at the nearest stations, as under a summit.
_ABOVE_GROUND_COST = 5.0
_FIXED = 1e-6


def _cauchy(residual: Floats) -> tuple[Floats, Floats]:
    """From residuals in standard errors: their costs and their weights."""
    spread = 1 + residual**2 / 4
    return 2 * np.log(spread), 1 / spread


class Prior(NamedTuple):
    """Where the source is thought to be. It settles what the picks leave open.

    Each term follows Student's t, whose long tails let picks that insist overrule it.
    """

    centre: Floats
    sigma: Floats

    def weigh(self, sources: Floats) -> tuple[Floats, Floats]:
        """Each source's cost, and the precision with which each term is pulled back."""
        squares = ((sources - self.centre) / self.sigma) ** 2
        squares[:, EAST] = squares[:, NORTH] = squares[:, EAST] + squares[:, NORTH]
        spread = 1 + squares / PRIOR_FREEDOM
        cost = PRIOR_FREEDOM / 2 * np.log(spread[:, NORTH:]).sum(axis=1)
        return cost, 1 / (spread * self.sigma**2)

    def with_fixed_speeds(self) -> Prior:
        return Prior(self.centre, np.r_[self.sigma[:SLOWNESS], _FIXED, _FIXED])


class DepthRange(NamedTuple):
    highest_km: float
    """Of a summit that the stations leave room for."""
    ground_km: float
    deepest_km: float

    def limits_km(self, depth_km: Floats) -> Floats:
        """A descent stays on the side of the ground on which it starts."""
        above = (depth_km < self.ground_km - 1e-6) & (self.highest_km < self.ground_km)
        return np.where(above[:, None], self[:2], self[1:])


@dataclass(frozen=True)
class Solution:
    source: Floats
    covariance: Floats
    """From the slopes at the source alone; posterior.py gives the errors that are reported."""
    residual_s: Floats
    weights: Floats
    """Of each pick: one over its variance, and less for an outlier."""
    leverage: Floats
    """Each pick's share in its own predicted time, from 0 to 1."""
    scale: float
    """The picks' scatter in units of their stated errors; at least 1."""
    cost: float
    """Minus the log of the posterior, for comparing the solutions of one problem."""


@dataclass(frozen=True)
class LocationProblem:
    receivers: Receivers
    time_s: Floats
    sigma_s: Floats
    start: Floats
    prior: Prior
    depths: DepthRange

    def solve(self) -> Solution:
        """The solution near the start, unless it fits poorly and there is a better one."""
        starts = self.start[None]
        if self.start[DEPTH] < self.depths.ground_km:
            starts = np.array([self.start, self.start])
            starts[1, DEPTH] = 2 * self.depths.ground_km - self.start[DEPTH]
        near = self.solutions(starts)[0]
        if near.scale < _SUSPECT_SCALE or self.depths.highest_km == self.depths.deepest_km:
            return near
        return self.solutions(self.starts_everywhere())[0]

    def starts_everywhere(self) -> Floats:
        highest_km, ground_km, deepest_km = self.depths
        places = promising_hypocentres(
            self.receivers, self.time_s, self.sigma_s, (ground_km, deepest_km)
        )
        starts = np.vstack([self.start, np.pad(places, ((0, 0), (0, 3)))])
        if highest_km < ground_km:
            starts = np.vstack([starts, starts[:2]])
            starts[-2:, DEPTH] = (highest_km + ground_km) / 2
        return starts

    def solutions(self, starts: Floats, most: int = 1) -> list[Solution]:
        """The best of the distinct minima that the starts lead to, in order."""
        limits_km = self.depths.limits_km(starts[:, DEPTH])
        sources = starts.copy()
        sources[:, DEPTH] = np.clip(sources[:, DEPTH], *limits_km.T)
        sources = self._descend(self._on_time(sources), limits_km, 1.0, cauchy=False)[0]
        residual_s = self.time_s - self.receivers.forward(sources)[0]
        scale = min(map(self._scale, residual_s))
        sources = self._descend(sources, limits_km, scale)[0]

        residual_s = self.time_s - self.receivers.forward(sources)[0]
        misfit = 2 * _cauchy(residual_s / self.sigma_s / scale)[0].sum(axis=1) * scale**2
        # With the size of the errors left open, so that a perfect fit counts for what it is.
        costs = (_STATED_PICKS + self.freedom) / 2 * np.log(_STATED_PICKS + misfit)
        costs += self.prior.weigh(sources)[0] + _ABOVE_GROUND_COST * (
            limits_km[:, 0] < self.depths.ground_km
        )
        found: list[Solution] = []
        for k in np.argsort(costs, kind="stable"):
            if len(found) < most and all(_apart(other, sources[k]) for other in found):
                found.append(self._solution(sources[k], scale, costs[k]))
        return found

    def at_depths(self, starts: Floats, scale: float) -> tuple[Floats, ...]:
        """The best source at each start's depth, its cost, and its covariance with depth held."""
        held_km = starts[:, [DEPTH, DEPTH]]
        sources, costs, equations = self._descend(self._on_time(starts), held_km, scale)
        normal = equations[..., :-1]
        normal[:, DEPTH], normal[:, :, DEPTH], normal[:, DEPTH, DEPTH] = 0, 0, 1
        return sources, costs, np.linalg.inv(normal).astype(float)

    def solution_at_depth(self, start: Floats) -> Solution:
        return self.solution_at(self.at_depths(start[None], 1.0)[0][0])

    def solution_at(self, source: Floats) -> Solution:
        scale = self._scale(self.time_s - self.receivers.forward(source[None])[0][0])
        return self._solution(source, scale, np.nan)

    def with_fixed_speeds(self) -> LocationProblem:
        return replace(self, prior=self.prior.with_fixed_speeds())

    @property
    def freedom(self) -> int:
        return max(len(self.time_s) - 4, 0)

    def own_scale(self, solution: Solution) -> float:
        """As `Solution.scale`, but below 1 where many picks fit better than stated."""
        misfit = solution.weights @ solution.residual_s**2 * solution.scale**2
        return float(np.sqrt((_STATED_PICKS + 1.4 * misfit) / (_STATED_PICKS + self.freedom)))

    def _solution(self, source: Floats, scale: float, cost: float) -> Solution:
        (predicted_s,), (slopes,) = self.receivers.forward(source[None])
        residual_s = self.time_s - predicted_s
        weights = _cauchy(residual_s / self.sigma_s / scale)[1] / (self.sigma_s * scale) ** 2
        normal = (slopes.T * weights) @ slopes + np.diag(self.prior.weigh(source[None])[1][0])
        covariance = np.linalg.inv(normal).astype(float)
        leverage = weights * np.einsum("ij,jk,ik->i", slopes, covariance, slopes)
        return Solution(source, covariance, residual_s, weights, leverage, scale, float(cost))

    def _scale(self, residual_s: Floats) -> float:
        """From the median misfit, less the picks that an L1 solution fits exactly."""
        misfits = np.sort(np.abs(residual_s) / self.sigma_s)[2:]
        middle = misfits[(len(misfits) - 1) // 2] + misfits[len(misfits) // 2]
        return float(min(max(0.74 * middle, 1), 4)) if len(misfits) > 2 else 1.0

    def _on_time(self, sources: Floats) -> Floats:
        late_s = np.median(self.time_s - self.receivers.forward(sources)[0], axis=1)
        return sources + np.outer(late_s, np.eye(6)[ORIGIN])

    def _descend(
        self, sources: Floats, limits_km: Floats, scale: float, cauchy: bool = True
    ) -> tuple[Floats, Floats, Floats]:
        receivers, fixed_s = self.receivers, np.empty(0)
        if not isinstance(times := receivers.times, TravelTimes):
            times, fixed_s = TravelTimes(DEFAULT_MODEL), receivers.travel_s(self.start[None])[0]
        misfit = Misfit(
            times.top_km,
            times.speeds_km_s,
            times.heads,
            fixed_s,
            receivers.places_km,
            receivers.is_s,
            self.time_s - receivers.delay_s,
            self.sigma_s * scale,
            *self.prior,
            cauchy,
        )
        return descend(misfit, sources, np.ascontiguousarray(limits_km))


def fits(solution: Solution) -> NDArray[np.bool_]:
    """Which picks the solution explains, within about three standard errors."""
    return solution.weights * solution.residual_s**2 < 2.8


def _apart(solution: Solution, source: Floats) -> bool:
    offset_km = (source - solution.source)[:ORIGIN]
    return bool(offset_km @ np.linalg.solve(solution.covariance[:ORIGIN, :ORIGIN], offset_km) > 1)


def azimuthal_gap_deg(azimuths_deg: Floats) -> float:
    ordered = np.sort(azimuths_deg)
    return float(np.diff(ordered, append=ordered[0] + 360).max())
