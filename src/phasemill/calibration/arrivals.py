"""The picks of many events as flat arrays, and the location of all these events at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.locate.traveltime import TravelTimes

Numbers = NDArray[np.intp]

DEEPEST_KM = 750.0
TAIL_DEGREES = 3.0
"""Residuals follow Student's t with so many degrees of freedom: wrong picks lose their weight."""


def robust(misfit: Floats) -> tuple[Floats, Floats]:
    """From residuals in standard errors: their costs, and their weights in the next step."""
    spread = 1 + misfit**2 / TAIL_DEGREES
    return (TAIL_DEGREES + 1) / 2 * np.log(spread), (1 + 1 / TAIL_DEGREES) / spread


@dataclass(frozen=True)
class Arrivals:
    """Picks in the order of their events. A source is km east, north and down, and seconds."""

    event: Numbers
    path: Numbers
    """Numbers the pairs of station and phase."""
    is_s: Numbers
    time_s: Floats
    """After the event's first pick."""
    sensor_km: Floats
    """A row for each pick: east, north and down."""
    spread: Floats
    """Each pick's error, against that of others of its phase."""
    prior: Floats
    """A row for each event: where it is thought to be. This settles what its picks leave open."""
    prior_sigma: Floats

    @cached_property
    def counts(self) -> Numbers:
        return np.bincount(self.event)

    @cached_property
    def firsts(self) -> Numbers:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def held(self) -> NDArray[np.bool_]:
        """Which terms of each source are not left to the picks."""
        return self.prior_sigma < 0.01

    @cached_property
    def top_km(self) -> float:
        return min(self.sensor_km[:, 2].min(), self.prior[:, 2].min(), 0.0)

    def sums(self, values: Floats) -> Floats:
        """By event."""
        return np.add.reduceat(values, self.firsts)

    def of(self, events: Numbers, most_picks: int | None = None) -> Arrivals:
        """Some events, which may repeat, each with so many picks from its first to its last."""
        counts = np.minimum(self.counts[events], most_picks or self.counts.max())
        event = np.repeat(np.arange(len(events)), counts)
        rank = np.arange(len(event)) - (np.cumsum(counts) - counts)[event]
        rows = self.firsts[events][event] + rank * self.counts[events][event] // counts[event]
        of_picks: dict[str, Any] = {
            name: getattr(self, name)[rows]
            for name in ("path", "is_s", "time_s", "sensor_km", "spread")
        }
        prior, prior_sigma = self.prior[events], self.prior_sigma[events]
        return replace(self, event=event, prior=prior, prior_sigma=prior_sigma, **of_picks)

    def paths(self, sources: Floats) -> Floats:
        """As `TravelTimes.trace` takes them."""
        at = sources[self.event]
        distance_km = np.hypot(*(at[:, :2] - self.sensor_km[:, :2]).T) + 1e-9
        return np.array([distance_km, at[:, 2], self.sensor_km[:, 2], self.is_s])

    def residuals(self, times: TravelTimes, sources: Floats) -> tuple[Floats, Floats]:
        """Picked less predicted times, and the derivatives of the latter by the source's terms."""
        at, paths, slopes = sources[self.event], self.paths(sources), np.ones((len(self.event), 4))
        travel_s, horizontal, slopes[:, 2] = times.trace(paths)
        slopes[:, :2] = (at[:, :2] - self.sensor_km[:, :2]) * (horizontal / paths[0])[:, None]
        return self.time_s - at[:, 3] - travel_s, slopes

    def costs(self, sources: Floats, misfit: Floats) -> Floats:
        astray = (sources - self.prior) / self.prior_sigma
        return self.sums(robust(misfit)[0]) + (astray**2).sum(axis=1) / 2

    def equations(
        self, sources: Floats, residual_s: Floats, slopes: Floats, weights: Floats
    ) -> tuple[Floats, Floats]:
        """Each event's normal matrix and right-hand side. A depth at its bound is held there."""
        weighted = slopes * weights[:, None]
        normal = self.sums(weighted[:, :, None] * slopes[:, None, :])
        normal += np.eye(4) / self.prior_sigma[:, None] ** 2
        pull = self.sums(weighted * residual_s[:, None])
        pull += (self.prior - sources) / self.prior_sigma**2
        normal[(sources[:, 2] <= self.top_km) & (pull[:, 2] < 0), 2, 2] *= 1e9
        return normal, pull

    def bounded(self, sources: Floats) -> Floats:
        low, high = np.full((2, 4), [[-np.inf], [np.inf]])
        low[2], high[2] = self.top_km, DEEPEST_KM
        return np.clip(sources, low, high)

    def relocate(
        self, times: TravelTimes, sources: Floats, sigma_s: Floats, steps: int
    ) -> tuple[Floats, Floats, Floats]:
        """Sources, costs and residuals, by Geiger's method with Marquardt's damping."""
        residual_s, slopes = self.residuals(times, sources)
        costs, damping = self.costs(sources, residual_s / sigma_s), np.full(len(sources), 1e-3)
        for _ in range(steps):
            weights = robust(residual_s / sigma_s)[1] / sigma_s**2
            normal, pull = self.equations(sources, residual_s, slopes, weights)
            # Kilometres are damped alike, or the depth would leap where rays leave level.
            stiffness = (normal[:, 0, 0] + normal[:, 1, 1]) * damping
            normal += stiffness[:, None, None] * np.diag([1.0, 1.0, 1.0, 0.0])
            trial = self.bounded(sources + np.linalg.solve(normal, pull[..., None])[..., 0])
            trial_s, trial_slopes = self.residuals(times, trial)
            trial_costs = self.costs(trial, trial_s / sigma_s)
            gains = costs - trial_costs
            better, rows = gains > 0, (gains > 0)[self.event]
            sources, costs = np.where(better[:, None], trial, sources), np.fmin(costs, trial_costs)
            residual_s[rows], slopes[rows] = trial_s[rows], trial_slopes[rows]
            damping = np.where(better, damping / 8, np.maximum(damping * 10, 1e-3))
            if np.abs(gains).max() < 0.02:
                break
        return sources, costs, residual_s

    def search(self, times: TravelTimes, sources: Floats, scale_s: Floats) -> Floats:
        """The best of the given sources and of descents from shallow, deep and distant starts."""
        count, first_km = len(sources), self.sensor_km[self.firsts]
        centre_km = self.sums(self.sensor_km) / self.counts[:, None]
        apart_km = np.linalg.norm(self.sensor_km - centre_km[self.event], axis=1)
        radius_km = np.maximum.reduceat(apart_km, self.firsts)
        starts = np.tile(sources, (5, 1, 1))
        for start, (outwards, down) in zip(starts[1:], _STARTS, strict=True):
            start[:, :2] = (first_km + outwards * (first_km - centre_km))[:, :2]
            start[:, 2] = centre_km[:, 2] + down * radius_km
        many = self.of(np.tile(np.arange(count), len(starts)), _MOST_SEARCH_PICKS)
        trial = many.bounded(np.where(many.held, many.prior, starts.reshape(-1, 4)))

        residual_s = many.residuals(times, trial)[0]
        middles = many.firsts + many.counts // 2
        shift_s = residual_s[np.lexsort((residual_s, many.event))][middles]
        trial[:, 3] += np.where(many.held[:, 3], 0.0, shift_s)
        # Wide errors come first, so that no pick is dropped before the valley is found.
        sigma_s = scale_s[many.is_s] * many.spread
        wide_s = np.maximum(sigma_s, many.time_s[middles][many.event] / 10)
        trial = many.relocate(times, trial, wide_s, 10)[0]
        trial, costs, _ = many.relocate(times, trial, sigma_s, 8)

        best = trial.reshape(starts.shape)[costs.reshape(-1, count).argmin(axis=0), range(count)]
        sigma_s = scale_s[self.is_s] * self.spread
        new, old = (self.relocate(times, at, sigma_s, 4) for at in (best, sources))
        return np.where((new[1] < old[1])[:, None], new[0], old[0])


# From the first station: away from the others' centre, and down, in radii of the network.
_STARTS = ((0.0, 0.1), (0.0, 0.6), (0.0, 3.0), (3.0, 0.4))
_MOST_SEARCH_PICKS = 31
