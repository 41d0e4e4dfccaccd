"""Speeds, station delays and hypocentres that together fit the picks best.

Each step is that of Gauss and Newton, with the hypocentres eliminated from the equations (Pavlis
and Booker, 1980). The damping is a prior. The scatter of the picks and the size of the delays
are estimated along the way, so that nothing needs tuning to the network's scale.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear

from phasemill.calibration.arrivals import Arrivals, robust
from phasemill.calibration.model_families import Family
from phasemill.core.record import Floats
from phasemill.core.velocity import VelocityModel
from phasemill.locate.traveltime import TravelTimes

FEWEST_FOR_DELAY = 3
_NUDGE = 1e-3  # of a parameter, to find derivatives
_LONGEST_STEP = 0.3
_GUESS_PICKS = 2.0  # the first guess of a scatter counts as much as this many picks


@dataclass(frozen=True)
class Estimate:
    family: Family
    parameters: Floats
    sources: Floats
    scale_s: Floats
    """The scatter of P and of S picks."""
    delays_s: Floats
    """By the arrivals' path numbers."""
    delay_scale_s: Floats
    """The usual size of P and of S delays."""
    score: float = np.inf
    """Minus the logarithm of the family's evidence, by Laplace's method: lower is better."""
    speed_errors: tuple[float, float] = (np.nan, np.nan)

    @cached_property
    def model(self) -> VelocityModel:
        return self.family.build(self.parameters)

    @cached_property
    def times(self) -> TravelTimes:
        return TravelTimes(self.model.with_mantle())

    def corrected(self, arrivals: Arrivals) -> Arrivals:
        """With the delays taken off the picks."""
        return replace(arrivals, time_s=arrivals.time_s - self.delays_s[arrivals.path])

    def searched(self, arrivals: Arrivals) -> Estimate:
        sources = self.corrected(arrivals).search(self.times, self.sources, self.scale_s)
        return replace(self, sources=sources)


