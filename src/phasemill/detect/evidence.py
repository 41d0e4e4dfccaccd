"""The odds that the triggers about a trial hypocentre are an event's, against chance.

A trigger at a predicted time counts by how seldom its station triggers so strongly just then, and
a working station without one counts against. Stations are taken nearest first and the best total
stands: a small event need not reach far, but it must have reached those nearer than any it did.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel

Integers = NDArray[np.int32]

REACH_SIGMAS = 3.0
_LOG_MISS_P, _LOG_MISS_S = math.log(0.35), math.log(0.6)
# P and S at one station also come in pairs when they are not this event's.
_SECOND_PHASE = 0.6
_HOPELESS = 5.5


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
def best_source(
    board: TriggerArrays, moveouts: Moveouts, nodes: Integers, origins_s: Floats, min_stations: int
) -> tuple[float, int, Integers]:
    """The log odds and number of the best of some trial sources, and its triggers by rank."""
    times_s, gains, first_from, working = board
    stations, travels_s, sigmas_s, log_sigmas = moveouts
    used = np.empty((stations.shape[1], 2), np.int32)
    best, best_trial, best_used = -math.inf, -1, np.full_like(used, -1)
    for trial, node in enumerate(nodes):
        total, peak, seen = 0.0, 0.0, 0
        for rank in range(len(used)):
            station, lesser, greater = stations[node, rank], math.inf, -math.inf
            for phase in range(2):
                due_s, sigma_s = (
                    origins_s[trial] + travels_s[node, rank, phase],
                    sigmas_s[node, rank, phase],
                )
                odds, used[rank, phase] = 0.0, -1
                if 0 <= due_s < working.shape[1] - 1 and working[station, int(due_s)]:
                    odds = _LOG_MISS_S if phase else _LOG_MISS_P
                    trigger = first_from[station, int(max(due_s - REACH_SIGMAS * sigma_s, 0))]
                    while times_s[trigger] < due_s + REACH_SIGMAS * sigma_s:
                        misfit = (times_s[trigger] - due_s) / sigma_s
                        fit = gains[trigger, phase] - log_sigmas[node, rank, phase] - misfit**2 / 2
                        if fit > odds and trigger != used[rank, 0]:
                            odds, used[rank, phase] = fit, trigger
                        trigger += 1
                lesser, greater = min(lesser, odds), max(greater, odds)
            total += greater + lesser * (_SECOND_PHASE if lesser > 0 else 1.0)
            seen += greater > 0
            if seen >= min_stations and total > best:
                best, best_trial = total, trial
                for other in range(len(used)):
                    for phase in range(2):
                        best_used[other, phase] = used[other, phase] if other <= rank else -1
            peak = max(peak, total)
            if total < peak - _HOPELESS:
                break
    return best, best_trial, best_used
