"""The whole chain on small synthetic networks that each have one thing unusual."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from network_kit import EVENTS, START, STATIONS, Network, run_here, usable, write_table


def share_within(errors_s, limit_s, phase=slice(None)):
    return (errors_s.loc[:, :, phase].abs() <= limit_s).mean()


def assert_found(network, results):
    """Every event, where it was, with nearly all of its arrivals."""
    events, errors_s = results.table("events"), network.errors_s(usable(results))
    assert network.epicentre_errors_km(events).max() < 1.0 * network.scale
    assert np.abs(events.depth_km - network.true_events().depth_km).max() < 2.0 * network.scale
    assert share_within(errors_s, 0.06 * network.scale, "P") >= 0.85
    assert share_within(errors_s, 0.12 * network.scale, "S") >= 0.8


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    network = Network().write(folder)
    results = run_here(folder)
    assert_found(network, results)
    return network.errors_s(usable(results))


def test_without_coordinates_p_and_s_are_still_right(tmp_path):
    network = Network().write(tmp_path)
    results = run_here(tmp_path, stations=None)
    events, errors_s = results.table("events"), network.errors_s(usable(results))
    assert list(events.origin) == ["unlocated"] * len(EVENTS)
    assert events.latitude.isna().all()
    assert share_within(errors_s, 0.06, "P") >= 0.85
    assert share_within(errors_s, 0.12, "S") >= 0.7
    assert "nothing is located" in results.summary


def test_a_station_without_coordinates_is_picked_but_not_used_to_locate(tmp_path):
    network = Network().write(tmp_path)
    write_table(network.station_table().query("station != 'SY03'"), tmp_path / "stations.csv")
    results = run_here(tmp_path)
    assert_found(network, results)
    unplaced = usable(results).query("station == 'SY03'")
    assert network.errors_s(unplaced).loc[:, "SY03", "P"].abs().lt(0.06).all()
    assert unplaced.residual_s.isna().all()
    assert "SY03" in set(results.table("problems").query("kind == 'no_coordinates'").station)
    assert "no coordinates for XX.SY03" in results.summary


@pytest.mark.parametrize(
    "locate",
    [{"origin_error_s": 1.0}, {}],
    ids=["wide windows", "default"],
)
def test_the_picks_of_a_wrong_clock_are_kept_but_rejected(tmp_path, locate):
    network = Network(late_s={"SY06": 2.0}).write(tmp_path)
    results = run_here(tmp_path, locate=locate)
    late = results.table("picks").query("station == 'SY06' and phase == 'P'")
    assert network.epicentre_errors_km(results.table("events")).max() < 1.0
    assert set(late.rejected) <= {"residual", "jackknife"}
    assert network.errors_s(late).loc[:, "SY06", "P"].abs().lt(0.06).all()
    assert late.residual_s.to_numpy() == pytest.approx(2.0, abs=0.2)


@pytest.fixture(scope="module")
def invented(tmp_path_factory):
    """Twelve events that never were, and then a real one."""
    folder = tmp_path_factory.mktemp("invented")
    real = Network(events=(replace(EVENTS[0], time=START + 340),)).write(folder).true_events()
    unreal = [real.assign(event_id=f"no{i}", time=START + 20 + 25 * i) for i in range(12)]
    write_table(pd.concat([*unreal, real]), folder / "events.csv")
    return run_here(folder, catalog="events.csv")


@pytest.mark.parametrize("phase", ["P", "S"])
def test_invented_events_in_noise_get_next_to_no_pick(invented, phase):
    picks = usable(invented).query("phase == @phase")
    assert (picks.event_id == "e0").sum() >= len(STATIONS) - 1
    assert (picks.event_id != "e0").sum() <= 0.03 * 12 * len(STATIONS)


def test_an_event_without_a_hypocentre_is_picked_and_located(tmp_path):
    network = Network().write(tmp_path)
    first_picks = network.true_picks().groupby("event_id", as_index=False).time.min()
    write_table(first_picks.assign(latitude=np.nan, longitude=np.nan), tmp_path / "events.csv")
    results = run_here(tmp_path, catalog="events.csv")
    assert list(results.table("events").event_id) == ["e0", "e1"]
    assert_found(network, results)


@pytest.mark.parametrize("centre", [(-17.0, 179.99), (89.96, 40.0), (-89.99, -100.0)])
def test_the_180th_meridian_and_the_poles_change_no_pick(tmp_path, plain, centre):
    network = Network(centre=centre).write(tmp_path)
    assert np.ptp(network.station_table().longitude) > 180
    results = run_here(tmp_path)
    assert_found(network, results)
    errors_s = network.errors_s(usable(results))
    assert errors_s.to_numpy() == pytest.approx(plain.to_numpy(), abs=0.021, nan_ok=True)


def spike(counts):
    counts[:, 2500] += 300_000
    return counts


def step(counts):
    counts[:, 2500:] += 50_000
    return counts


def zeros(counts):
    counts += 20_000
    counts[:, 2000:2500] = 0
    return counts


@pytest.mark.parametrize("glitch", [spike, step, zeros])
def test_a_glitch_on_all_stations_at_once_is_no_event(tmp_path, glitch):
    network = Network().write(tmp_path, glitch)
    results = run_here(tmp_path)
    assert_found(network, results)
    assert results.table("picks").time.min() > EVENTS[0].time
    assert results.table("rejected_events").empty


@pytest.mark.parametrize("later_s", [4000.0, 86_400.0], ids=["same day", "next day"])
def test_a_station_that_moves_is_used_where_it_stood(tmp_path, later_s):
    moved = replace(STATIONS[1], latitude=44.86, longitude=10.21)
    events = tuple(replace(event, time=event.time + later_s) for event in EVENTS)
    stations = (STATIONS[0], moved, *STATIONS[2:])
    first = Network().write(tmp_path)
    second = Network(stations, events, start=START + later_s).write(tmp_path)
    epochs = [
        first.station_table().assign(start=START - 1e6, end=START + 2000),
        second.station_table().assign(start=START + 2000, end=START + 1e6),
    ]
    write_table(pd.concat(epochs), tmp_path / "stations.csv")
    results = run_here(tmp_path)
    picks = usable(results).query("station == 'SY02'")
    assert len(results.table("events")) == 4
    assert picks.residual_s.abs().max() < 0.15
    for network in (first, second):
        assert network.errors_s(picks).loc[:, "SY02"].abs().lt(0.12).all()


@pytest.mark.parametrize(("preset", "scale"), [("micro", 0.1), ("regional", 4.0)])
def test_a_preset_suits_a_network_of_its_scale(tmp_path, preset, scale):
    network = Network(scale=scale).write(tmp_path)
    assert_found(network, run_here(tmp_path, preset=preset))


def test_other_pickers_and_a_prefilter_are_used(tmp_path):
    def hum(counts):
        return counts + 3000 * np.sin(2 * np.pi * 47 * np.arange(counts.shape[1]) / 100)

    network = Network().write(tmp_path, hum)
    unfiltered = {"picker": "aic", "options": {"band_hz": [1, 0], "split_band": False}}
    keys = {"catalog": "events.csv", "pick_s": {"picker": "diehl"}}
    deaf = run_here(tmp_path, pick_p=unfiltered, **keys)
    assert share_within(network.errors_s(usable(deaf)), 0.06, "P") < 0.7
    results = run_here(tmp_path, pick_p=unfiltered | {"prefilter": "butterworth"}, **keys)
    assert_found(network, results)
    picks = results.table("picks")
    assert set(zip(picks.phase, picks.picker, strict=True)) == {("P", "aic"), ("S", "diehl")}
