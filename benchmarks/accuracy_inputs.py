"""Altered inputs for the controls: no event should come of them, or nothing should change."""

from __future__ import annotations

import shutil
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

from phasemill.core.geo import Plane

CLOCK_STEP_S = 97
QUIET_S = 12 * 60
STATION_SHIFT_DEG = 1e-4  # about 10 m


def _files(network: Path) -> list[Path]:
    return sorted(path for path in (network / "waveforms").rglob("*") if path.is_file())


def shifted_clocks(network: Path, out: Path) -> Path:
    """The same network with each station late by its own multiple of 97 s."""
    (out / "waveforms").mkdir(parents=True)
    order = list(pd.read_csv(network / "stations.csv").station)
    for path in _files(network):
        stream = obspy.read(path)
        for trace in stream:
            trace.stats.starttime += CLOCK_STEP_S * order.index(trace.stats.station)
        stream.write(out / "waveforms" / path.name, "MSEED")
    for name in "stations.csv", "velocity.csv":
        shutil.copyfile(network / name, out / name)
    return out


def moved_events(catalog: Path, out: Path) -> Path:
    """Each origin 3 km away in a random direction, and 0.3 s early or late."""
    events, rng = pd.read_csv(catalog, dtype={"event_id": str}), np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, len(events))
    events[["latitude", "longitude"]] = [
        Plane(event.latitude, event.longitude).to_degrees(3 * np.sin(angle), 3 * np.cos(angle))
        for event, angle in zip(events.itertuples(), angles, strict=True)
    ]
    events["time"] = [str(obspy.UTCDateTime(t) + rng.choice([-0.3, 0.3])) for t in events.time]
    events.to_csv(out, index=False)
    return out


def moved_stations(network: Path, seed: int, out: Path) -> Path:
    """The station table, with each station moved by too little to matter to a wave."""
    stations = pd.read_csv(network / "stations.csv", dtype=str, keep_default_na=False)
    rng = np.random.default_rng(seed)
    for column in "latitude", "longitude":
        shifts_deg = rng.normal(0, STATION_SHIFT_DEG, len(stations))
        stations[column] = stations[column].astype(float) + shifts_deg
    stations.to_csv(out, index=False)
    return out


def invented_events(network: Path, out: Path) -> tuple[Path, int]:
    """Real hypocentres at times before the first real event, and the picks they could have."""
    start = obspy.read(_files(network)[0], headonly=True)[0].stats.starttime
    times = [str(start + float(second)) for second in np.arange(20, QUIET_S - 30, 17)]
    events = pd.read_csv(network / "events.csv").head(len(times))
    events.assign(time=times, event_id=[f"invented{i}" for i in events.index]).to_csv(
        out, index=False
    )
    return out, 2 * len(events) * len(pd.read_csv(network / "stations.csv"))
