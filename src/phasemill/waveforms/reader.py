"""Windows of ground motion from the stores."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from phasemill.core.errors import InputError
from phasemill.core.record import Record, Site
from phasemill.waveforms import store
from phasemill.waveforms.channels import DAY_S
from phasemill.waveforms.choice import Arrival, best_record
from phasemill.waveforms.sensors import Sensor, group_sensors
from phasemill.waveforms.settings import RepairSettings, SensorSettings
from phasemill.waveforms.tracks import Track, segments_of

if TYPE_CHECKING:
    import obspy
    import xarray as xr

    from phasemill.stations.metadata import Stations

_REACH_S = 200.0  # more than mending ever looks beyond a window


class Archive:
    """The stores of some station-days, keyed by network, station and days since 1970.

    Stores are opened when first needed. An archive can be pickled and shared between threads.
    """

    def __init__(
        self,
        stores: Mapping[tuple[str, str, int], Path],
        stations: Stations | None = None,
        sensors: SensorSettings | None = None,
        repair: RepairSettings | None = None,
    ) -> None:
        self.stores = dict(stores)
        self.stations = stations
        self.choice = sensors or SensorSettings()
        self.repair = repair or RepairSettings()
        self._days: dict[tuple[str, str], list[int]] = defaultdict(list)
        for network, station, day in sorted(self.stores):
            self._days[network, station].append(day)
        self._read_tracks = lru_cache(maxsize=2048)(store.read_tracks)
        self._sensors = lru_cache(maxsize=2048)(self._group_sensors)

    def __reduce__(self) -> tuple[Any, ...]:
        return Archive, (self.stores, self.stations, self.choice, self.repair)

    def sites(self) -> list[Site]:
        return [Site(*site) for site in self._days]

    def window(
        self,
        site: Site,
        start: float,
        end: float,
        *,
        horizontals: bool = False,
        unclipped: bool = True,
        rotate: bool = True,
        arrival: Arrival | None = None,
    ) -> Record | None:
        """The best sensor's mended, unfiltered samples, NaN in gaps; None if there are none.

        `horizontals` and `unclipped` prefer a sensor that has or is so. Without `rotate`, level
        horizontals stay as they were installed. With an `arrival`, the sensors are judged by what
        they recorded of it.
        """
        return best_record(
            self.sensors(site, start, end),
            lambda sensor: sensor.read(start, end, self.repair, self.stations, rotate),
            horizontals,
            unclipped,
            arrival,
        )

    def sensors(self, site: Site, start: float, end: float) -> list[Sensor]:
        """The sensors that recorded on the days around a window, the best first."""
        return self._sensors(site, self._days_of(site, start - _REACH_S, end + _REACH_S))

    def stream(self, site: Site, start: float, end: float) -> obspy.Stream:
        """Every channel as it was recorded, with one trace for each stretch without a gap."""
        import obspy

        pieces = defaultdict(list)
        for track in self._tracks(site, self._days_of(site, start, end)):
            for piece in track.pieces(start, end):
                pieces[track.channel].append(
                    piece._replace(samples=piece.samples.astype(track.dtype))
                )
        traces = []
        for channel, found in sorted(pieces.items()):
            header = dict(zip(("network", "station", "location", "channel"), channel, strict=True))
            samples = np.concatenate([piece.samples for piece in found])
            for start_ns, rate_hz, size in segments_of(found):
                timing = {"starttime": obspy.UTCDateTime(ns=start_ns), "sampling_rate": rate_hz}
                traces.append(obspy.Trace(samples[:size], header | timing))
                samples = samples[size:]
        return obspy.Stream(traces)

    def dataset(self, site: Site, day: int) -> xr.Dataset:
        """One station-day as recorded: a lazy variable per channel, along its sample times."""
        if (*site, day) not in self.stores:
            raise InputError(f"the archive holds no data of {site} on day {day} since 1970")
        return store.open_dataset(self.stores[*site, day])

    def _days_of(self, site: Site, start: float, end: float) -> tuple[int, ...]:
        return tuple(day for day in self._days.get(site, ()) if start - DAY_S < day * DAY_S < end)

    def _tracks(self, site: Site, days: tuple[int, ...]) -> list[Track]:
        return [track for day in days for track in self._read_tracks(self.stores[*site, day])]

    def _group_sensors(self, site: Site, days: tuple[int, ...]) -> list[Sensor]:
        return group_sensors(self._tracks(site, days), self.choice)
