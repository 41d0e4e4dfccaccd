"""A small catalogue with the awkward cases that exports must survive."""

import math

import numpy as np
import pandas as pd

from phasemill.catalog.merge import FORMATS, write_catalog
from phasemill.catalog.results import AMPLITUDES
from phasemill.catalog.settings import ExportSettings
from phasemill.core.tables import COVERAGE, EVENTS, PICKS, PROBLEMS, conform
from phasemill.stations.epochs import Epoch
from phasemill.stations.metadata import Stations
from phasemill.textio.times import parse_time

EVERYTHING = ExportSettings(**dict.fromkeys(FORMATS, True))
NOON = parse_time("2019-07-04T12:00:00")
NEW_YEAR = parse_time("2020-01-01")

STATIONS = Stations(
    [
        Epoch("CI", "CLC", 35.81574, -117.59751, 775.0),
        Epoch("NN", "CLC", 36.999999, -117.1, 1200.0),
        Epoch("OB", "SEAFLOOR1", -35.2, 179.99, -3200.0),
        Epoch("OB", "SEAFLOOR2", -35.3, -179.9, -3100.0),
        Epoch("NA", "001", 35.5, -117.4, 0.0),
    ]
)


def event(event_id, time, latitude=35.7, longitude=-117.5, **more):
    errors = {"horizontal_error_km": 0.4, "depth_error_km": 0.9, "time_error_s": 0.05}
    return {
        **{"event_id": event_id, "time": time, "latitude": latitude, "longitude": longitude},
        **{"depth_km": 10.6, "magnitude": 2.34, "rms_s": 0.08, "gap_deg": 75.0, **errors},
        **{"n_stations": 3, "n_p": 3, "n_s": 2, "n_magnitudes": 1, "origin": "located", **more},
    }


def pick(event_id, code, phase, time, **more):
    network, _, station = code.partition(".")
    return {
        **{"event_id": event_id, "network": network, "station": station, "phase": phase},
        **{"channel": "HHZ" if phase == "P" else "HHN", "phase_name": phase + "g", "weight": 1},
        **{"time": time, "earliest": time - 0.03, "latest": time + 0.05, "picker": "ensemble"},
        **{"residual_s": -0.04, "distance_km": 22.2, "azimuth_deg": 301.0, "takeoff_deg": 112.0},
        **more,
    }


def day(events, picks, amplitudes=()):
    return {
        "events": conform(events, EVENTS),
        "picks": conform(picks, PICKS),
        "amplitudes": conform(amplitudes, AMPLITUDES),
    }


def sample_days():
    """A plain event, an unlocated one, a failed one, and one whose seconds round into 2020."""
    nowhere = {
        name: math.nan for name, kind in EVENTS.items() if kind is not str and name != "time"
    }
    peak = {"event_id": "plain", "network": "CI", "station": "CLC", "channel": "HHN"}
    peak |= {"time": NOON + 9, "amplitude_mm": 2.08, "period_s": 0.25, "magnitude": 2.34}
    last = NEW_YEAR - 0.0004
    return [
        day(
            [
                event("unlocated", NOON + 600, **nowhere | {"origin": "unlocated"}),
                event("plain", NOON + 1.234),
                event("failed", NOON + 900, rejected="too_few_picks"),
            ],
            [
                pick("plain", "CI.CLC", "S", NOON + 8.117),
                pick("plain", "CI.CLC", "P", NOON + 5.251, weight=0, polarity="U", location="00"),
                pick("plain", "NN.CLC", "P", NOON + 59.99996, weight=2, polarity="D"),
                pick("plain", "NN.CLC", "S", NOON + 171.5, weight=3),
                pick("plain", "NA.001", "P", NOON + 6.0, rejected="wadati"),
                pick("plain", "NA.001", "S", NOON + 11.02),
                pick("unlocated", "CI.CLC", "P", NOON + 600, residual_s=math.nan),
                pick("failed", "CI.CLC", "P", NOON + 903),
            ],
            [peak, peak | {"channel": "HHE", "amplitude_mm": math.nan, "rejected": "clipped"}],
        ),
        day([], []),
        day(
            [event("new year/é", last, -35.999999, 179.95, depth_km=-0.4, magnitude=math.nan)],
            [
                pick("new year/é", "OB.SEAFLOOR1", "P", last + 3.3),
                pick("new year/é", "OB.SEAFLOOR2", "P", last + 4.4),
                pick("new year/é", "OB.SEAFLOOR2", "S", last + 7.7, weight=4),
            ],
        ),
    ]


def busy_day(number, count, stations=15):
    """`count` events, each with a P and an S at every station."""
    rng = np.random.default_rng(number)
    times = NOON + 86400 * number + np.sort(rng.uniform(-43000, 43000, count))
    ids = [f"{number}-{i}" for i in range(count)]
    events = pd.DataFrame(event(ids, times, rng.uniform(35, 36, count)))
    rows = np.repeat(np.arange(count), 2 * stations)
    picks = pd.DataFrame(
        pick(np.array(ids)[rows], "XX.A", "P", times[rows] + rng.uniform(1, 20, len(rows)))
    )
    picks["station"] = np.tile(np.repeat([f"S{i:02}" for i in range(stations)], 2), count)
    picks["phase"] = picks["phase_name"] = np.tile(["P", "S"], count * stations)
    return day(events, picks)


def written(folder, days, settings=EVERYTHING, stations=STATIONS, coverage=(), problems=()):
    """Write a catalogue into a folder, and return its counts."""
    folder.mkdir(exist_ok=True)
    tables = conform(coverage, COVERAGE), conform(problems, PROBLEMS)
    return write_catalog(folder, days, *tables, stations.track, settings, stations.position)
