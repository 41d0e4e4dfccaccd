"""Variations on the demo's synthetic network, run to a catalogue within the test's process."""

import io
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from unittest import mock

import numpy as np
import obspy
import pandas as pd
import yaml
from pyproj import Geod

from phasemill.config.load import load_scenarios
from phasemill.core.workers import Workers
from phasemill.demo import synthetic
from phasemill.demo.synthetic import Event
from phasemill.textio.times import iso
from phasemill.workflow import launch
from phasemill.workflow.results import Results
from phasemill.workflow.summary import summarize

START = synthetic.MIDNIGHT + 36_000
HOME = (45.0, 10.0)
STATIONS = synthetic.STATIONS[:8]
EVENTS = (Event(START + 45.3, 45.03, 10.01, 7.0, 1.6), Event(START + 90.8, 44.97, 10.06, 9.0, 1.4))
SPEEDS_KM_S = {"P": synthetic.VP_KM_S, "S": synthetic.VS_KM_S}
GEOD = Geod(ellps="WGS84")


@dataclass
class Network:
    stations: tuple = STATIONS
    events: tuple = EVENTS
    scale: float = 1.0
    """Stretches all lengths and times, and so lowers the sampling rate."""
    centre: tuple = HOME
    late_s: dict = field(default_factory=dict)
    """By station: how much later than they should be its samples are stamped."""
    start: float = START

    def place(self, point):
        azimuth, _, metres = GEOD.inv(HOME[1], HOME[0], point.longitude, point.latitude)
        longitude, latitude, _ = GEOD.fwd(*self.centre[::-1], azimuth, metres * self.scale)
        return {"latitude": latitude, "longitude": longitude}

    def time(self, unscaled):
        return self.start + (unscaled - self.start) * self.scale

    def station_table(self):
        return pd.DataFrame(
            {"network": "XX", "station": s.code, "elevation_m": s.elevation_m * self.scale}
            | self.place(s)
            for s in self.stations
        )

    def true_events(self):
        return pd.DataFrame(
            {"event_id": f"e{i}", "time": self.time(e.time), "depth_km": e.depth_km * self.scale}
            | self.place(e)
            for i, e in enumerate(self.events)
        )

    def true_picks(self):
        """Along straight rays, by each station's own clock."""
        rows = []
        for e in self.true_events().itertuples():
            for s in self.station_table().itertuples():
                metres = GEOD.inv(e.longitude, e.latitude, s.longitude, s.latitude)[2]
                length_km = np.hypot(metres, 1000 * e.depth_km + s.elevation_m) / 1000
                for phase, speed in SPEEDS_KM_S.items():
                    time = e.time + length_km / speed + self.late_s.get(s.station, 0.0)
                    rows.append((e.event_id, "XX", s.station, phase, time))
        return pd.DataFrame(rows, columns=["event_id", "network", "station", "phase", "time"])

    def write(self, folder, spoil=lambda counts: counts):
        (folder / "waves").mkdir(parents=True, exist_ok=True)
        for station in self.stations:
            counts = synthetic.record(station, self.events, self.start, self.events[-1].time + 35)
            header = {
                "network": "XX",
                "station": station.code,
                "starttime": self.start + self.late_s.get(station.code, 0.0),
                "sampling_rate": synthetic.RATE_HZ / self.scale,
            }
            traces = [
                obspy.Trace(samples.round().astype(np.int32), header | {"channel": f"HH{name}"})
                for samples, name in zip(spoil(counts), "ZNE", strict=True)
            ]
            obspy.Stream(traces).write(folder / f"waves/{station.code}-{self.start:.0f}", "MSEED")
        write_table(self.station_table(), folder / "stations.csv")
        write_table(self.true_events(), folder / "events.csv")
        write_table(self.true_picks(), folder / "picks.csv")
        (folder / "model.csv").write_text("depth_km,vp,vs\n0,{P},{S}\n".format(**SPEEDS_KM_S))
        return self

    def errors_s(self, picks):
        """For each true arrival, by event, station and phase: the nearest pick's error, or NaN."""
        truth = self.true_picks().sort_values("time")
        found = picks[["station", "phase"]].assign(time=picks.time, picked=picks.time)
        found = found.sort_values("time").astype({"station": truth.station.dtype})
        pairs = pd.merge_asof(
            truth, found, "time", by=["station", "phase"], direction="nearest", tolerance=10.0
        ).set_index(["event_id", "station", "phase"])
        return (pairs.picked - pairs.time).sort_index()

    def epicentre_errors_km(self, events):
        truth = self.true_events()
        assert len(events) == len(truth)
        points = (t[name].tolist() for t in (truth, events) for name in ("longitude", "latitude"))
        return np.array(GEOD.inv(*points)[2]) / 1000


def write_table(table, path):
    times = {name: table[name].map(iso) for name in ("time", "start", "end") if name in table}
    table.assign(**times).to_csv(path, index=False)


def configure(folder, **keys):
    paths = {"waveforms": "waves", "stations": "stations.csv", "velocity_model": "model.csv"}
    (folder / "config.yaml").write_text(yaml.safe_dump(paths | keys))
    return folder / "config.yaml"


def launch_here(config, folder):
    """The real workflow, but with its scripts run in this process, which has the kernels loaded."""
    with (
        mock.patch.object(Workers, "warm"),
        mock.patch.object(Workers, "call", lambda _, function, *arguments: function(*arguments)),
        redirect_stdout(io.StringIO()),
    ):
        launch.launch(load_scenarios([config], folder), folder, cores=1)
    results = Results(folder)
    results.summary = summarize(results.record, folder.resolve() / "results")
    return results


def run_here(folder, **keys):
    """Run the study that `Network.write` wrote. The summary is in `.summary`."""
    return launch_here(configure(folder, **keys), folder)


def usable(results):
    return results.table("picks").query("rejected == '' and weight < 4")
