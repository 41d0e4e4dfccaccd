"""From the tables of events and picks to the arrays of an inversion, and back."""

from __future__ import annotations

import numpy as np
import pandas as pd

from phasemill.calibration.arrivals import Arrivals
from phasemill.core.geo import Plane
from phasemill.core.record import Floats
from phasemill.stations.metadata import Stations

FEWEST_PICKS, FEWEST_STATIONS = 4, 3
"""Of an event that is to be located."""
_HYPOCENTRE = ["latitude", "longitude", "depth_km", "time"]
_HELD = 1e-5  # km or s
_FAR_KM_S = 8.0  # an event lies within about this many km for each second that its picks span


class PlacedPicks:
    """The usable picks at sensors with coordinates, of the events that have enough of them.

    Each event has a map of its own, centred on the sensor of its first pick.
    """

    def __init__(
        self, events: pd.DataFrame, picks: pd.DataFrame, stations: Stations, hold: bool
    ) -> None:
        self._events, self._picks = events, picks
        given = events.set_index("event_id")[_HYPOCENTRE]
        held = given.notna().all(axis=1) & hold
        self._used = used = _usable(picks, stations, held)
        self.arrivals: Arrivals | None = None
        if used.empty:
            return
        event, self._ids = pd.factorize(used.event_id)
        site, sites = pd.factorize(pd.MultiIndex.from_frame(used[["network", "station"]]))
        self.path_names = [(network, code, phase) for network, code in sites for phase in "PS"]
        self._held = held[self._ids].to_numpy()

        self._planes, self._first_times = [], used.groupby(event).time.min().to_numpy()
        sensor_km = np.zeros((len(used), 3))
        sensor_km[:, 2] = used.elevation_m / -1000
        known, points = (
            given.loc[self._ids].to_numpy(float, copy=True),
            used[_HYPOCENTRE[:2]].to_numpy(),
        )
        for number, rows in used.groupby(event).indices.items():
            self._planes.append(plane := Plane(*points[rows[0]]))
            sensor_km[rows, :2] = np.transpose(plane.to_km(*points[rows].T))
            known[number, :2] = np.ravel(plane.to_km(*known[number, :2]))
        known[:, 3] -= self._first_times

        time_s, is_s = (
            used.time.to_numpy() - self._first_times[event],
            np.array(used.phase == "S", int),
        )
        reach = pd.Series(np.linalg.norm(sensor_km[:, :2], axis=1) + _FAR_KM_S * time_s)
        reach_km = reach.groupby(event).quantile(0.8).to_numpy() + 0.1
        prior = np.zeros_like(known)
        prior[:, 2] = np.median(sensor_km[:, 2]) + np.minimum(reach_km / 8, 10.0)
        sigma = reach_km[:, None] * [2.0, 2.0, 1.0, 100.0]
        prior[self._held], sigma[self._held] = known[self._held], _HELD
        # Errors grow with the class, and with the length of the path.
        spread = (1 + used.weight.to_numpy() / 2) * np.hypot(
            1, time_s / (2 * np.median(time_s) + 1e-3)
        )
        self.arrivals = Arrivals(
            event, 2 * site + is_s, is_s, time_s, sensor_km, spread, prior, sigma
        )
        self.sources = self.arrivals.bounded(np.where(np.isnan(known), prior, known))
        """To start from."""

    def unused(self) -> pd.DataFrame:
        return self._picks.assign(residual_s=np.nan, distance_km=np.nan)

    def tables(self, sources: Floats, residual_s: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The events and picks that were given, with what was found."""
        assert self.arrivals is not None
        picks, events = self.unused(), self._events.copy()
        columns = picks.columns.get_indexer(["residual_s", "distance_km"])
        picks.iloc[self._used.index, columns] = np.c_[residual_s, self.arrivals.paths(sources)[0]]
        found = pd.DataFrame(
            [
                (*plane.to_degrees(east_km, north_km), depth_km, first + origin_s)
                for plane, first, (east_km, north_km, depth_km, origin_s) in zip(
                    self._planes, self._first_times, sources, strict=True
                )
            ],
            self._ids,
            _HYPOCENTRE,
        )
        found.loc[self._held] = np.nan
        found["rms_s"] = np.sqrt(self.arrivals.sums(residual_s**2) / self.arrivals.counts)
        for name, values in found.items():
            events[name] = events.event_id.map(values).fillna(events.get(name, np.nan))
        return events, picks


def _usable(picks: pd.DataFrame, stations: Stations, held: pd.Series) -> pd.DataFrame:
    """By event and time, with their sensors' positions. The index counts the rows of `picks`."""
    picks = picks.reset_index(drop=True)
    picks = picks[(picks.rejected == "") & (picks.weight < 4) & picks.phase.isin(["P", "S"])]
    picks = picks[picks.event_id.isin(held.index) & picks.time.notna()]
    positions = [
        stations.position((p.network, p.station), p.time, p.location, p.channel) or (np.nan,) * 3
        for p in picks.itertuples()
    ]
    latitude, longitude, elevation_m = np.array(positions, float).reshape(-1, 3).T
    picks = picks.assign(latitude=latitude, longitude=longitude, elevation_m=elevation_m)
    picks = picks.dropna(subset=["latitude", "longitude", "elevation_m"])
    sites = (picks.network + "." + picks.station).groupby(picks.event_id)
    enough = (sites.transform("size") >= FEWEST_PICKS) & (
        sites.transform("nunique") >= FEWEST_STATIONS
    )
    return picks[enough | picks.event_id.isin(held.index[held])].sort_values(["event_id", "time"])
