"""Grid association: the best-supported event takes its triggers, then the next, and so on."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from phasemill.core.record import Floats
from phasemill.detect.base import Arrival, Candidate, Detector, Scene
from phasemill.detect.coincidence import chance_rates_hz
from phasemill.detect.evidence import REACH_SIGMAS, Board, Integers, Moveouts, best_source
from phasemill.detect.grid import Grid
from phasemill.detect.settings import DetectSettings

# A node listens to its nearest stations only, which keeps the cost linear in their number.
_LISTENING = 24
_SEEDING = 4
# Noise seldom triggers this far over the threshold, and an event does so somewhere.
_SEED_STRENGTH = 1.5
_HIT = np.array([0.65, 0.4])  # the chance that a station in reach triggers on P and on S
_CLEAR = 1.6
_PROMISING = 0.7
_CROWD_S = 70.0
_CROWD = 2.7
_OWN_TOLERANCES = 60
_CODA_RATE = 0.006  # chance triggers per `tolerance_s` in an event's coda
_MODEL_SHARE = 0.02
_CELL_S_KM = np.array([0.05, 0.09])  # the scatter of P and S times per km of a cell's width


def _sigmas_s(travel_s: Floats, cell_km: Floats, tolerance_s: float) -> Floats:
    """The last axis is P and S."""
    near_s = tolerance_s * np.array([1.0, 1.5])
    return np.sqrt(near_s**2 + (_MODEL_SHARE * travel_s) ** 2 + (_CELL_S_KM * cell_km) ** 2)


class _Trial(NamedTuple):
    odds: float
    node: int
    origin_s: float
    used: Integers


class _Level:
    """A grid, with each node's moveout and each station's nearby nodes."""

    def __init__(self, grid: Grid, settings: DetectSettings, seeding: int) -> None:
        stations = grid.nearest(_LISTENING).astype(np.int32)
        travel_s = np.stack([grid.times(phase, stations) for phase in "PS"], axis=-1)
        sigma_s = _sigmas_s(travel_s, grid.cell_km[:, None, None], settings.tolerance_s)
        self.moveouts = Moveouts(stations, *np.array([travel_s, sigma_s, np.log(sigma_s)], "f4"))
        self.grid, self.min_stations = grid, settings.min_stations

        near = stations[:, :seeding]
        nodes, ranks = np.unravel_index(np.argsort(near, axis=None, kind="stable"), near.shape)
        ends = np.cumsum(np.bincount(near.ravel(), minlength=len(grid.stations_km)))
        self.nodes = np.split(nodes.astype(np.int32), ends)
        self.places_km = np.split(grid.nodes_km[nodes].T, ends, axis=1)
        self.leads_s = np.split(travel_s[nodes, ranks].T, ends, axis=1)

    def best(self, board: Board, station: int, seed: int, among: Any = slice(None)) -> _Trial:
        """The best source that has a trigger as the phase that it is most like."""
        phase, nodes = int(board.gain[seed, 1] > board.gain[seed, 0]), self.nodes[station][among]
        origins_s = board.time_s[seed] - self.leads_s[station][phase, among]
        odds, best, used = best_source(board, self.moveouts, nodes, origins_s, self.min_stations)
        return (
            _Trial(odds, nodes[best], origins_s[best], used)
            if best >= 0
            else _Trial(odds, 0, 0, used)
        )


def _board(scene: Scene) -> Board:
    seconds = np.arange(int(max(np.max(spans, initial=0) for spans in scene.spans_s)) + 2)
    first_from = np.empty((len(scene.triggers), len(seconds)), np.int32)
    working = np.zeros(first_from.shape, bool)
    offset = 0
    for station, (found, spans_s) in enumerate(zip(scene.triggers, scene.spans_s, strict=True)):
        first_from[station] = offset + np.searchsorted(found.time_s, seconds)
        offset += len(found.time_s) + 1
        for start_s, end_s in spans_s:
            working[station, max(int(start_s), 0) : int(end_s) + 1] = True
    times_s = np.concatenate([np.append(found.time_s, np.inf) for found in scene.triggers])
    return Board(times_s, np.full((len(times_s), 2), -np.inf), first_from, working)


class _Search:
    def __init__(self, scene: Scene, grid: Grid, settings: DetectSettings) -> None:
        self.grid, self.settings, self.board = grid, settings, _board(scene)
        self.scene = scene
        self.taken, self.in_coda = np.zeros((2, len(self.board.time_s)), bool)
        self.coarse = _Level(grid.coarser(), settings, _SEEDING)
        self.fine = _Level(grid, settings, 2 * _SEEDING)
        counts = [len(found.time_s) + 1 for found in scene.triggers]
        self.station = np.repeat(np.arange(len(counts)), counts)
        self.strength = np.concatenate([[*found.strength, 0] for found in scene.triggers])

    def weigh_triggers(self) -> None:
        """Set each free trigger's odds from how common free triggers are at its station."""
        for station, (found, spans_s) in enumerate(
            zip(self.scene.triggers, self.scene.spans_s, strict=True)
        ):
            first = np.searchsorted(self.station, station)
            free = np.flatnonzero(~self.taken[first : first + len(found.time_s)])
            rate_hz = chance_rates_hz(found.time_s[free], found.strength[free], spans_s)
            rate_hz = np.maximum(
                rate_hz, self.in_coda[first + free] * _CODA_RATE / self.settings.tolerance_s
            )
            p_share = np.clip(found.p_share[free], 0.15, 0.85)
            likeness = 2 * np.array([p_share, 1 - p_share]) / rate_hz
            self.board.gain[first + free] = np.log(_HIT * likeness.T / np.sqrt(2 * np.pi))

    def seeds(self) -> list[int]:
        """The triggers that are strong and coincide with enough others."""
        times_s, reach_s = self.board.time_s, self.fine.moveouts.travel_s[:, :_SEEDING].max()
        low, high = np.searchsorted(np.sort(times_s), [times_s - reach_s, times_s + reach_s])
        coincident = high - low >= self.settings.min_stations
        return np.flatnonzero(coincident & ~self.taken & (self.strength >= _SEED_STRENGTH)).tolist()

    def from_seed(self, seed: int, min_score: float) -> _Trial:
        """Search the coarse grid, then the fine one about the best cell if that has promise."""
        station = self.station[seed]
        rough = self.coarse.best(self.board, station, seed)
        if rough.odds < min_score * _PROMISING:
            return rough._replace(odds=-np.inf)
        crowding = self.crowding(rough.node, self.board.time_s[seed])
        if rough.odds < (min_score + crowding) * _PROMISING:
            return rough._replace(odds=-np.inf)
        offsets_km = self.fine.places_km[station] - self.coarse.grid.nodes_km[rough.node, :, None]
        near = np.abs(offsets_km).max(axis=0) < 1.5 * self.coarse.grid.cell_km[rough.node]
        trial = self.fine.best(self.board, station, seed, near)
        return trial._replace(odds=trial.odds - crowding)

    def crowding(self, node: int, time_s: float) -> float:
        """What the log odds must make up for: every strong trigger about is another chance."""
        own_s = min(_OWN_TOLERANCES * self.settings.tolerance_s, _CROWD_S / 2)
        edges_s = time_s + np.array([-_CROWD_S, -own_s, own_s, _CROWD_S])
        seconds = np.clip(edges_s, 0, self.board.first_from.shape[1] - 1).astype(int)
        edges = self.board.first_from[self.coarse.moveouts.station[node, :, None], seconds]
        return _CROWD * np.log1p(np.sum(self.strong_before[edges] @ [-1, 1, -1, 1]) / 4)

    def take(self, trial: _Trial) -> Candidate:
        arrivals = tuple(
            Arrival(int(self.station[trigger]), "PS"[phase], float(self.board.time_s[trigger]))
            for (_, phase), trigger in np.ndenumerate(trial.used)
            if trigger >= 0
        )
        self.taken[trial.used[trial.used >= 0]] = True
        self.board.gain[trial.used[trial.used >= 0]] = -np.inf
        self._explain(trial.node, trial.origin_s)
        return Candidate(trial.origin_s, trial.node, trial.odds, arrivals)

    def _explain(self, node: int, origin_s: float) -> None:
        """Take the event's arrivals at every station, and discount weaker triggers in its coda."""
        board = self.board
        travel_s = np.stack([self.grid.times_from(phase, node) for phase in "PS"], axis=-1)
        reach_s = REACH_SIGMAS * _sigmas_s(
            travel_s, self.grid.cell_km[node], self.settings.tolerance_s
        )
        edges_s = origin_s + np.array(
            [travel_s[:, 0] - reach_s[:, 0], 1.5 * travel_s[:, 1] + 3 * reach_s[:, 1]]
        )
        seconds = np.clip(edges_s + np.array([[0], [1]]), 0, board.first_from.shape[1] - 1).astype(
            int
        )
        for station, (first, last) in enumerate(seconds.T):
            wake = slice(board.first_from[station, first], board.first_from[station, last])
            if wake.start == wake.stop:
                continue
            lag_s = board.time_s[wake, None] - origin_s - travel_s[station]
            own = (np.abs(lag_s) < reach_s[station] * 0.8).any(axis=1)
            coda = (lag_s[:, 0] > 0) & (
                self.strength[wake] < self.strength[wake][own].max(initial=0)
            )
            self.in_coda[wake] |= coda
            self.taken[wake] |= own
            gain = board.gain[wake]
            gain[coda] = np.minimum(
                gain[coda], np.log(0.2 * self.settings.tolerance_s / _CODA_RATE)
            )
            gain[own] = -np.inf

    def events(self, min_score: float) -> Iterator[Candidate]:
        """Odds only fall as triggers are taken, so a seed that still leads is the best."""
        self.weigh_triggers()
        strong = ~self.taken & (self.strength >= _SEED_STRENGTH)
        self.strong_before = np.cumsum(strong) - strong
        queue = [(-self.from_seed(seed, min_score).odds, seed) for seed in self.seeds()]
        queue = sorted(entry for entry in queue if -entry[0] >= min_score)
        while queue:
            seed = heapq.heappop(queue)[1]
            if self.taken[seed] or (trial := self.from_seed(seed, min_score)).odds < min_score:
                continue
            if queue and trial.odds < -queue[0][0]:
                heapq.heappush(queue, (-trial.odds, seed))
            else:
                yield self.take(trial)


class GridAssociation(Detector):
    """Station coincidence, then the hypocentres whose P and S times best explain the triggers."""

    def find(self, scene: Scene, settings: DetectSettings) -> list[Candidate]:
        assert scene.grid is not None
        search = _Search(scene, scene.grid, settings)
        # Once the clear events are explained, what is left of a swarm's triggers counts for more.
        candidates = [
            *search.events(_CLEAR * settings.min_score),
            *search.events(settings.min_score),
        ]
        return sorted(candidates, key=lambda candidate: candidate.time_s)
