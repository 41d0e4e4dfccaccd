"""Which triggers are still free, and what each is worth to an event that would explain it."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.detect.base import NetworkTriggers
from phasemill.detect.coincidence import chance_rates_hz
from phasemill.detect.evidence import Integers, TriggerArrays

_HIT = np.array([0.65, 0.4])  # the chance that a station in reach triggers on P and on S
_SUREST_PHASE = 0.85
_CODA_TRIGGERS = 0.006  # by chance, per `tolerance_s` of an event's coda
# Noise seldom triggers this far over the threshold, and an event does so somewhere.
_STRONG = 1.5


class TriggerPool:
    """The triggers of a network, numbered by station and then time."""

    def __init__(self, network: NetworkTriggers, tolerance_s: float) -> None:
        self.network, self.coda_rate_hz = network, _CODA_TRIGGERS / tolerance_s
        counts = [len(found.time_s) + 1 for found in network.triggers]
        self.first = np.cumsum([0, *counts])
        self.station = np.repeat(np.arange(len(counts)), counts)
        self.time_s = np.concatenate([np.append(t.time_s, np.inf) for t in network.triggers])
        self.strength = np.concatenate([np.append(t.strength, 0) for t in network.triggers])
        self.taken, self.in_coda = np.zeros((2, len(self.time_s)), bool)

        seconds = np.arange(int(max(np.max(spans, initial=0) for spans in network.spans_s)) + 2)
        first_from = np.empty((len(counts), len(seconds)), np.int32)
        working = np.zeros(first_from.shape, bool)
        for station, found in enumerate(network.triggers):
            first_from[station] = self.first[station] + np.searchsorted(found.time_s, seconds)
            for start_s, end_s in network.spans_s[station]:
                working[station, max(int(start_s), 0) : int(end_s) + 1] = True
        gain = np.full((len(self.time_s), 2), -np.inf)
        self.board = TriggerArrays(self.time_s, gain, first_from, working)

    def strong(self) -> np.ndarray:
        return ~self.taken & (self.strength >= _STRONG)

    def first_from(self, stations: Integers | np.ndarray, times_s: Floats) -> Integers:
        """Each station's first trigger from the whole second before a time on."""
        seconds = np.clip(times_s, 0, self.board.first_from.shape[1] - 1).astype(int)
        return self.board.first_from[stations, seconds]

    def weigh(self) -> None:
        """Set each free trigger's odds from how common free triggers are at its station."""
        for station, found in enumerate(self.network.triggers):
            first = self.first[station]
            free = np.flatnonzero(~self.taken[first : first + len(found.time_s)])
            spans_s = self.network.spans_s[station]
            rate_hz = chance_rates_hz(found.time_s[free], found.strength[free], spans_s)
            rate_hz = np.maximum(rate_hz, self.in_coda[first + free] * self.coda_rate_hz)
            p_share = np.clip(found.p_share[free], 1 - _SUREST_PHASE, _SUREST_PHASE)
            likeness = 2 * np.array([p_share, 1 - p_share]) / rate_hz
            self.board.gain[first + free] = np.log(_HIT * likeness.T / np.sqrt(2 * np.pi))

    def take(self, triggers: np.ndarray) -> None:
        self.taken[triggers], self.board.gain[triggers] = True, -np.inf

    def explain(self, due_s: Floats, reach_s: Floats, coda_end_s: Floats) -> None:
        """Take an event's arrivals at every station, and discount weaker triggers in its coda.

        `due_s` and `reach_s` are by station, for P and S.
        """
        edges_s = np.array([due_s[:, 0] - reach_s[:, 0], coda_end_s + 1])
        edges = self.first_from(np.arange(len(due_s)), edges_s)
        for station in np.flatnonzero(edges[1] > edges[0]):
            wake = np.arange(*edges[:, station])
            lag_s = self.time_s[wake, None] - due_s[station]
            own = wake[(np.abs(lag_s) < reach_s[station]).any(axis=1)]
            coda = wake[
                (lag_s[:, 0] > 0) & (self.strength[wake] < self.strength[own].max(initial=0))
            ]
            self.in_coda[coda] = True
            most = np.log(_HIT.mean() / self.coda_rate_hz / np.sqrt(2 * np.pi))
            self.board.gain[coda] = np.minimum(self.board.gain[coda], most)
            self.take(own)
