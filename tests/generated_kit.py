"""Networks of any size over uniform ground, with events whose places are known."""

from dataclasses import dataclass, field

import numpy as np
import obspy
import pandas as pd
from pyproj import Proj
from scipy.signal import butter, sosfilt

from phasemill.core.velocity import VelocityModel
from phasemill.locate.geometry import TravelTimeModel
from phasemill.locate.settings import LocateSettings
from phasemill.stations.metadata import read_stations

START = obspy.UTCDateTime(2022, 7, 9, 3).timestamp
MAP = Proj(proj="aeqd", lat_0=-31.0, lon_0=117.0, ellps="WGS84", units="km")


def ring(count, radius_km):
    """One station near the middle, and the rest unevenly around it."""
    angles = 2.4 * np.arange(count)
    radii_km = radius_km * np.r_[0.1, 0.75 + 0.25 * np.cos(5.0 * np.arange(1, count))]
    return np.column_stack([radii_km * np.sin(angles), radii_km * np.cos(angles), 0 * angles])


@dataclass
class Generated:
    stations_km: np.ndarray
    """East, north and down."""
    events: np.ndarray
    """The same, and the origin in seconds from the start."""
    vp: float = 5.8
    vp_vs: float = 1.73
    signal_hz: float = 9.0
    rate_hz: float = 100.0
    late_s: dict = field(default_factory=dict)
    """By event, station and phase. NaN leaves the arrival out."""
    gains: tuple = ()
    """By station: a factor on the size of its signals."""

    def arrivals_s(self, phase):
        """By event and station."""
        length_km = np.linalg.norm(self.events[:, None, :3] - self.stations_km, axis=2)
        times_s = self.events[:, 3:] + length_km / self.vp * (self.vp_vs if phase == "S" else 1)
        for (event, station, which), late_s in self.late_s.items():
            times_s[event, station] += late_s if which == phase else 0
        return times_s

    def write(self, folder, model=True):
        (folder / "waves").mkdir(parents=True)
        size = round(
            (np.nanmax([*map(self.arrivals_s, "PS")]) + 200 / self.signal_hz) * self.rate_hz
        )
        for station in range(len(self.stations_km)):
            header = {"network": "GN", "station": f"G{station:02}", "starttime": START}
            traces = [
                obspy.Trace(row, header | {"channel": f"HH{axis}", "sampling_rate": self.rate_hz})
                for row, axis in zip(self._counts(station, size), "ZNE", strict=True)
            ]
            obspy.Stream(traces).write(folder / f"waves/G{station:02}", "MSEED")
        return self.write_tables(folder, model)

    def write_tables(self, folder, model=True):
        longitude, latitude = MAP(*self.stations_km[:, :2].T, inverse=True)
        codes = [f"G{station:02}" for station in range(len(latitude))]
        table = {"network": "GN", "station": codes, "latitude": latitude, "longitude": longitude}
        table["elevation_m"] = -1000 * self.stations_km[:, 2]
        pd.DataFrame(table).to_csv(folder / "stations.csv", index=False)
        longitude, latitude = MAP(*self.events[:, :2].T, inverse=True)
        table = {"event_id": [f"e{i}" for i in range(len(latitude))]}
        table["time"] = [str(obspy.UTCDateTime(START + s)) for s in self.events[:, 3]]
        table |= {"latitude": latitude, "longitude": longitude, "depth_km": self.events[:, 2]}
        pd.DataFrame(table).to_csv(folder / "events.csv", index=False)
        if model:
            (folder / "model.csv").write_text(
                f"depth_km,vp,vs\n0,{self.vp},{self.vp / self.vp_vs}\n"
            )
        return self

    def _counts(self, station, size):
        random = np.random.default_rng(station)
        counts, gain = random.normal(0, 25, (3, size)), 1800 * (self.gains or [1] * 99)[station]
        for phase, hz, shares in (
            ("P", self.signal_hz, [1, 0.3, -0.25]),
            ("S", 0.65 * self.signal_hz, [0.45, 1.7, 2.1]),
        ):
            band = butter(2, [hz / 2, 1.8 * hz], "bandpass", fs=self.rate_hz, output="sos")
            for time_s in filter(np.isfinite, self.arrivals_s(phase)[:, station]):
                first = int(time_s * self.rate_hz) + 1
                last = min(first + round(70 / hz * self.rate_hz), size)
                cycles = hz * (np.arange(first, last) / self.rate_hz - time_s)
                coda = sosfilt(band, random.normal(size=(3, last - first)))
                coda *= 0.25 * np.tanh(cycles) * np.exp(-cycles / 9) / coda.std()
                pulse = np.sin(2 * np.pi * cycles) * np.exp(-0.8 * cycles)
                counts[:, first:last] += gain * np.array(shares)[:, None] * (pulse + coda)
        return counts.round().astype(np.int32)

    def misses(self, events):
        """Found events beside the true one whose first P is nearest in time to theirs."""
        east_km, north_km = MAP(events.longitude.to_numpy(), events.latitude.to_numpy())
        found = np.column_stack([east_km, north_km, events.depth_km, events.time - START])
        true = np.abs(found[:, 3:] - self.events[:, 3]).argmin(axis=1)
        off = found - self.events[true]
        events = events.assign(true=true, across_km=np.hypot(*off[:, :2].T), down_km=abs(off[:, 2]))
        sigmas = (
            events.across_km / events.horizontal_error_km,
            events.down_km / events.depth_error_km,
        )
        return events.assign(sigmas=np.maximum(*sigmas))


def random_network(seed, n_events=8):
    """1 to 300 km wide, 4 to 30 stations, 2 to 7 km/s; events at any depth, inside and outside."""
    random = np.random.default_rng(seed)

    def log_uniform(low, high, size=None):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    width_km, count, vp = log_uniform(1, 300), round(log_uniform(4, 30)), random.uniform(2, 7)
    stations_km = random.uniform(-0.5, 0.5, (count, 3)) * [width_km, width_km, 0]
    stations_km[:, 2] = -random.uniform(0, min(0.03 * width_km, 1.0), count)
    radius_km = width_km * np.where(
        np.arange(n_events) % 4 == 3,
        log_uniform(0.7, 2, n_events),
        random.uniform(0, 0.45, n_events),
    )
    azimuth, depth_km = (
        random.uniform(0, 2 * np.pi, n_events),
        width_km * log_uniform(0.03, 1.5, n_events),
    )
    signal_hz = float(np.clip(28 * (vp / width_km) ** 0.6 * log_uniform(0.7, 1.4), 4, 90))
    apart_s = 3 * width_km * 1.9 / vp + 150 / signal_hz
    origins_s = 200 / signal_hz + apart_s * (np.arange(n_events) + random.uniform(0, 0.3, n_events))
    events = np.column_stack(
        [radius_km * np.sin(azimuth), radius_km * np.cos(azimuth), depth_km, origins_s]
    )
    rate_hz = next(rate for rate in (50, 100, 250, 500, 1000) if rate >= 8 * signal_hz)
    return Generated(stations_km, events, vp, random.uniform(1.6, 2.0), signal_hz, rate_hz)


def uniform_model(folder, **settings):
    """Of 5.8 km/s, for the stations that `write_tables` put in the folder."""
    return TravelTimeModel.build(
        read_stations([folder / "stations.csv"]),
        VelocityModel((0.0,), (5.8,), (5.8 / 1.73,)),
        {},
        LocateSettings.for_preset("local", **settings),
    )
