"""Whole runs with default settings, on ground or events that the defaults do not expect."""

import numpy as np
import pytest
from generated_kit import START, Generated, ring
from network_kit import run_here, usable

from phasemill.core.problems import MISFITS

SWARM = np.array([[2, -1, 7, 25], [-6, 4, 10, 60], [5, 7, 5, 95], [-3, -8, 12, 130.0]])


def hit_rate(network, results, phase):
    picks = usable(results).query("phase == @phase")
    due_s = network.arrivals_s(phase)[:, picks.station.str[1:].astype(int)]
    hits = np.abs(due_s - (picks.time.to_numpy() - START)).min(axis=0) < 0.1
    return hits.sum() / network.arrivals_s(phase).size


@pytest.mark.parametrize(
    ("vp", "vp_vs", "said"),
    [(3.6, 1.95, "slower"), (7.0, 1.73, "faster"), (5.8, 2.2, "Vp/Vs is")],
)
def test_re_picking_survives_a_wrong_model_and_says_so(tmp_path, vp, vp_vs, said):
    network = Generated(ring(9, 25.0), SWARM, vp, vp_vs).write(tmp_path, model=False)
    results = run_here(tmp_path, velocity_model=None, catalog="events.csv")
    assert min(hit_rate(network, results, phase) for phase in "PS") > 0.9
    assert said in results.table("problems").query("kind == 'model_misfit'").detail.item()
    assert "WARNING   the velocity model misfits" in results.summary
    assert network.misses(results.table("events")).query("flags == ''").sigmas.le(3).all()


def test_a_right_model_draws_no_warning_but_a_deaf_station_does(tmp_path):
    deaf = {(event, 4, phase): np.nan for event in range(4) for phase in "PS"}
    Generated(ring(9, 25.0), SWARM, late_s=deaf).write(tmp_path)
    results = run_here(tmp_path)
    problems = results.table("problems")
    assert problems[problems.kind.isin(MISFITS)].source.tolist() == ["GN.G04"]
    assert "no usable pick at GN.G04" in results.summary
    assert set(results.table("events")["flags"]) == {""}


def test_depths_that_pile_up_at_a_bound_are_told(tmp_path):
    Generated(ring(9, 25.0), SWARM).write(tmp_path)
    results = run_here(tmp_path, locate={"max_depth_km": 4})
    assert "depths_at_bound" in set(results.table("problems").kind)
    assert "locate.max_depth_km too small" in " ".join(results.summary.split())


def test_deep_and_distant_events_stay_single_events(tmp_path):
    events = np.array([[5, 5, 150, 30], [0, -20, 500, 150], [260, 120, 10, 380.0]])
    network = Generated(ring(9, 60.0), events, vp=7.5, signal_hz=5).write(tmp_path)
    found = network.misses(run_here(tmp_path).table("events"))
    assert found.true.tolist() == [0, 1, 2]
    assert found.sigmas.le(3).all()
    assert (found.down_km[:2] < 0.1 * events[:2, 2]).all()
    assert "outside_network" in found["flags"].iloc[2]


def test_a_teleseism_is_one_named_event(tmp_path):
    """Its S comes minutes later, and the record ends before it."""
    far = np.array([[3000, 1000, 6000, -800.0]])
    network = Generated(ring(9, 40.0), far, vp=8.0, signal_hz=3)
    network.late_s = {(0, station, "S"): np.nan for station in range(9)}
    network.write(tmp_path)
    events = run_here(tmp_path, velocity_model=None).table("events")
    assert events.origin.tolist() == ["unlocated"]
    assert "teleseism" in events["flags"].item()
