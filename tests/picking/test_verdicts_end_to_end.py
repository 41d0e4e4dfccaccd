"""Each verdict on recordings made to deserve it, and the wrong catalogue that it prevents."""

import numpy as np
import pandas as pd
import pytest
from generated_kit import Generated, ring
from network_kit import run_here

OFF = 1e6
EVENT = np.array([[2.0, -1.0, 7.0, 25.0]])


def rejected(results, station, phase):
    return results.table("picks").query("station == @station and phase == @phase").rejected.item()


def test_the_jackknife_rejects_a_pick_whose_residual_alone_would_pass(tmp_path):
    Generated(ring(12, 22.0), EVENT, late_s={(0, 5, "P"): 0.8}).write(tmp_path)
    assert rejected(run_here(tmp_path), "G05", "P") == "jackknife"
    lax = {"jackknife_sigmas": OFF, "wadati_sigmas": OFF}
    assert rejected(run_here(tmp_path, quality=lax), "G05", "P") == ""


def test_the_wadati_line_rejects_an_s_at_a_station_without_coordinates(tmp_path):
    Generated(ring(8, 22.0), EVENT, late_s={(0, 7, "S"): 1.6}).write(tmp_path)
    table = tmp_path / "stations.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    assert rejected(run_here(tmp_path), "G07", "S") == "wadati"
    assert rejected(run_here(tmp_path, quality={"wadati_sigmas": OFF}), "G07", "S") == ""


def test_onsets_that_the_nearest_stations_did_not_see_are_no_event(tmp_path):
    stations_km = np.vstack([ring(3, 6.0), ring(5, 22.0)[1:]])
    unseen = {(0, i, phase): np.nan for i in range(7) for phase in ("PS" if i < 3 else "S")}
    Generated(stations_km, EVENT, late_s=unseen).write(tmp_path)
    generous = {"min_score": 0, "min_stations": 4}
    results = run_here(tmp_path, detect=generous)
    assert results.table("events").empty
    assert "silent_stations" in set(results.table("rejected_events").rejected)
    assert len(run_here(tmp_path, detect=generous, quality={"min_support": -OFF}).table("events"))


def test_an_event_that_is_detected_twice_is_listed_once(tmp_path):
    """So short a window takes the late triggers of one event for a second."""
    Generated(ring(12, 25.0), EVENT).write(tmp_path)
    results = run_here(tmp_path, detect={"method": "coincidence", "coincidence_s": 1.0})
    assert results.table("events")[["n_p", "n_s"]].to_numpy().tolist() == [[12, 12]]
    assert results.table("rejected_events").rejected.tolist() == ["other_event"]
    assert "other_event" in set(results.table("rejected_picks").rejected)


@pytest.mark.parametrize(("gains", "verdict"), [((), ""), ((0.1, 30, 0.15, 8, 1), "chance")])
def test_a_weak_detection_stands_only_if_its_sizes_belong_to_one_event(tmp_path, gains, verdict):
    """In a swarm, each station triggers so often that no event has a high score."""
    events = np.array([[2.0, -1.0, 7.0, 20.0 + 11 * k] for k in range(14)])
    no_s = {(k, station, "S"): np.nan for k in range(14) for station in range(5)}
    Generated(ring(5, 22.0), events, signal_hz=20, late_s=no_s, gains=gains).write(tmp_path)
    results = run_here(tmp_path)
    found = pd.concat(map(results.table, ("events", "rejected_events"))).query("score < 9")
    assert found.rejected.mode().tolist() == [verdict]
