"""Grid association: the best-supported event takes its triggers, then the next, and so on."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.detect.base import Candidate, Detector, NetworkTriggers
from phasemill.detect.evidence import (
    Integers,
    Moveouts,
    TriggerArrays,
    arrival_windows,
    best_source,
    ceilings,
)
from phasemill.detect.grid import Grid, distant_grid
from phasemill.detect.settings import DetectSettings
from phasemill.detect.trigger_pool import TriggerPool

# A node listens to its nearest stations only, which keeps the cost linear in their number.
_LISTENING = 24
_SEEDING = 4
_MODEL_SHARE = 0.02
_CELL_S_KM = np.array([0.05, 0.09])  # the scatter of P and S times per km of a cell's width
_OWN_SIGMAS = 2.4
# As multiples of the least score: a clear event, and a coarse cell worth a closer look.
_CLEAR, _PROMISING = 1.8, 0.7
_CROWD_S, _CROWD_WEIGHT = 70.0, 2.7
_DISTANT_COST = 5.0  # the log odds against a source outside the fine grid
_DISTANT_STATIONS = 4  # any three times fit some wave from afar


def _sigmas_s(travel_s: Floats, cell_km: Floats, tolerance_s: float) -> Floats:
    """The last axis is P and S."""
    near_s = tolerance_s * np.array([1.0, 1.5])
    return np.sqrt(near_s**2 + (_MODEL_SHARE * travel_s) ** 2 + (_CELL_S_KM * cell_km) ** 2)


def _distant_p_sigmas_s(
    grid: Grid, stations: NDArray[np.intp], sigma_s: Floats, settings: DetectSettings
) -> Floats:
    """Most of a distant cell's error is the same at all stations, and goes into the origin time."""
    places_km = grid.stations_km[stations]
    apart_km = np.linalg.norm(places_km - places_km[:, :1], axis=2)
    apart_km += np.median(apart_km[:, :_SEEDING], axis=1, keepdims=True)
    length_km = np.linalg.norm(places_km - grid.nodes_km[:, None], axis=2)
    return np.minimum(sigma_s, np.hypot(settings.tolerance_s, sigma_s * apart_km / length_km))


class _Trial(NamedTuple):
    level: _Level
    odds: float
    node: int
    origin_s: float
    used: Integers


class _Level:
    """A grid, with each node's moveout and each station's nearby nodes."""

    def __init__(
        self, grid: Grid, settings: DetectSettings, seeding: int, distant: bool = False
    ) -> None:
        stations = grid.nearest(_LISTENING)
        travel_s = np.stack([grid.times(phase, stations) for phase in "PS"], axis=-1)
        sigma_s = _sigmas_s(travel_s, grid.cell_km[:, None, None], settings.tolerance_s)
        self.grid, self.min_stations = grid, settings.min_stations
        if distant:
            sigma_s[..., 0] = _distant_p_sigmas_s(grid, stations, sigma_s[..., 0], settings)
            self.min_stations = max(self.min_stations, min(_DISTANT_STATIONS, stations.shape[1]))
        tables = np.array([travel_s, sigma_s, np.log(sigma_s)], np.float32)
        self.moveouts = Moveouts(stations.astype(np.int32), *tables)

        near = stations[:, :seeding]
        nodes, ranks = np.unravel_index(np.argsort(near, axis=None, kind="stable"), near.shape)
        ends = np.cumsum(np.bincount(near.ravel(), minlength=len(grid.stations_km)))
        self.nodes = np.split(nodes.astype(np.int32), ends)
        self.places_km = np.split(grid.nodes_km[nodes].T.copy(), ends, axis=1)
        self.leads_s = np.split(travel_s[nodes, ranks].T.copy(), ends, axis=1)
        self.windows = [
            [arrival_windows(self.moveouts, own, lead_s.copy(), len(ends)) for lead_s in leads_s]
            for own, leads_s in zip(self.nodes, self.leads_s, strict=True)
        ]

    def best(
        self, board: TriggerArrays, station: int, seed: int, least: float, among: Any = slice(None)
    ) -> _Trial | None:
        """The best source that has a trigger as the phase that it is most like, if over `least`."""
        phase, nodes = int(board.gain[seed, 1] > board.gain[seed, 0]), self.nodes[station][among]
        origins_s = board.time_s[seed] - self.leads_s[station][phase, among]
        most = ceilings(board, self.windows[station][phase], board.time_s[seed])
        odds, best, used = best_source(
            board, self.moveouts, nodes, origins_s, self.min_stations, least, most
        )
        return _Trial(self, odds, int(nodes[best]), origins_s[best], used) if best >= 0 else None


