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
_LOG_MISS = (math.log(0.35), math.log(0.6))  # for P and S
# P and S at one station also come in pairs when they are not this event's.
_SECOND_PHASE = 0.6
_HOPELESS = 7.0


class Board(NamedTuple):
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


@kernel
def _best_trigger(
    board: Board, station: int, phase: int, expected_s: float, sigma_s: float, barred: int
) -> tuple[float, int]:
    last = board.working.shape[1] - 1
    if not 0 <= expected_s < last or not board.working[station, int(expected_s)]:
        return 0.0, -1
    best, which = _LOG_MISS[phase], -1
    trigger = board.first_from[station, int(max(expected_s - REACH_SIGMAS * sigma_s, 0))]
    while board.time_s[trigger] < expected_s + REACH_SIGMAS * sigma_s:
        misfit = (board.time_s[trigger] - expected_s) / sigma_s
        if misfit > -REACH_SIGMAS and trigger != barred:
            odds = board.gain[trigger, phase] - math.log(sigma_s) - misfit * misfit / 2
            if odds > best:
                best, which = odds, trigger
        trigger += 1
    return best, which


@kernel
def weigh(
    board: Board, moveouts: Moveouts, node: int, origin_s: float, min_stations: int, used: Integers
) -> tuple[float, int]:
    """The log odds, and how many stations they rest on. `used` gets each one's P and S trigger."""
    best, reach, total, peak, seen = -math.inf, 0, 0.0, 0.0, 0
    for rank in range(moveouts.station.shape[1]):
        station = moveouts.station[node, rank]
        p_s, s_s = (
            origin_s + moveouts.travel_s[node, rank, 0],
            origin_s + moveouts.travel_s[node, rank, 1],
        )
        p, used[rank, 0] = _best_trigger(
            board, station, 0, p_s, moveouts.sigma_s[node, rank, 0], -1
        )
        s, used[rank, 1] = _best_trigger(
            board, station, 1, s_s, moveouts.sigma_s[node, rank, 1], used[rank, 0]
        )
        total += max(p, s) + min(p, s) * (_SECOND_PHASE if min(p, s) > 0 else 1.0)
        seen += max(p, s) > 0
        if seen >= min_stations and total > best:
            best, reach = total, rank + 1
        peak = max(peak, total)
        if total < peak - _HOPELESS:
            break
    return best, reach


@kernel
def best_source(
    board: Board, moveouts: Moveouts, time_s: float, slots: Integers, min_stations: int
) -> tuple[float, int, float]:
    """Odds, node and origin time, taking a trigger as P and as S from each (node, rank) given."""
    used = np.empty((moveouts.station.shape[1], 2), np.int32)
    best, best_node, best_origin_s = -math.inf, -1, 0.0
    for slot in range(len(slots)):
        node, rank = slots[slot, 0], slots[slot, 1]
        for phase in range(2):
            origin_s = time_s - moveouts.travel_s[node, rank, phase]
            odds = weigh(board, moveouts, node, origin_s, min_stations, used)[0]
            if odds > best:
                best, best_node, best_origin_s = odds, node, origin_s
    return best, best_node, best_origin_s
