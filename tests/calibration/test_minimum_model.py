"""The minimum 1D model of picks that were generated in a known model, with known delays."""

import numpy as np
import pandas as pd
import pytest

from phasemill.calibration.minimum_model import fit_minimum_model
from phasemill.core.geo import Plane
from phasemill.core.tables import EVENTS, PICKS, conform
from phasemill.core.velocity import DEFAULT_MODEL, VelocityModel
from phasemill.locate.traveltime import TravelTimes
from phasemill.stations.metadata import read_stations

TRUTH = VelocityModel((0.0, 3.0), (4.2, 6.0), (2.3, 3.4))
WRONG = VelocityModel((0.0,), (5.0,), (3.0,))
PLANE = Plane(45.0, 10.0)
STATIONS_KM = np.random.default_rng(0).uniform(-1, 1, (12, 2)) * np.linspace(6, 35, 12)[:, None]
LATE_S = np.r_[0.4, 0, 0, -0.2, np.zeros(8)]


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    path = tmp_path_factory.mktemp("stations") / "stations.csv"
    rows = [("XX", f"S{i}", *PLANE.to_degrees(*km), 0) for i, km in enumerate(STATIONS_KM)]
    columns = ["network", "station", "latitude", "longitude", "elevation_m"]
    pd.DataFrame(rows, columns=columns).to_csv(path, index=False)
    return read_stations([path])


def generated(count=24, late_s=0 * LATE_S, noise_s=0.02):
    """True events, and their picks at every station. S is delayed 1.7 times as much as P."""
    random, times, events, picks = np.random.default_rng(1), TravelTimes(TRUTH), [], []
    for number in range(count):
        east_km, north_km, depth_km = random.uniform((-10, -10, 1), (10, 10, 12))
        latitude, longitude = PLANE.to_degrees(east_km, north_km)
        event = {"event_id": f"e{number}", "time": 1.6e9 + 100 * number}
        events.append(event | {"latitude": latitude, "longitude": longitude, "depth_km": depth_km})
        distance_km = np.hypot(*(STATIONS_KM - (east_km, north_km)).T)
        for phase, factor in (("P", 1.0), ("S", 1.7)):
            travel_s = times.time(phase, distance_km, depth_km) + factor * late_s
            picks += [
                event | {"network": "XX", "station": f"S{i}", "phase": phase, "time": time}
                for i, time in enumerate(event["time"] + random.normal(travel_s, noise_s))
            ]
    return conform(events, EVENTS), conform(picks, PICKS)


def unlocated(events):
    return events.assign(latitude=np.nan, longitude=np.nan, depth_km=np.nan)


def time_errors(model):
    """The shares by which P and S times are off, over the paths that the picks sample."""
    paths = np.meshgrid([5.0, 15.0, 30.0], [4.0, 7.0, 10.0])
    fitted, true = (
        np.array([TravelTimes(m).time(p, *paths) for p in "PS"]) for m in (model, TRUTH)
    )
    return np.abs(fitted / true - 1)


def misses_km(found, events):
    places = [np.c_[*PLANE.to_km(t.latitude, t.longitude), t.depth_km] for t in (found, events)]
    return np.linalg.norm(places[0] - places[1], axis=1)


@pytest.mark.parametrize("start", [None, WRONG], ids=["no model", "a wrong model"])
def test_layers_and_hypocentres_are_recovered(stations, start):
    events, picks = generated()
    fit = fit_minimum_model(unlocated(events), picks, stations, start, delays=False)
    assert np.median(time_errors(fit.model)) < 0.03 < np.median(time_errors(start or DEFAULT_MODEL))
    # What all rays spend near the top trades against the origin times; the speeds below do not.
    deep = fit.model.lines()[np.searchsorted(fit.model.top_km, 7.0) - 1]
    assert deep[1:] == pytest.approx(TRUTH.lines()[1][1:], rel=0.02)
    assert fit.model.vp_km_s[0] < 4.6
    assert np.median(misses_km(fit.events, events)) < 0.5
    assert fit.events.rms_s.median() < 0.035
    assert (fit.delays, fit.n_events) == ({}, 24)


@pytest.mark.parametrize(
    ("start", "options", "within_s"),
    [
        (WRONG, {}, 0.08),
        (WRONG, {"hold_hypocentres": True}, 0.06),
        (TRUTH, {"hold_model": True}, 0.04),
    ],
)
def test_delays_are_recovered_but_for_what_all_share(stations, start, options, within_s):
    events, picks = generated(late_s=LATE_S)
    fit = fit_minimum_model(events, picks, stations, start, delays=True, **options)
    for phase, factor in (("P", 1.0), ("S", 1.7)):
        off_s = np.array([fit.delays["XX", f"S{i}", phase] for i in range(12)]) - factor * LATE_S
        assert np.abs(off_s - np.median(off_s)).max() < within_s
    assert (fit.model == TRUTH) == ("hold_model" in options)
    assert (misses_km(fit.events, events).max() == 0) == ("hold_hypocentres" in options)


def test_wrong_picks_stand_out_and_hardly_move_the_model(stations):
    events, picks = generated()
    random = np.random.default_rng(2)
    wrong = random.random(len(picks)) < 0.1
    error_s = wrong * random.choice([-1, 1, 1], len(picks)) * random.uniform(0.5, 3, len(picks))
    picks = picks.assign(time=picks.time + error_s)
    fit = fit_minimum_model(unlocated(events), picks, stations, WRONG, delays=True)
    assert time_errors(fit.model).max() < 0.05
    assert ((fit.picks.residual_s.abs() > 0.25) == wrong).mean() > 0.99
    assert max(map(abs, fit.delays.values())) < 0.1


def test_one_event_leaves_the_model_simple_and_gives_no_delays(stations):
    events, picks = generated(1)
    picks = picks[picks.station.isin(["S1", "S4", "S7"])]
    fit = fit_minimum_model(events, picks, stations, TRUTH, delays=True)
    assert (fit.model.top_km, fit.delays) == (TRUTH.top_km, {})
    assert time_errors(fit.model).max() < 0.1
    assert fit.vp_error > 0.02


@pytest.mark.parametrize(
    "spoil",
    [
        lambda picks: picks[:0],
        lambda picks: picks[picks.station.isin(["S1", "S2"])],
        lambda picks: picks.assign(rejected="residual"),
        lambda picks: picks.assign(network="YY", station="Z" + picks.station),
    ],
    ids=["no picks", "two stations", "all rejected", "no coordinates"],
)
def test_without_an_event_to_locate_nothing_changes(stations, spoil):
    events, picks = generated(3)
    fit = fit_minimum_model(events, spoil(picks), stations, WRONG, delays=True)
    assert (fit.model, fit.delays, fit.n_events) == (WRONG, {}, 0)
    assert fit.picks.residual_s.isna().all()
