"""Each verdict on recordings made to deserve it, and the wrong catalogue that it prevents."""

import numpy as np
import pytest
from generated_kit import Generated, ring
from network_kit import run_here

OFF = 1e6
EVENT = np.array([[2.0, -1.0, 7.0, 25.0]])


def rejected(results, station, phase):
    return results.table("picks").query("station == @station and phase == @phase").rejected.item()


def test_the_jackknife_rejects_a_pick_that_has_bent_the_location_towards_itself(tmp_path):
    """The one near station fixes the depth, so its residual alone does not give it away."""
    late_s = {(0, 0, "P"): -0.85, (0, 0, "S"): np.nan}
    Generated(ring(9, 22.0), EVENT, late_s=late_s).write(tmp_path)
    assert rejected(run_here(tmp_path), "G00", "P") == "jackknife"
    assert rejected(run_here(tmp_path, quality={"jackknife_sigmas": OFF}), "G00", "P") == ""


def test_the_wadati_line_rejects_an_s_at_a_station_without_coordinates(tmp_path):
    Generated(ring(8, 22.0), EVENT, late_s={(0, 7, "S"): 1.6}).write(tmp_path)
    table = tmp_path / "stations.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    assert rejected(run_here(tmp_path), "G07", "S") == "wadati"
    assert rejected(run_here(tmp_path, quality={"wadati_sigmas": OFF}), "G07", "S") == ""


def test_onsets_that_the_nearest_stations_did_not_see_are_no_event(tmp_path):
    stations_km = np.vstack([ring(7, 6.0), ring(5, 30.0)[1:]])
    unseen = {(0, station, phase): np.nan for station in range(7) for phase in "PS"}
    Generated(stations_km, EVENT, late_s=unseen).write(tmp_path)
    generous = {"min_score": 0}
    results = run_here(tmp_path, detect=generous)
    assert results.table("events").empty
    assert "silent_stations" in set(results.table("rejected_events").rejected)
    assert len(run_here(tmp_path, detect=generous, quality={"min_support": -OFF}).table("events"))


@pytest.mark.parametrize("seed", [0])
def test_an_event_that_is_detected_twice_is_listed_once(tmp_path, seed):
    """The ground is uneven, so the triggers that fit the first detection badly make a second."""
    late = np.random.default_rng(seed).normal(0, 0.25, 16)
    late_s = {(0, i, phase): s * (1.7 if phase == "S" else 1) for i, s in enumerate(late) for phase in "PS"}
    Generated(ring(16, 25.0), EVENT, late_s=late_s).write(tmp_path)
    results = run_here(tmp_path, detect={"tolerance_s": 0.02, "min_score": 4})
    assert len(results.table("events")) == 1
    assert "other_event" in set(results.table("rejected_events").rejected)
    assert "other_event" in set(results.table("rejected_picks").rejected)