class JointInversion:
    def __init__(self, arrivals: Arrivals, delays: bool) -> None:
        self.arrivals = arrivals
        self.delayed = np.flatnonzero(delays & (np.bincount(arrivals.path) >= FEWEST_FOR_DELAY))
        """The paths that get a delay."""
        picks = np.arange(len(arrivals.path))
        on_path = sparse.csr_array((np.ones(len(picks)), (picks, arrivals.path)))
        self._by_delay = on_path[:, self.delayed]
        self._delay_is_s = (self._by_delay.T @ arrivals.is_s > 0).astype(int)
        self._picks = np.bincount(arrivals.is_s, minlength=2)
        self.guess_s = max(0.01 * float(np.median(arrivals.time_s)), 0.002) * np.array([1.0, 1.5])

    def solve(self, estimate: Estimate, steps: int = 12) -> Estimate:
        delays_s = np.zeros_like(estimate.delays_s)
        delays_s[self.delayed] = estimate.delays_s[self.delayed]
        estimate = replace(estimate, delays_s=delays_s)
        for _ in range(steps):
            before, estimate = estimate, self._step(estimate)
            if abs(before.score - estimate.score) < 0.1 + 2e-4 * self._picks.sum():
                break
        return replace(estimate, speed_errors=self._speed_errors(estimate))

    def _step(self, now: Estimate) -> Estimate:
        family, count = now.family, len(now.parameters)
        normal, pull, follow = self._equations(now)
        low = np.maximum(family.low - now.parameters, -_LONGEST_STEP)
        high = np.minimum(family.high - now.parameters, _LONGEST_STEP)
        step = _bounded_step(normal, pull, low, high)

        best, cost, residual_s = self._settled(now, 0)
        for length in (1.0, 0.4, 0.1):
            delays_s = now.delays_s.copy()
            delays_s[self.delayed] += length * step[count:]
            moved = replace(
                now,
                parameters=now.parameters + length * step[:count],
                delays_s=delays_s,
                sources=self.arrivals.bounded(now.sources - length * follow @ step),
            )
            if (trial := self._settled(moved, 3))[1] < cost:
                best, cost, residual_s = trial
                break
        return self._rescaled(best, cost, residual_s, normal)

    def _sigma_s(self, now: Estimate) -> Floats:
        return now.scale_s[self.arrivals.is_s] * self.arrivals.spread

    def _settled(self, now: Estimate, steps: int) -> tuple[Estimate, float, Floats]:
        """With its events relocated; its whole cost; and its residuals."""
        sources, costs, residual_s = now.corrected(self.arrivals).relocate(
            now.times, now.sources, self._sigma_s(now), steps
        )
        astray = np.r_[
            now.family.rows @ now.parameters - now.family.targets,
            now.delays_s[self.delayed] / now.delay_scale_s[self._delay_is_s],
        ]
        return replace(now, sources=sources), costs.sum() + astray @ astray / 2, residual_s

    def _equations(self, now: Estimate) -> tuple[Floats, Floats, Floats]:
        """Normal equations for parameters and delays, and how the sources give way to these."""
        arrivals, family, sigma_s = self.arrivals, now.family, self._sigma_s(now)
        residual_s, slopes = now.corrected(arrivals).residuals(now.times, now.sources)
        weights = robust(residual_s / sigma_s)[1] / sigma_s**2
        by_model, by_delay = _model_slopes(now, arrivals.paths(now.sources)), self._by_delay
        weighted = by_model * weights[:, None]

        mixed, stiffness = by_delay.T @ weighted, now.delay_scale_s[self._delay_is_s] ** -2
        normal = np.block(
            [
                [weighted.T @ by_model + family.rows.T @ family.rows, mixed.T],
                [mixed, np.diag(by_delay.T @ weights + stiffness)],
            ]
        )
        pull = np.r_[
            weighted.T @ residual_s
            + family.rows.T @ (family.targets - family.rows @ now.parameters),
            by_delay.T @ (weights * residual_s) - stiffness * now.delays_s[self.delayed],
        ]

        own_normal, own_pull = arrivals.equations(now.sources, residual_s, slopes, weights)
        columns = (4 * arrivals.event[:, None] + np.arange(4)).ravel()
        by_source = sparse.csr_array(
            ((slopes * weights[:, None]).ravel(), columns, np.arange(0, len(columns) + 1, 4))
        ).T
        cross = np.hstack([by_source @ by_model, (by_source @ by_delay).toarray()])
        follow = np.linalg.solve(own_normal, cross.reshape(len(own_normal), 4, -1))
        flat = follow.reshape(cross.shape)
        return normal - cross.T @ flat, pull - flat.T @ own_pull.ravel(), follow

    def _rescaled(self, now: Estimate, cost: float, residual_s: Floats, normal: Floats) -> Estimate:
        """With its score, and new scatters that allow for what the fit absorbs (MacKay, 1992)."""
        arrivals, rows, is_s = self.arrivals, now.family.rows, self._delay_is_s
        count, covariance = len(now.parameters), np.linalg.inv(normal)
        prior_s, share = now.delay_scale_s[is_s], self._picks / self._picks.sum()
        left = self._picks - share * np.minimum(arrivals.counts, (~arrivals.held).sum(axis=1)).sum()
        occam = np.linalg.slogdet(normal)[1] - np.linalg.slogdet(rows.T @ rows)[1]
        guessed = _GUESS_PICKS * (np.log(now.scale_s) + (self.guess_s / now.scale_s) ** 2 / 2)
        score = (
            cost + left @ np.log(now.scale_s) + occam / 2 + np.log(prior_s).sum() + guessed.sum()
        )

        resolved = np.bincount(is_s, 1 - np.diag(covariance)[count:] / prior_s**2, 2)
        speeds = count - np.trace(rows @ covariance[:count, :count] @ rows.T)
        left = np.maximum(left - resolved - share * speeds, 0.0) + _GUESS_PICKS
        scale_s = now.scale_s
        for _ in range(5):
            misfit = residual_s / arrivals.spread / scale_s[arrivals.is_s]
            squares = np.bincount(arrivals.is_s, robust(misfit)[1] * misfit**2, 2) * scale_s**2
            scale_s = np.sqrt((squares + _GUESS_PICKS * self.guess_s**2) / left)
        delay_squares = np.bincount(is_s, now.delays_s[self.delayed] ** 2, 2)
        delay_scale_s = np.sqrt((delay_squares + scale_s**2) / (resolved + 1))
        return replace(now, scale_s=scale_s, delay_scale_s=delay_scale_s, score=float(score))

    def _speed_errors(self, now: Estimate) -> tuple[float, float]:
        """The relative standard errors of P and S travel times, as the RMS over the paths."""
        count, paths = len(now.parameters), self.arrivals.paths(now.sources)
        covariance = np.linalg.inv(self._equations(now)[0])[:count, :count]
        errors = []
        for paths[3] in (0, 1):
            slopes = _model_slopes(now, paths) / now.times.trace(paths)[0][:, None]
            errors.append(float(np.sqrt((slopes @ covariance * slopes).sum(axis=1).mean())))
        return errors[0], errors[1]


def _model_slopes(now: Estimate, paths: Floats) -> Floats:
    nudged = now.parameters + _NUDGE * np.eye(len(now.parameters))
    times_s = [replace(now, parameters=values).times.trace(paths)[0] for values in nudged]
    return (np.array(times_s) - now.times.trace(paths)[0]).T / _NUDGE


def _bounded_step(normal: Floats, pull: Floats, low: Floats, high: Floats) -> Floats:
    """Solve the equations with the first unknowns within their bounds."""
    count, covariance = len(low), np.linalg.inv(normal)
    step, part = covariance @ pull, covariance[:count, :count]
    root = np.linalg.inv(np.linalg.cholesky((part + part.T) / 2))
    within = lsq_linear(root, root @ step[:count], (low, high), "bvls").x
    return step + covariance[:, :count] @ np.linalg.solve(part, within - step[:count])
