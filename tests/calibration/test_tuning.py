import numpy as np
import pandas as pd
import pytest

from phasemill.calibration import tuning
from phasemill.config.model import Config
from phasemill.pickers.registry import make_picker, picker_names
from phasemill.quality.settings import QualitySettings

BAND, ORDER = ("pick_p", "options", "band_hz"), ("pick_p", "options", "order")


def test_the_search_climbs_to_a_known_best_and_leaves_the_rest():
    usual = {BAND: [2.0, 20.0], ORDER: 8, ("a", "idle_s"): 1.0, ("a", "on"): True, ("a", "x"): None}

    def score(changes):
        values = usual | changes
        misses = np.log([values[BAND][0] / 4.5, values[BAND][1] / 20, values[ORDER] / 5])
        return np.full(20, -np.abs(misses).sum())

    assert tuning.search(usual, score) == {BAND: [4.5, 20.0], ORDER: 5}


def test_the_search_stops_at_a_settings_bound():
    def score(changes):
        order = changes.get(ORDER, 8)
        return np.full(20, float(order)) if order <= 12 else None

    assert tuning.search({ORDER: 8}, score) == {ORDER: 12}


def test_chance_seldom_passes_for_a_gain_nor_does_one_event():
    gains = np.random.default_rng(0).normal(size=(2000, 30))
    assert np.mean([tuning.helps(row) for row in gains]) < 0.04
    assert np.mean([tuning.helps(row + 1) for row in gains]) > 0.95
    assert not tuning.helps(np.array([50.0, 0, 0, 0, 0]))


def test_a_wrong_pick_is_worse_than_none():
    pairs = pd.DataFrame({"phase_ref": list("PPSPP"), "error_s": [0, 0.1, -0.2, np.nan, 1.0]})
    expected = [1, np.exp(-0.5), np.exp(-0.5), 0, -1]
    assert list(tuning.merits(pairs, QualitySettings())) == pytest.approx(expected)


@pytest.mark.parametrize(("phase", "name"), [(p, n) for p in "PS" for n in picker_names(p)])
def test_every_pickers_settings_can_be_searched_and_given_back(phase, name):
    section = f"pick_{phase.lower()}"
    config = Config(waveforms=".", **{section: {"picker": name}})
    values = tuning.tunable(config, {section: {"max_window_s": 4}})
    written = tuning.nested(values, config)[section]
    assert "max_window_s" not in written
    # An unset threshold is searched from the value that it stands for, here for detected events.
    usual = make_picker(phase, name, **({"min_probability": 0.2} if name == "ensemble" else {}))
    assert make_picker(phase, written["picker"], **written["options"]) == usual


def test_for_given_events_the_threshold_is_searched_from_the_one_that_they_get():
    values = tuning.tunable(Config(waveforms=".", catalog="events.csv"), {})
    assert values["pick_p", "options", "min_probability"] == 0.3
