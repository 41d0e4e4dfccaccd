"""A location that outliers cannot drag: Geiger's method under L1, then under Cauchy's loss.

L1 finds the right valley whatever a minority of wrong picks say. Cauchy's loss then lets those
picks go altogether, and treats the rest nearly as least squares would.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phasemill.core.record import Floats

_SUSPECT_SCALE = 2.0

Forward = Callable[[Floats], tuple[Floats, Floats]]
"""From a source (km east, north and down, and seconds): arrival times and their derivatives."""

Loss = Callable[[Floats], tuple[Floats, Floats]]
"""From residuals in standard errors: their costs, and their weights in the next step."""


def _l1(residual: Floats) -> tuple[Floats, Floats]:
    cost = np.sqrt(0.25 + residual**2)
    return cost, 1 / cost


def _cauchy(residual: Floats) -> tuple[Floats, Floats]:
    spread = 1 + residual**2 / 4
    return 2 * np.log(spread), 1 / spread


@dataclass(frozen=True)
class Solution:
    source: Floats
    covariance: Floats
    residual_s: Floats
    leverage: Floats
    """Each pick's share in its own predicted time, from 0 to 1."""
    scale: float
    """The picks' scatter in units of their stated errors; at least 1."""


@dataclass(frozen=True)
class LocationProblem:
    forward: Forward
    time_s: Floats
    sigma_s: Floats
    prior: Floats
    """Where the source is thought to be. It settles what the picks leave open."""
    prior_sigma: Floats
    depth_range_km: tuple[float, float]

    def solve(self, depths_km: tuple[float, ...] = ()) -> Solution:
        """Start from the prior, and from its epicentre at any other depths given."""
        starts = [self.prior.copy() for _ in range(1 + len(depths_km))]
        for start, depth_km in zip(starts, (self.prior[2], *depths_km), strict=True):
            start[2] = np.clip(depth_km, *self.depth_range_km)
            start[3] += np.median(self.time_s - self.forward(start)[0])
        source = self._best(starts, _l1)
        if self._scale(self.time_s - self.forward(source)[0]) > _SUSPECT_SCALE:
            # Wrong picks at the nearest stations can move even the L1 optimum.
            source = self._best([source, *starts], _cauchy)
        scale = self._scale(self.time_s - self.forward(source)[0])
        source = self._descend(source, _cauchy, scale)[1]

        predicted_s, slopes = self.forward(source)
        residual_s = self.time_s - predicted_s
        weights = _cauchy(residual_s / self.sigma_s / scale)[1] / (self.sigma_s * scale) ** 2
        covariance = np.linalg.inv(self._normal(slopes, weights)).astype(float)
        leverage = weights * np.einsum("ij,jk,ik->i", slopes, covariance, slopes)
        return Solution(source, covariance, residual_s, leverage, scale)

    def _best(self, starts: list[Floats], loss: Loss) -> Floats:
        return min((self._descend(start, loss, 1.0) for start in starts), key=lambda end: end[0])[1]

    def _scale(self, residual_s: Floats) -> float:
        """From the median misfit, less the picks that an L1 solution fits exactly."""
        misfits = np.sort(np.abs(residual_s) / self.sigma_s)[2:]
        return float(np.clip(1.48 * np.median(misfits), 1, 4)) if len(misfits) > 2 else 1.0

    def _normal(self, slopes: Floats, weights: Floats) -> Floats:
        return (slopes.T * weights) @ slopes + np.diag(self.prior_sigma**-2)

    def _descend(self, source: Floats, loss: Loss, scale: float) -> tuple[float, Floats]:
        sigma_s = self.sigma_s * scale
        best_cost, best = np.inf, source
        step: np.ndarray = np.zeros(4)
        for _ in range(30):
            predicted_s, slopes = self.forward(source)
            residual_s, astray = self.time_s - predicted_s, (self.prior - source) / self.prior_sigma
            costs, weights = loss(residual_s / sigma_s)
            cost = costs.sum() + astray @ astray / 2
            if abs(cost - best_cost) < 0.01:
                break
            if cost < best_cost:
                best_cost, best, weights = cost, source, weights / sigma_s**2
                normal = self._normal(slopes, weights)
                pull = slopes.T @ (weights * residual_s) + astray / self.prior_sigma
                step = np.linalg.solve(normal, pull)
                depth_km = np.clip(best[2] + step[2], *self.depth_range_km)
                if (
                    depth_km != best[2] + step[2]
                ):  # hold the depth at its bound and solve for the rest
                    normal[2], pull[2] = (0, 0, 1, 0), depth_km - best[2]
                    step = np.linalg.solve(normal, pull)
            else:
                step = step / 3
            source = best + step
        return best_cost, best


def azimuthal_gap_deg(azimuths_deg: Floats) -> float:
    ordered = np.sort(azimuths_deg)
    return float(np.diff(ordered, append=ordered[0] + 360).max())
