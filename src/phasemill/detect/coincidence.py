"""Station coincidence: enough stations trigger within the time that P takes to cross them."""

from __future__ import annotations

import math
from itertools import repeat
from typing import NamedTuple

import numpy as np

from phasemill.core.record import Floats
from phasemill.detect.base import Candidate, Detector, NetworkTriggers
from phasemill.detect.settings import DetectSettings

_RATE_WINDOW_S = 120.0


def chance_rates_hz(time_s: Floats, strength: Floats, spans_s: Floats) -> Floats:
    """How often a station triggers at least as strongly, in the minutes about each trigger."""
    low, high = np.searchsorted(time_s, [time_s - _RATE_WINDOW_S, time_s + _RATE_WINDOW_S])
    counts = np.zeros(len(time_s))
    for step in range(int(np.max(high - low, initial=0))):
        other = np.minimum(low + step, len(time_s) - 1)
        counts += (low + step < high) & (strength[other] >= 0.7 * strength)
    covered = np.cumsum(np.diff(spans_s, axis=1) * [0, 1]) if len(spans_s) else np.zeros(1)
    edges_s = spans_s.ravel() if len(spans_s) else np.zeros(1)
    start, end = np.interp([time_s - _RATE_WINDOW_S, time_s + _RATE_WINDOW_S], edges_s, covered)
    return counts / ((end - start) / 2 + _RATE_WINDOW_S)  # unrecorded time counts half, as quiet


class _Trigger(NamedTuple):
    time_s: float
    station: int
    strength: float
    rate_hz: float


def _in_order(network: NetworkTriggers) -> list[_Trigger]:
    triggers: list[_Trigger] = []
    for station, (time_s, strength, _) in enumerate(network.triggers):
        rate_hz = chance_rates_hz(time_s, strength, network.spans_s[station])
        triggers += map(_Trigger, time_s, repeat(station), strength, rate_hz)
    return sorted(triggers)


def _log_odds(group: list[_Trigger], stations: int, window_s: float) -> float:
    """Against chance, which has a try for each choice of that many stations."""
    rarity = -sum(math.log(min(trigger.rate_hz * window_s, 1)) for trigger in group)
    return rarity - math.log(math.comb(stations, len(group)))


class Coincidence(Detector):
    """Needs no coordinates. A group's later triggers, such as its S waves, make no new event."""

    def find(self, network: NetworkTriggers, settings: DetectSettings) -> list[Candidate]:
        triggers, window_s = _in_order(network), settings.coincidence_s
        times_s = np.array([trigger.time_s for trigger in triggers])
        ends = np.searchsorted(times_s, times_s + window_s, side="right")
        least_odds = settings.least_score() * min(settings.min_stations, 3) / 6

        def group(first: int) -> list[_Trigger]:
            """Each station's first trigger in the window."""
            return sorted({t.station: t for t in reversed(triggers[first : ends[first]])}.values())

        def merit(first: int) -> tuple[int, bool, int]:
            # A weak stray trigger ahead of an event must not start its window too soon.
            strong = triggers[first].strength > np.median([t.strength for t in group(first)]) / 2
            return len(group(first)), bool(strong), -first

        candidates, first = [], 0
        while first < len(triggers):
            if len(group(first)) >= settings.min_stations:
                first = max(range(first, ends[first]), key=merit)
                odds = _log_odds(group(first), len(network.triggers), window_s)
                if odds >= least_odds:
                    candidates.append(Candidate(float(times_s[first]), None, odds))
                    first = int(np.searchsorted(times_s, times_s[first] + 3 * window_s)) - 1
            first += 1
        return candidates
