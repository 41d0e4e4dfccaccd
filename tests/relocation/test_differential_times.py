"""Waveforms with known arrival times and wrong picks, from the stores to dt.cc."""

import numpy as np
import obspy
import pandas as pd
import pytest
from catalog_samples import NOON, day, event, pick, written
from waveform_kit import Study, write

from phasemill.catalog.settings import ExportSettings
from phasemill.core.geo import bearings
from phasemill.relocation.correlation import delays
from phasemill.relocation.dt_cc import write_dt_cc
from phasemill.relocation.neighbours import nearest_pairs
from phasemill.relocation.pairs import correlate_day
from phasemill.relocation.windows import cut_windows
from phasemill.stations.epochs import Epoch
from phasemill.stations.metadata import Stations

SETTINGS = ExportSettings(dt_cc=True, quakeml=False)
# Station, location code, sampling rate and elevation.
SENSORS = [("SLOW", "", 40, 0), ("WELLS", "00", 100, 0), ("WELLS", "10", 250, -900)]
STATIONS = Stations(
    [Epoch("XX", code, 35.5, -117, z, location=at, channel="HHZ") for code, at, _, z in SENSORS]
)
ORIGINS = {"a": NOON + 0.0004, "b": NOON + 20.1234, "=c": NOON + 86_400.5, "d": NOON + 86_420}


