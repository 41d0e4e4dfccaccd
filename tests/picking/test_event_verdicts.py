"""Verdicts on a detection whose picks fit a hypocentre exactly."""

import numpy as np
import pytest
from generated_kit import MAP, START, Generated, ring, uniform_model

from phasemill.core.record import Site
from phasemill.detect.settings import DetectSettings
from phasemill.picking.event_verdicts import event_verdict
from phasemill.quality.settings import QualitySettings


@pytest.mark.parametrize(
    ("score", "probability", "snr", "verdict"),
    [
        (11.0, 0.7, 1.5, "chance"),
        (11.0, 0.9, 1.5, ""),
        (11.0, 0.7, 2.5, ""),
        (11.0, np.nan, 1.5, ""),
        (13.0, 0.7, 1.5, ""),
    ],
)
def test_a_weak_detection_needs_one_pick_that_stands_out(
    tmp_path, score, probability, snr, verdict
):
    network = Generated(ring(6, 20.0), np.array([[1.0, -1.0, 8.0, 0.0]]), 5.8)
    network.write_tables(tmp_path)
    sites = [Site("GN", f"G{i:02}") for i in range(6)]
    picks = [
        site._asdict()
        | {"location": "", "channel": "HHZ", "phase": phase, "probability": 0.7, "snr": 1.5}
        | {"time": time, "earliest": time - 0.1, "latest": time + 0.1}
        | {"rejected": "", "weight": 2, "picker": "ensemble"}
        for phase in "PS"
        for site, time in zip(sites, START + network.arrivals_s(phase)[0], strict=True)
    ]
    picks[0] |= {"probability": probability, "snr": snr}
    longitude, latitude = MAP(0, 0, inverse=True)
    event = {"time": START, "depth_km": 8.0, "score": score, "origin": "located"}
    event |= {"latitude": latitude, "longitude": longitude, "horizontal_error_km": np.nan}
    settings = QualitySettings(), DetectSettings()
    assert event_verdict(uniform_model(tmp_path), *settings, (event, picks, sites)) == verdict
