"""Whether P times show where a source is, or only from which direction its waves came."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phasemill.locate.hypocentre import LocationProblem, Solution

STEEPEST_LOCAL_S_KM = 0.112
"""A P that crosses a network faster than 9 km/s comes up through the mantle."""


class PlaneWave(NamedTuple):
    slowness_s_km: float
    slowness_error_s_km: float

    @property
    def is_steep(self) -> bool:
        return self.slowness_s_km + self.slowness_error_s_km < STEEPEST_LOCAL_S_KM


def plane_wave(problem: LocationProblem, solution: Solution) -> PlaneWave | None:
    """The plane wave that fits the P times, if it does so about as well as the hypocentre."""
    p = np.flatnonzero(problem.receivers.is_s == 0)
    if len(p) < 3:
        return None
    places_km, weights = problem.receivers.places_km[p], solution.weights[p]
    rise_s = problem.receivers.forward(solution.source[None])[1][0, p, 2].clip(0) * places_km[:, 2]
    time_s = (problem.time_s - problem.receivers.delay_s)[p] + rise_s
    design = np.column_stack([places_km[:, :2] - places_km[:, :2].mean(axis=0), np.ones(len(p))])
    covariance = np.linalg.inv((design.T * weights) @ design + np.diag([1.0, 1.0, 0.0]))
    terms = covariance @ (design.T * weights) @ time_s
    excess = weights @ ((time_s - design @ terms) ** 2 - solution.residual_s[p] ** 2)
    if excess > 4 + 0.25 * len(p):
        return None
    error_s_km = np.sqrt(np.linalg.eigvalsh(covariance[:2, :2])[-1])
    return PlaneWave(float(np.hypot(*terms[:2])), float(error_s_km))