class _Round:
    """One pass over the free triggers, for events of at least some score."""

    def __init__(
        self,
        triggers: TriggerPool,
        levels: tuple[_Level, _Level, _Level | None],
        settings: DetectSettings,
        min_score: float,
    ) -> None:
        self.triggers, self.settings, self.min_score = triggers, settings, min_score
        self.coarse, self.fine, self.distant = levels
        triggers.weigh()
        self.strong = triggers.strong()
        self.strong_before = np.cumsum(self.strong) - self.strong

    def seeds(self) -> list[int]:
        """Station coincidence: the strong triggers that have enough others about them."""
        times_s, reach_s = self.triggers.time_s, self.fine.moveouts.travel_s[:, :_SEEDING].max()
        low, high = np.searchsorted(np.sort(times_s), [times_s - reach_s, times_s + reach_s])
        return np.flatnonzero(self.strong & (high - low >= self.settings.min_stations)).tolist()

    def crowding(self, level: _Level, node: int, time_s: float) -> float:
        """What the log odds must make up for: every strong trigger about is another chance."""
        own_s = min(60 * self.settings.tolerance_s, _CROWD_S / 2)
        edges_s = time_s + np.array([-_CROWD_S, -own_s, own_s, _CROWD_S])
        edges = self.triggers.first_from(level.moveouts.station[node, :, None], edges_s)
        return _CROWD_WEIGHT * np.log1p(np.sum(self.strong_before[edges] @ [-1, 1, -1, 1]) / 4)

    def least_crowding(self, level: _Level, time_s: float) -> float:
        """In a small network every node listens to the same stations, and has the same crowd."""
        return self.crowding(level, 0, time_s) if len(level.grid.stations_km) <= _LISTENING else 0.0

    def from_seed(self, seed: int) -> _Trial | None:
        near = self.near_source(seed)
        # Two events of a swarm can pass for the P and S of a distant one, but each has its own S.
        if near and 2 * (near.used[:, 1] >= 0).sum() >= (near.used[:, 0] >= 0).sum():
            return near
        trials = filter(None, (near, self.distant_source(seed)))
        return max(trials, key=lambda trial: trial.odds, default=None)

    def distant_source(self, seed: int) -> _Trial | None:
        board, station = self.triggers.board, self.triggers.station[seed]
        if self.distant is None or board.gain[seed, 1] > board.gain[seed, 0]:
            return None
        least, time_s = max(self.min_score, self.settings.least_score()), board.time_s[seed]
        cost = _DISTANT_COST + self.least_crowding(self.distant, time_s)
        if (trial := self.distant.best(board, station, seed, least + cost)) is None:
            return None
        odds = trial.odds - _DISTANT_COST - self.crowding(self.distant, trial.node, time_s)
        return trial._replace(odds=odds) if odds >= least else None

    def near_source(self, seed: int) -> _Trial | None:
        """Search the coarse grid, then the fine one about the best cell if that has promise."""
        board, station = self.triggers.board, self.triggers.station[seed]
        if (rough := self.coarse.best(board, station, seed, self.min_score * _PROMISING)) is None:
            return None
        crowding = self.crowding(self.coarse, rough.node, board.time_s[seed])
        if rough.odds < (self.min_score + crowding) * _PROMISING:
            return None
        offsets_km = self.fine.places_km[station] - self.coarse.grid.nodes_km[rough.node, :, None]
        near = np.abs(offsets_km).max(axis=0) < 1.5 * self.coarse.grid.cell_km[rough.node]
        trial = self.fine.best(board, station, seed, self.min_score + crowding, near)
        return trial._replace(odds=trial.odds - crowding) if trial else None

    def take(self, trial: _Trial) -> Candidate:
        triggers, grid = self.triggers, trial.level.grid
        triggers.take(trial.used[trial.used >= 0])
        travel_s = np.stack([grid.times_from(phase, trial.node) for phase in "PS"], axis=-1)
        sigma_s = _sigmas_s(travel_s, grid.cell_km[trial.node], self.settings.tolerance_s)
        coda_end_s = trial.origin_s + 1.5 * travel_s[:, 1] + 9 * sigma_s[:, 1]
        triggers.explain(trial.origin_s + travel_s, _OWN_SIGMAS * sigma_s, coda_end_s)
        return Candidate(trial.origin_s, grid.cell(trial.node), trial.odds)

    def events(self) -> Iterator[Candidate]:
        """Odds only fall as triggers are taken, so a seed that still leads is the best."""
        queue = sorted((-t.odds, seed) for seed in self.seeds() if (t := self.from_seed(seed)))
        while queue:
            seed = heapq.heappop(queue)[1]
            if self.triggers.taken[seed] or (trial := self.from_seed(seed)) is None:
                continue
            if queue and trial.odds < -queue[0][0]:
                heapq.heappush(queue, (-trial.odds, seed))
            else:
                yield self.take(trial)


class GridAssociation(Detector):
    """Station coincidence, then the hypocentres whose P and S times best explain the triggers."""

    def find(self, network: NetworkTriggers, settings: DetectSettings) -> list[Candidate]:
        assert network.grid is not None
        triggers = TriggerPool(network, settings.tolerance_s)
        coarse = _Level(network.grid.coarser(), settings, _SEEDING)
        distant = None
        if settings.distant and len((beyond := distant_grid(network.grid, settings)).nodes_km):
            distant = _Level(beyond, settings, _SEEDING, distant=True)
        levels = coarse, _Level(network.grid, settings, 2 * _SEEDING), distant
        least = settings.least_score(len(network.triggers))
        # Once the clear events are explained, what is left of a swarm's triggers counts for more.
        candidates = [
            candidate
            for min_score in (_CLEAR * least, least)
            for candidate in _Round(triggers, levels, settings, min_score).events()
        ]
        return sorted(candidates, key=lambda candidate: candidate.time_s)
