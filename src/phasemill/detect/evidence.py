"""The odds that the triggers about a trial hypocentre are an event's, against chance.

A trigger at a predicted time counts by how seldom its station triggers so strongly just then, and
a working station without one counts against. Stations are taken nearest first and the best total
stands: a small event need not reach far, but it must have reached those nearer than any it did.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import uint64 as uint  # an unsigned index needs no test for wrapping around
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel

Integers = NDArray[np.int32]

REACH_SIGMAS = 3.0
_LOG_MISS_P, _LOG_MISS_S = math.log(0.35), math.log(0.6)
# P and S at one station also come in pairs when they are not this event's.
_SECOND_PHASE = 0.6
_HOPELESS = 5.5
_SLACK = 1e-3  # keeps a bound on the safe side of rounding


class TriggerArrays(NamedTuple):
    """All triggers, by station and then time. Each station's run ends with an infinite time."""

    time_s: Floats
    gain: Floats
    """By trigger, as P and as S: the log odds of an exact fit. Minus infinity once it is taken."""
    first_from: Integers
    """By station and second: the first trigger not before it."""
    working: NDArray[np.bool_]
    """By station and second."""


class Moveouts(NamedTuple):
    """By node, and by rank of distance from it."""

    station: Integers
    travel_s: NDArray[np.float32]
    """For P and S, as are the next."""
    sigma_s: NDArray[np.float32]
    log_sigma: NDArray[np.float32]


@kernel
def arrival_windows(
    moveouts: Moveouts, nodes: Integers, leads_s: Floats, n_stations: int
) -> Floats:
    """By station and phase: the first and last time that a node can use, and the least log_sigma.

    Times count from a seed, which follows each node's origin by its lead.
    """
    windows = np.full((n_stations, 2, 3), math.inf)
    windows[:, :, 1] = -math.inf
    for trial, node in enumerate(nodes):
        for rank in range(moveouts.station.shape[1]):
            at = moveouts.station[node, rank]
            for phase in range(2):
                lag_s = moveouts.travel_s[node, rank, phase] - leads_s[trial]
                reach_s = REACH_SIGMAS * moveouts.sigma_s[node, rank, phase] + _SLACK
                log_sigma = moveouts.log_sigma[node, rank, phase]
                windows[at, phase, 0] = min(windows[at, phase, 0], lag_s - reach_s)
                windows[at, phase, 1] = max(windows[at, phase, 1], lag_s + reach_s)
                windows[at, phase, 2] = min(windows[at, phase, 2], log_sigma)
    return windows


@kernel
def ceilings(board: TriggerArrays, windows: Floats, seed_s: float) -> Floats:
    """The most that each station could add to the log odds, if its best triggers fitted exactly."""
    most = np.zeros(len(windows))
    for station in range(len(windows)):
        for phase in range(2):
            early_s, late_s = (
                seed_s + windows[station, phase, 0],
                seed_s + windows[station, phase, 1],
            )
            second = int(min(max(early_s, 0), board.first_from.shape[1] - 1))
            odds, trigger = 0.0, board.first_from[station, second]
            while board.time_s[trigger] < late_s:
                odds = max(odds, board.gain[trigger, phase] - windows[station, phase, 2])
                trigger += 1
            most[station] = max(most[station], odds) + _SECOND_PHASE * min(most[station], odds)
    return most


@kernel
def best_source(
    board: TriggerArrays,
    moveouts: Moveouts,
    nodes: Integers,
    origins_s: Floats,
    min_stations: int,
    least_odds: float,
    most: Floats,
) -> tuple[float, int, Integers]:
    """The log odds and number of the best of some trial sources, and its triggers by rank.

    The number is -1 if none reaches `least_odds`. A trial is given up once the `ceilings` of its
    remaining stations, `most`, could not make it the best.
    """
    times_s, gains, first_from, working = board
    stations, travels_s, sigmas_s, log_sigmas = moveouts
    used = np.empty((stations.shape[1], 2), np.int32)
    best, best_trial, best_used = least_odds, -1, np.full_like(used, -1)
    ceiling = most.sum() + _SLACK
    for trial in range(len(nodes)):
        node, origin_s = uint(nodes[trial]), origins_s[trial]
        total, peak, seen, to_come = 0.0, 0.0, 0, ceiling
        for rank in range(uint(len(used))):
            if total + to_come < best or total < peak - _HOPELESS:
                break
            station, lesser, greater = uint(stations[node, rank]), math.inf, -math.inf
            chosen = -1
            for phase in range(2):
                due_s, sigma_s = (
                    origin_s + travels_s[node, rank, phase],
                    sigmas_s[node, rank, phase],
                )
                odds, of_p, chosen = 0.0, chosen, -1
                if 0 <= due_s < working.shape[1] - 1 and working[station, uint(int(due_s))]:
                    odds = _LOG_MISS_S if phase else _LOG_MISS_P
                    trigger = first_from[station, uint(int(max(due_s - REACH_SIGMAS * sigma_s, 0)))]
                    while times_s[uint(trigger)] < due_s + REACH_SIGMAS * sigma_s:
                        misfit = (times_s[uint(trigger)] - due_s) / sigma_s
                        fit = gains[uint(trigger), phase] - log_sigmas[node, rank, phase]
                        fit -= misfit**2 / 2
                        if fit > odds and trigger != of_p:
                            odds, chosen = fit, trigger
                        trigger += 1
                used[rank, phase] = chosen
                lesser, greater = min(lesser, odds), max(greater, odds)
            total += greater + min(lesser, lesser * _SECOND_PHASE)
            seen += greater > 0
            if total > best and seen >= min_stations:
                best, best_trial = total, trial
                for other in range(len(used)):
                    for phase in range(2):
                        best_used[other, phase] = used[other, phase] if other <= rank else -1
            peak, to_come = max(peak, total), to_come - most[station]
    return best, best_trial, best_used
