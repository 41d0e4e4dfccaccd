"""Grid association: the best-supported event takes its triggers, then the next, and so on."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

import numpy as np

from phasemill.core.record import Floats
from phasemill.detect.base import Arrival, Candidate, Detector, Scene
from phasemill.detect.coincidence import chance_rates_hz
from phasemill.detect.evidence import REACH_SIGMAS, Board, Integers, Moveouts, best_source, weigh
from phasemill.detect.grid import Grid
from phasemill.detect.settings import DetectSettings

# A node listens to its nearest stations only, which keeps the cost linear in their number.
_LISTENING = 24
_SEEDING = 6
_HIT = np.array([0.65, 0.4])  # the chance that a station in reach triggers on P and on S
_MODEL_SHARE = 0.025
_CELL_S_KM = np.array([0.06, 0.1])  # the scatter of P and S times per km of a cell's width


def _sigmas_s(travel_s: Floats, cell_km: Floats, tolerance_s: float) -> Floats:
    """The last axis is P and S."""
    near_s = tolerance_s * np.array([1.0, 1.5])
    return np.sqrt(near_s**2 + (_MODEL_SHARE * travel_s) ** 2 + (_CELL_S_KM * cell_km) ** 2)


def _moveouts(grid: Grid, tolerance_s: float) -> Moveouts:
    stations = grid.nearest(_LISTENING)
    travel_s = np.stack([grid.times(phase, stations) for phase in "PS"], axis=-1)
    sigma_s = _sigmas_s(travel_s, grid.cell_km[:, None, None], tolerance_s)
    return Moveouts(stations.astype(np.int32), travel_s.astype("f4"), sigma_s.astype("f4"))


def _board(scene: Scene) -> Board:
    seconds = np.arange(int(max(np.max(spans, initial=0) for spans in scene.spans_s)) + 2)
    first_from = np.empty((len(scene.triggers), len(seconds)), np.int32)
    working = np.zeros(first_from.shape, bool)
    times_s, gains, offset = [], [], 0
    for station, (found, spans_s) in enumerate(zip(scene.triggers, scene.spans_s, strict=True)):
        p_share = np.clip(found.p_share, 0.15, 0.85)[:, None]
        likeness = 2 * np.hstack([p_share, 1 - p_share])
        rate_hz = chance_rates_hz(found.time_s, found.strength, spans_s)[:, None]
        gains += [np.log(_HIT * likeness / rate_hz / np.sqrt(2 * np.pi)), [[-np.inf] * 2]]
        times_s += [found.time_s, [np.inf]]
        first_from[station] = offset + np.searchsorted(found.time_s, seconds)
        offset += len(found.time_s) + 1
        for start_s, end_s in spans_s:
            working[station, max(int(start_s), 0) : int(end_s) + 1] = True
    return Board(np.concatenate(times_s), np.concatenate(gains), first_from, working)


class _Search:
    def __init__(self, scene: Scene, grid: Grid, settings: DetectSettings) -> None:
        self.grid, self.settings = grid, settings
        self.board, self.moveouts = _board(scene), _moveouts(grid, settings.tolerance_s)
        counts = [len(found.time_s) + 1 for found in scene.triggers]
        self.station = np.repeat(np.arange(len(counts)), counts)
        self.strength = np.concatenate([[*found.strength, 0] for found in scene.triggers])
        near = self.moveouts.station[:, :_SEEDING]
        order = np.argsort(near, axis=None, kind="stable")
        slots = np.stack(np.unravel_index(order, near.shape), axis=1).astype(np.int32)
        self.slots = np.split(slots, np.cumsum(np.bincount(near.ravel(), minlength=len(counts))))

    def coincident(self) -> Iterator[int]:
        """The triggers with enough others about them to be worth a search of the grid."""
        real = np.flatnonzero(np.isfinite(self.board.time_s))
        times_s = self.board.time_s[real]
        reach_s = float(self.moveouts.travel_s[:, :_SEEDING].max())
        low, high = np.searchsorted(np.sort(times_s), [times_s - reach_s, times_s + reach_s])
        return iter(real[high - low >= self.settings.min_stations].tolist())

    def from_seed(self, seed: int) -> tuple[float, int, float]:
        slots, time_s = self.slots[self.station[seed]], self.board.time_s[seed]
        return best_source(self.board, self.moveouts, time_s, slots, self.settings.min_stations)

    def take(self, node: int, origin_s: float) -> Candidate:
        used: Integers = np.empty((self.moveouts.station.shape[1], 2), np.int32)
        odds, reach = weigh(
            self.board, self.moveouts, node, origin_s, self.settings.min_stations, used
        )
        arrivals = tuple(
            Arrival(int(self.station[trigger]), "PS"[phase], float(self.board.time_s[trigger]))
            for (_, phase), trigger in np.ndenumerate(used[:reach])
            if trigger >= 0
        )
        self.board.gain[used[:reach][used[:reach] >= 0]] = -np.inf
        self._explain(node, origin_s)
        return Candidate(origin_s, node, odds, arrivals)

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
            gain = board.gain[wake]
            gain[coda] = np.minimum(gain[coda], np.log(3 * self.settings.tolerance_s / 0.15))
            gain[own] = -np.inf


class GridAssociation(Detector):
    """Station coincidence, then the hypocentres whose P and S times best explain the triggers."""

    def find(self, scene: Scene, settings: DetectSettings) -> list[Candidate]:
        assert scene.grid is not None
        search = _Search(scene, scene.grid, settings)
        queue = [(-search.from_seed(seed)[0], seed) for seed in search.coincident()]
        queue = sorted(entry for entry in queue if -entry[0] >= settings.min_score)
        candidates = []
        # Odds only fall as triggers are taken, so a seed that still leads is the best there is.
        while queue:
            seed = heapq.heappop(queue)[1]
            if search.board.gain[seed, 0] == -np.inf:
                continue
            odds, node, origin_s = search.from_seed(seed)
            if odds < settings.min_score:
                continue
            if queue and odds < -queue[0][0]:
                heapq.heappush(queue, (-odds, seed))
            else:
                candidates.append(search.take(node, origin_s))
        return sorted(candidates, key=lambda candidate: candidate.time_s)
