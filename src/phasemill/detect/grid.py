"""Trial hypocentres: cells that are small among the stations and grow away from them."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasemill.core.errors import InputError
from phasemill.core.record import Floats
from phasemill.detect.settings import DetectSettings

MAX_NODES = 1_000_000
# A cell is split while it is wider than this share of its distance from the third station,
# since it takes three stations to tell one place from the next.
_WIDEST_SHARE = 0.2
DISTANT_KM = 700.0
_DISTANT_SHARE = 0.3
_CORNERS = np.array(list(itertools.product((-0.25, 0.25), repeat=3)))

TravelTime = Callable[[str, Floats, Floats, Floats], Floats]
"""Seconds, from phase, distance_km, depth_km and elevation_m."""


class Cell(NamedTuple):
    centre_km: tuple[float, float, float]
    width_km: float


@dataclass(frozen=True)
class Grid:
    """Positions are km east, north and below sea level."""

    nodes_km: Floats
    cell_km: Floats
    stations_km: Floats
    travel_time: TravelTime

    def cell(self, node: int) -> Cell:
        return Cell(tuple(self.nodes_km[node].tolist()), float(self.cell_km[node]))

    def nearest(self, count: int) -> NDArray[np.intp]:
        """For each node, its nearest stations in order."""
        return _nearest(self.nodes_km, self.stations_km, count)[1]

    def coarser(self) -> Grid:
        """With the cells that were split from one put together again."""
        corner_km = [0, 0, np.min(self.nodes_km[:, 2] - self.cell_km / 2)]
        parents = np.floor((self.nodes_km - corner_km) / (2 * self.cell_km[:, None]))
        _, first, parent, count = np.unique(
            np.column_stack([self.cell_km, parents]), True, True, True, axis=0
        )
        nodes_km = np.column_stack([np.bincount(parent, axis) / count for axis in self.nodes_km.T])
        return replace(self, nodes_km=nodes_km, cell_km=2 * self.cell_km[first])

    def times(self, phase: str, stations: NDArray[np.intp] | None = None) -> Floats:
        """Travel times by node and station: to all stations, or to each node's own."""
        which = np.arange(len(self.stations_km))[None] if stations is None else stations
        return self._times(phase, self.nodes_km[:, None], which)

    def times_from(self, phase: str, node: int) -> Floats:
        return self._times(phase, self.nodes_km[node], np.arange(len(self.stations_km)))

    def _times(self, phase: str, source: Floats, stations: NDArray[np.intp]) -> Floats:
        x, y, z = np.moveaxis(self.stations_km[stations], -1, 0)
        distance_km = np.hypot(source[..., 0] - x, source[..., 1] - y)
        return self.travel_time(phase, distance_km, source[..., 2], -1000 * z)


def _nearest(points: Floats, stations: Floats, count: int) -> tuple[Floats, NDArray[np.intp]]:
    distances, orders = [], []
    for part in np.array_split(points, 1 + len(points) * len(stations) // 1_000_000):
        squares = sum((part[:, None, axis] - stations[:, axis]) ** 2 for axis in range(3))
        orders.append(np.argsort(squares, axis=1, kind="stable")[:, :count])
        distances.append(np.sqrt(np.take_along_axis(np.asarray(squares), orders[-1], axis=1)))
    return np.concatenate(distances), np.concatenate(orders)


def _check_size(nodes: float, stations_km: Floats) -> None:
    if nodes > MAX_NODES:
        raise InputError(
            f"the search grid would have over {MAX_NODES:,} nodes for a network "
            f"{np.ptp(stations_km[:, :2], axis=0).max():.0f} km wide: check the station "
            "coordinates, raise detect.min_spacing_km or lower detect.margin_km"
        )


def make_grid(stations_km: Floats, travel_time: TravelTime, settings: DetectSettings) -> Grid:
    top_km = min(float(np.median(stations_km[:, 2])), settings.max_depth_km / 2)
    size_km = settings.max_depth_km - top_km
    low = np.floor((stations_km[:, :2].min(axis=0) - settings.margin_km) / size_km)
    high = np.ceil((stations_km[:, :2].max(axis=0) + settings.margin_km) / size_km + 1e-9)
    _check_size(np.prod(high - low), stations_km)
    east, north = ((np.arange(a, b) + 0.5) * size_km for a, b in zip(low, high, strict=True))
    cells = np.array(list(itertools.product(east, north, [top_km + size_km / 2])))

    nodes_km, cell_km = [], []
    while len(cells):
        distance_km = _nearest(cells, stations_km, 3)[0]
        within = distance_km[:, 0] <= np.hypot(settings.margin_km, cells[:, 2] - top_km) + size_km
        split = (size_km > _WIDEST_SHARE * distance_km[:, -1]) & (
            size_km / 2 >= settings.min_spacing_km
        )
        nodes_km.append(cells[within & ~split])
        cell_km.append(np.full(len(nodes_km[-1]), size_km))
        _check_size(sum(map(len, nodes_km)) + 8 * np.sum(within & split), stations_km)
        cells = (cells[within & split, None] + size_km * _CORNERS).reshape(-1, 3)
        size_km /= 2
    return Grid(np.vstack(nodes_km), np.hstack(cell_km), stations_km, travel_time)


def distant_grid(near: Grid, settings: DetectSettings) -> Grid:
    """Coarse cells below and around a grid, for deep and distant earthquakes."""
    stations_km = near.stations_km
    top_km = float(np.median(stations_km[:, 2]))
    corners = np.array(list(itertools.product((-0.5, 0.5), (-0.5, 0.5), [0.5])))
    size_km = DISTANT_KM + np.ptp(stations_km[:, :2], axis=0).max() / 2
    cells = size_km * corners + [*stations_km[:, :2].mean(axis=0), top_km]
    nodes_km, cell_km = [], []
    while len(cells):
        distance_km = _nearest(cells, stations_km, 1)[0][:, 0]
        below_km = cells[:, 2] - top_km
        across_km = np.sqrt(np.maximum(distance_km**2 - below_km**2, 0))
        beyond_km = np.maximum(cells[:, 2] - settings.max_depth_km, across_km - settings.margin_km)
        wanted = (beyond_km > -size_km / 2) & (distance_km < DISTANT_KM + size_km / 2)
        split = (size_km > _DISTANT_SHARE * distance_km) & (size_km > 2 * settings.min_spacing_km)
        nodes_km.append(cells[wanted & ~split & (beyond_km > 0) & (cells[:, 2] < DISTANT_KM)])
        cell_km.append(np.full(len(nodes_km[-1]), size_km))
        cells = (cells[wanted & split, None] + size_km * _CORNERS).reshape(-1, 3)
        size_km /= 2
    return replace(near, nodes_km=np.vstack(nodes_km), cell_km=np.hstack(cell_km))
