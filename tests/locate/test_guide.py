"""The hypocentre that guides the next search, and which picks may steer it."""

import numpy as np
import pytest
from generated_kit import MAP, START, Generated, ring, uniform_model

from phasemill.core.record import Site
from phasemill.locate.geometry import EventGeometry

STATIONS_KM = np.vstack([[0.0, 0.0, 0.0], ring(5, 25.0)])
TRUE_DEPTH_KM = 5.0


@pytest.fixture
def guided_depth_km(tmp_path):
    def depth_km(nearest_probability, others_probability):
        """The P at the nearest station is late, as if from deeper. The others are exact."""
        network = Generated(STATIONS_KM, np.array([[1.0, -1.0, TRUE_DEPTH_KM, 0.0]]), 5.8)
        network.write_tables(tmp_path)
        times = START + network.arrivals_s("P")[0]
        times[0] += 0.6
        sites = [Site("GN", f"G{i:02}") for i in range(len(times))]
        picks = [
            site._asdict()
            | {"location": "", "channel": "HHZ", "phase": "P", "probability": others_probability}
            | {"time": time, "earliest": time - 0.04, "latest": time + 0.04}
            for site, time in zip(sites, times, strict=True)
        ]
        picks[0]["probability"] = nearest_probability
        longitude, latitude = MAP(0, 0, inverse=True)
        event = {"time": START, "depth_km": TRUE_DEPTH_KM, "score": 20.0}
        event |= {"latitude": latitude, "longitude": longitude, "horizontal_error_km": np.nan}
        model = uniform_model(tmp_path)
        return EventGeometry(model, event, sites, []).guide(picks).source[2]

    return depth_km


def test_a_doubtful_pick_does_not_steer_the_next_search(guided_depth_km):
    assert guided_depth_km(0.3, 0.9) == pytest.approx(TRUE_DEPTH_KM, abs=0.3)


@pytest.mark.parametrize(
    "probabilities",
    [(0.9, 0.9), (0.3, 0.3), (np.nan, np.nan)],
    ids=["likely", "none is better", "no probability"],
)
def test_other_picks_do(guided_depth_km, probabilities):
    assert guided_depth_km(*probabilities) > TRUE_DEPTH_KM + 1