def wavelet(time_s, seed):
    """A decaying sum of sines between 3 and 12 Hz, exact at any time."""
    rng = np.random.default_rng(seed)
    hz, phases = rng.uniform((3, 0), (12, 6.3), (12, 2)).T
    after_s = np.maximum(time_s, 0)
    return (
        after_s**2
        * np.exp(-after_s / 0.15)
        * np.sin(2 * np.pi * hz * time_s[:, None] + phases).sum(1)
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two days' tables, their archive, and the true arrival times."""
    folder, rng = tmp_path_factory.mktemp("waves"), np.random.default_rng(0)
    arrivals, traces, days = {}, [], [([], []), ([], [])]
    for number, (name, origin) in enumerate(ORIGINS.items()):
        events, picks = days[number // 2]
        events.append(event(name, origin))
        for code, location, rate_hz, _ in SENSORS:
            due = {"P": origin + rng.uniform(3, 3.2), "S": origin + rng.uniform(6, 6.3)}
            start = origin - 2 + rng.integers(100) / 1e4
            times = start + np.arange(14 * rate_hz) / rate_hz
            for seed, component in enumerate("ZNE"):
                signal = wavelet(times - due["P" if component == "Z" else "S"], seed)
                counts = 1e5 * (number + 1) * signal + rng.normal(0, 30, len(times))
                header = {"network": "XX", "station": code, "location": location}
                header |= {"channel": "HH" + component, "sampling_rate": rate_hz}
                traces.append(obspy.Trace(counts.astype(np.int32), header | {"starttime": start}))
            # At WELLS, each event's P is read on one sensor and its S on the other.
            for phase, time in due.items():
                if code == "SLOW" or (location == "10") == ((phase == "P") == (name != "d")):
                    arrivals[name, code, phase] = time
                    wrong = time + rng.uniform(-0.1, 0.1)
                    picks.append(pick(name, f"XX.{code}", phase, wrong, location=location))
    write(folder / "data/all.mseed", *traces)
    return [day(*tables) for tables in days], Study(folder).archive, arrivals


def correlated(folder, days, archive, settings=SETTINGS):
    """Each day's file of differential times, and all the problems."""
    windows, outputs, problems = [], [], []
    for number, tables in enumerate(days):
        today, output = folder / f"day{number}", folder / f"day{number}.parquet"
        found = cut_windows(tables["events"], tables["picks"], archive, STATIONS, settings, today)
        correlate_day(today, windows, settings, output)
        windows.append(today)
        outputs.append(output)
        problems += list(found.detail)
    return outputs, problems


def test_known_shifts_come_back_in_dt_cc(study, tmp_path):
    days, archive, arrivals = study
    outputs, problems = correlated(tmp_path, [days[0], day([], []), days[1]], archive)
    written(tmp_path / "catalog", days, SETTINGS, STATIONS)
    folder = tmp_path / "catalog/hypodd"
    assert (write_dt_cc(folder, outputs, folder / "dt.cc"), problems) == (
        {"event_pairs": 6, "differential_times": 18},  # d shares no sensor at WELLS
        [],
    )
    names = dict(enumerate(ORIGINS, start=1))
    labels = pd.read_csv(folder / "station_labels.csv").set_index("label")
    assert sorted(labels.index) == ["SLOW", "WELL1", "WELLS"]
    for fields in map(str.split, (folder / "dt.cc").read_text().splitlines()):
        if fields[0] == "#":
            first, second = (names[int(number)] for number in fields[1:3])
            assert (ORIGINS[first] > ORIGINS[second], fields[3]) == (True, "0.0")
            continue
        label, dt_s, coefficient, phase = fields
        code, height_m = labels.loc[label, ["station", "elevation_m"]]
        assert height_m == (-900 if (code, phase) == ("WELLS", "P") else 0)
        (rate_hz,) = (hz for name, _, hz, z in SENSORS if (name, z) == (code, height_m))
        travel_s = [
            arrivals[name, code, phase] - round(ORIGINS[name], 3) for name in (first, second)
        ]
        assert float(dt_s) == pytest.approx(travel_s[0] - travel_s[1], abs=0.2 / rate_hz)
        assert float(coefficient) > 0.95


def test_a_new_day_adds_only_its_own_pairs(study, tmp_path):
    days, archive, _ = study
    for lookback, new in ((1, {"=ca", "=cb", "da", "db", "d=c"}), (0, {"d=c"})):
        settings = ExportSettings(cc_lookback_days=lookback)
        tables = map(pd.read_parquet, correlated(tmp_path, days, archive, settings)[0])
        assert [set(table.first_id + table.second_id) for table in tables] == [{"ba"}, new]


def test_unusable_picks_are_left_out_and_gaps_listed(study, tmp_path):
    (tables, _), archive, _ = study
    picks = tables["picks"].copy()
    picks.loc[0, "weight"], picks.loc[2, "rejected"] = 4, "wadati"
    picks.loc[1, "time"] += 5.5  # its window runs past the end of the recording
    (output,), problems = correlated(tmp_path, [tables | {"picks": picks}], archive)
    assert pd.read_parquet(output)[["station", "phase"]].to_numpy().tolist() == [["WELLS", "P"]]
    assert problems == ["some picks are left out of dt.cc: their windows have gaps"]


def test_delays_between_samples_and_beyond_reach():
    time_s, margin = np.arange(-0.5, 1.1, 1 / 120), 36
    shifts = [0, 0.25, -0.5, 7.7, -30.4]
    traces = [wavelet(time_s - shift / 120, 0) for shift in [*shifts, 70]]
    traces += [-wavelet(time_s, 0), 0 * time_s]
    samples = np.concatenate(traces).astype(np.float32)
    spans = np.array([(i * len(time_s), 1, len(time_s)) for i in range(len(traces))])
    lags, coefficients = delays(samples, spans, samples, spans[[0] * len(spans)], margin)
    assert list(lags[:5]) == pytest.approx(shifts, abs=0.02)
    assert (coefficients[:5] > 0.99).all()
    assert not (coefficients[5:] > 0.9).any()


def test_the_neighbours_are_the_nearest_and_capped():
    """Against distances on the ellipsoid, across the 180th meridian."""
    rng = np.random.default_rng(1)
    days = [
        pd.DataFrame(rng.uniform((0, 179.95, 0), (0.1, 180.05, 0), (size, 3)))
        .set_axis(["latitude", "longitude", "depth_km"], axis=1)
        .assign(longitude=lambda table: (table.longitude + 180) % 360 - 180)
        for size in (12, 0, 2, 15)
    ]
    everything = pd.concat(days, keys=range(len(days)))
    expected = set()
    for row, here in days[0].iterrows():
        others = everything.drop((0, row))
        km = bearings(here.latitude, here.longitude, others.latitude, others.longitude)[0]
        for number, other in pd.Series(km, others.index)[km < 2.5].nsmallest(3).index:
            expected.add((number, row, other) if number else (0, max(row, other), min(row, other)))
    found = nearest_pairs(days[0], iter(days[1:]), 3, 2.5)
    assert sorted(expected) == list(found.itertuples(index=False, name=None))
    assert 12 < len(found) < 36
