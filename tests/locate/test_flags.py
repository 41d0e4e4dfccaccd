"""Final origins from exact times along straight rays: each flag, and where none is due."""

import numpy as np
import pandas as pd
import pytest
from generated_kit import MAP, START, Generated, ring, uniform_model

from phasemill.core.tables import EVENTS, PICKS, conform
from phasemill.locate.origins import locate_events

RING = ring(9, 20.0)


@pytest.fixture
def locate(tmp_path):
    def located(
        source_km, stations_km=RING, phases="PS", late_s=0.0, vp=5.8, probability=np.nan, **settings
    ):
        """Starting from a detection under the middle of the network."""
        network = Generated(stations_km, np.array([[*source_km, 0.0]]), vp)
        network.write_tables(tmp_path)
        time = START + np.concatenate([network.arrivals_s(phase)[0] for phase in phases]) + late_s
        picks = pd.DataFrame(
            {"event_id": "e", "network": "GN", "station": f"G{i:02}", "phase": phase}
            for phase in phases
            for i in range(len(stations_km))
        ).assign(time=time, earliest=time - 0.04, latest=time + 0.04, probability=probability)
        longitude, latitude = MAP(0, 0, inverse=True)
        event = {"event_id": "e", "time": time.min() - 1, "depth_km": 5.0, "score": 20.0}
        event |= {"latitude": latitude, "longitude": longitude, "origin": "located"}
        model = uniform_model(tmp_path, **settings)
        events = locate_events(conform([event], EVENTS), conform(picks, PICKS), model, False)
        return network.misses(events["events"]).iloc[0]

    return located


def test_an_event_among_the_stations_has_no_flag(locate):
    event = locate((3, -4, 8))
    assert event["flags"] == ""
    assert max(event.across_km, event.down_km) < 0.1


@pytest.mark.parametrize(
    ("plain", "picks", "flagged"), [(5, 18, True), (6, 18, False), (5, 5, False)]
)
def test_an_event_that_rests_on_doubtful_picks_is_flagged(locate, plain, picks, flagged):
    stations_km, phases = (RING, "PS") if picks == 18 else (RING[:picks], "P")
    probability = np.where(np.arange(picks) < plain, 0.95, 0.5)
    event = locate((3, -4, 8), stations_km, phases, probability=probability)
    assert ("doubtful_picks" in event["flags"]) == flagged


def test_doubtful_picks_do_not_outvote_plain_ones(locate):
    wrong = np.tile(RING[:, 0] > 0, 2)
    alike, weighed = (
        locate((3, -4, 8), late_s=0.6 * wrong, probability=np.where(wrong, doubtful, 0.95))
        for doubtful in (0.95, 0.25)
    )
    assert weighed.across_km < 0.3 < 1 < alike.across_km


def test_ground_whose_paths_scatter_widens_the_errors_though_the_picks_fit(locate):
    even, rough = (locate((3, -4, 8), model_error_share=share) for share in (0.0, 0.06))
    assert rough.horizontal_error_minor_km > 0.06 * 15 > even.horizontal_error_km


@pytest.mark.parametrize("depth_km", [90, 300, 650])
def test_a_deep_event_is_found_from_a_shallow_start(locate, depth_km):
    event = locate((10, 20, depth_km), 4 * RING)
    assert event.down_km < 0.05 * depth_km
    assert event.sigmas < 2


def test_a_far_event_is_flagged_and_its_ellipse_holds_it(locate):
    event = locate((130, 90, 10))
    assert "outside_network" in event["flags"]
    assert event.across_km < event.horizontal_error_km


def test_the_ellipse_lies_along_what_the_stations_do_not_fix(locate):
    north_west = np.array([[-1, 1, 0], [1, 1, 0], [0, 0, 1]]) / np.sqrt([[2], [2], [1]])
    event = locate((0, 0, 8), RING * [1, 0.15, 1] @ north_west)
    assert event.horizontal_error_azimuth_deg == pytest.approx(45, abs=10)
    assert event.horizontal_error_km > 1.5 * event.horizontal_error_minor_km


def test_a_line_of_stations_leaves_a_second_solution(locate):
    assert "second_solution" in locate((2, 9, 5), RING * [1, 0, 0])["flags"]


def test_a_depth_held_by_its_bound_is_flagged(locate):
    event = locate((3, -4, 25), max_depth_km=15)
    assert event.depth_km == pytest.approx(15)
    assert "depth_at_bound" in event["flags"]


def test_p_times_on_a_circle_do_not_resolve_the_depth(locate):
    angles = np.arange(7)
    circle = 60 * np.column_stack([np.sin(angles), np.cos(angles), 0 * angles])
    event = locate((15, 0, 8), circle, phases="P")
    assert event["flags"] == "depth_unresolved teleseism"
    assert event.sigmas < 1


def test_an_event_above_every_sensor_is_put_there(locate):
    mine = RING * 0.03 + np.outer(np.cos(np.arange(9)) / 4 - 0.9, [0, 0, 1])
    event = locate((0.1, 0.1, -1.5), mine, model_error_s=0.005)
    assert event.down_km < 0.1
    assert "above_ground" in event["flags"]


def test_times_that_no_source_explains_are_a_poor_fit(locate):
    late_s = np.random.default_rng(0).normal(0, 1.2, 18)
    assert "poor_fit" in locate((3, -4, 8), late_s=late_s)["flags"]


def test_a_steep_plane_wave_is_named_a_teleseism_and_not_located(locate):
    event = locate((2000, 0, 5000), 3 * RING, phases="P")
    assert (event["flags"], event.origin) == ("teleseism", "unlocated")
    assert np.isnan(event.latitude)


@pytest.mark.parametrize("vp", [4.9, 6.7])
def test_the_errors_hold_what_wrong_speeds_do(locate, vp):
    event = locate((8, -9, 12), vp=vp)
    assert event.down_km > 1
    assert event.sigmas < 2
    assert event.vp_scale == pytest.approx(vp / 5.8, abs=0.03)


def test_a_detection_that_cannot_be_located_says_so(locate):
    assert "too_few_picks" in locate((3, -4, 8), RING[:3], phases="P")["flags"]
