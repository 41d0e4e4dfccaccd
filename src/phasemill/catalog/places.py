"""The stations of a study, and their sensors, counted apart for each place at which they stood."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phasemill.catalog.results import STATIONS
from phasemill.core.record import Site
from phasemill.core.tables import conform

Point = tuple[float, float, float]
"""Latitude, longitude and elevation."""
Stay = tuple[float, float, Point]
"""Start, end and position."""
SensorPosition = Callable[[Site, float, str, str], Point | None]
"""By site, time, location code and channel, as `Stations.position`."""

_DAY_S = 86_400
_NOWHERE = (math.nan, math.nan, math.nan)


@dataclass
class Place:
    """A row of the stations table."""

    network: str
    station: str
    latitude: float
    longitude: float
    elevation_m: float
    start: float = math.inf
    end: float = -math.inf
    covered_s: float = 0.0
    n_p: int = 0
    n_s: int = 0

    @property
    def located(self) -> bool:
        return not math.isnan(self.latitude)


class Places:
    """Numbers the places in the order in which they are met.

    A pick is put where its station stood or, given `position`, where its own sensor did.
    """

    def __init__(
        self, track: Callable[[Site], Sequence[Stay]], position: SensorPosition | None = None
    ) -> None:
        self.all: list[Place] = []
        self._track = track
        self._position = position
        self._stays: dict[Site, Sequence[Stay]] = {}
        self._numbers: dict[tuple[Site, Point], int] = {}

    def add_coverage(self, coverage: pd.DataFrame) -> None:
        numbers = self._find(coverage, (coverage.start + coverage.end).to_numpy() / 2)
        spans = coverage.assign(length=coverage.end - coverage.start).groupby(numbers)
        totals = spans.agg({"start": "min", "end": "max", "length": "sum"})
        for number, start, end, length in totals.itertuples():
            self._extend(number, start, end).covered_s += length

    def add_picks(self, picks: pd.DataFrame) -> NDArray[np.int64]:
        """Count the accepted picks, and return each pick's place."""
        numbers = self._find(picks, picks.time.to_numpy())
        if self._position:
            for site, point, rows in _sensor_points(picks, self._position):
                numbers[rows] = self._number(site, point)
        accepted = picks.rejected == ""
        counted = picks.assign(p=accepted & (picks.phase == "P"), s=accepted & (picks.phase == "S"))
        totals = counted.groupby(numbers).agg({"time": ["min", "max"], "p": "sum", "s": "sum"})
        for number, start, end, n_p, n_s in totals.itertuples():
            place = self._extend(number, start, end)
            place.n_p, place.n_s = place.n_p + n_p, place.n_s + n_s
        return numbers

    def table(self) -> pd.DataFrame:
        table = conform(map(asdict, self.all), STATIONS).replace([-math.inf, math.inf], math.nan)
        return table.sort_values(["network", "station", "start"])

    def _extend(self, number: int, start: float, end: float) -> Place:
        place = self.all[number]
        place.start, place.end = min(place.start, start), max(place.end, end)
        return place

    def _find(self, rows: pd.DataFrame, times: NDArray[np.float64]) -> NDArray[np.int64]:
        """For each row, the place of the stay that is nearest in time."""
        numbers = np.zeros(len(rows), np.int64)
        for code, index in sorted(rows.groupby(["network", "station"]).indices.items()):
            site = Site(*code)
            if site not in self._stays:
                self._stays[site] = self._track(site) or [(-math.inf, math.inf, _NOWHERE)]
            stays = self._stays[site]
            changes = [(stays[i][1] + stays[i + 1][0]) / 2 for i in range(len(stays) - 1)]
            which = np.searchsorted(changes, times[index], side="right")
            for stay in np.unique(which):
                numbers[index[which == stay]] = self._number(site, stays[stay][2])
        return numbers

    def _number(self, site: Site, position: Point) -> int:
        if (site, position) not in self._numbers:
            self._numbers[site, position] = len(self.all)
            self.all.append(Place(*site, *position))
        return self._numbers[site, position]


def _sensor_points(
    picks: pd.DataFrame, position: SensorPosition
) -> Iterator[tuple[Site, Point, NDArray[np.int64]]]:
    """Each known position of a sensor, with the rows of the picks that were read there."""
    times = picks.time.to_numpy()
    days = picks.groupby(["network", "station", "location", "channel", times // _DAY_S]).indices
    for (network, station, location, channel, _), rows in sorted(days.items()):
        site = Site(network, station)
        first = position(site, times[rows].min(), location, channel)
        moved = len(rows) > 1 and first != position(site, times[rows].max(), location, channel)
        for part in np.split(rows, len(rows)) if moved else [rows]:
            point = position(site, times[part[0]], location, channel) if moved else first
            if point:
                yield site, point, part
