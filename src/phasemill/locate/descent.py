"""Geiger's method with reweighting, compiled: from a trial source down to the nearest minimum."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel
from phasemill.locate.receivers import DEPTH, EAST, NORTH, ORIGIN, S_SLOWNESS, SLOWNESS
from phasemill.locate.traveltime import first_arrival

PRIOR_FREEDOM = 3.0
_TERMS = 6
_MOST_STEPS = 40
_LARGEST = (3000.0, 3000.0, math.inf, math.inf, 1.4, 0.45)


class Misfit(NamedTuple):
    """All that the cost of a source depends on."""

    top_km: Floats
    speeds_km_s: Floats
    heads: Floats
    fixed_s: Floats
    """Travel times that no hypocentre changes, from a global model; otherwise empty."""
    places_km: Floats
    is_s: NDArray[np.intp]
    time_s: Floats
    """With the stations' delays taken off."""
    sigma_s: Floats
    prior_centre: Floats
    prior_sigma: Floats
    cauchy: bool
    """The loss: Cauchy's, or else L1 with a rounded bottom."""


@kernel
def _linearise(misfit: Misfit, source: Floats, equations: Floats) -> float:
    """The cost. `equations` gets the normal matrix, and the right-hand side as a last column."""
    equations[:] = 0.0
    cost, slopes = 0.0, np.zeros(_TERMS + 1)
    factors = math.exp(source[SLOWNESS]), math.exp(source[SLOWNESS] + source[S_SLOWNESS])
    for i in range(len(misfit.time_s)):
        is_s, place = misfit.is_s[i], misfit.places_km[i]
        east_km, north_km = source[EAST] - place[EAST], source[NORTH] - place[NORTH]
        distance_km = math.sqrt(east_km**2 + north_km**2) + 1e-9
        if len(misfit.fixed_s):
            travel_s, outward, downward = misfit.fixed_s[i], 0.0, 0.0
        else:
            speeds, heads = misfit.speeds_km_s[is_s], misfit.heads[is_s]
            travel_s, outward, downward = first_arrival(
                misfit.top_km, speeds, heads, distance_km, source[DEPTH], place[DEPTH]
            )
        factor = factors[is_s]
        slopes[EAST] = factor * outward * east_km / distance_km
        slopes[NORTH] = factor * outward * north_km / distance_km
        slopes[DEPTH], slopes[ORIGIN] = factor * downward, 1.0
        slopes[SLOWNESS], slopes[S_SLOWNESS] = factor * travel_s, factor * travel_s * is_s
        slopes[_TERMS] = misfit.time_s[i] - source[ORIGIN] - factor * travel_s
        square = (slopes[_TERMS] / misfit.sigma_s[i]) ** 2
        spread = 1 + square / 4 if misfit.cauchy else math.sqrt(0.25 + square)
        cost += 2 * math.log(spread) if misfit.cauchy else spread
        weight = 1 / (spread * misfit.sigma_s[i] ** 2)
        for row in range(_TERMS):
            for column in range(_TERMS + 1):
                equations[row, column] += weight * slopes[row] * slopes[column]

    for term in range(_TERMS):
        slopes[term] = (misfit.prior_centre[term] - source[term]) / misfit.prior_sigma[term]
    for term in range(_TERMS):  # east and north count together, as one distance
        square = slopes[EAST] ** 2 + slopes[NORTH] ** 2 if term < DEPTH else slopes[term] ** 2
        spread = 1 + square / PRIOR_FREEDOM
        cost += PRIOR_FREEDOM / 2 * math.log(spread) if term != EAST else 0.0
        equations[term, term] += 1 / (spread * misfit.prior_sigma[term] ** 2)
        equations[term, _TERMS] += slopes[term] / (spread * misfit.prior_sigma[term])
    return cost


@kernel
def _bounded_step(equations: Floats, least_km: float, most_km: float, step: Floats) -> None:
    """Gauss's elimination, with depth last: it is held within bounds, and the rest follow it."""
    order = (ORIGIN, EAST, NORTH, SLOWNESS, S_SLOWNESS, DEPTH)
    for pivot in order[:-1]:
        for row in range(_TERMS):
            if row != pivot:
                share = equations[row, pivot] / equations[pivot, pivot]
                for column in range(_TERMS + 1):
                    equations[row, column] -= share * equations[pivot, column]
    down_km = min(max(equations[DEPTH, _TERMS] / equations[DEPTH, DEPTH], least_km), most_km)
    for term in range(_TERMS):
        pull = equations[term, _TERMS] - equations[term, DEPTH] * down_km
        step[term] = down_km if term == DEPTH else pull / equations[term, term]


@kernel
def descend(misfit: Misfit, starts: Floats, limits_km: Floats) -> tuple[Floats, Floats, Floats]:
    """For each start and its range of depths: the minimum, its cost and its normal equations."""
    sources, costs = starts.copy(), np.full(len(starts), math.inf)
    equations = np.empty((len(starts), _TERMS, _TERMS + 1))
    trial, step = np.empty(_TERMS), np.empty(_TERMS)
    for k in range(len(starts)):
        step[:] = 0.0
        for _ in range(_MOST_STEPS):
            for term in range(_TERMS):
                trial[term] = min(
                    max(sources[k, term] + step[term], -_LARGEST[term]), _LARGEST[term]
                )
            cost = _linearise(misfit, trial, equations[k])
            gain = costs[k] - cost
            if gain > 0:
                least_km, most_km = limits_km[k, 0] - trial[DEPTH], limits_km[k, 1] - trial[DEPTH]
                _bounded_step(equations[k], least_km, most_km, step)
                costs[k] = cost
            for term in range(_TERMS):  # a step that does not help is shortened
                sources[k, term] = trial[term] if gain > 0 else sources[k, term]
                step[term] /= 1 if gain > 0 else 3
            if abs(gain) < 0.01:
                break
        _linearise(misfit, sources[k], equations[k])
    return sources, costs, equations
