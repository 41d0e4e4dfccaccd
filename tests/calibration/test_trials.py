"""How the parts of a calibration are judged, and how the result is told."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from phasemill.calibration.calibrate import Outcome
from phasemill.calibration.class_fit import class_losses
from phasemill.calibration.replay import Catalog
from phasemill.calibration.trials import Examiner, Trial, finding
from phasemill.calibration.verdict import trial_line, verdict
from phasemill.core.tables import EVENTS, PICKS, conform
from phasemill.core.velocity import DEFAULT_MODEL
from phasemill.quality.calibration import Calibration
from phasemill.quality.settings import QualitySettings


def test_chance_seldom_passes_for_a_gain_and_a_real_one_does():
    random, before = np.random.default_rng(0), pd.Series(np.full(12, 5.0))
    chance = [finding(before, before + random.normal(0, 1, 12)) for _ in range(400)]
    real = [finding(before, before + random.normal(1.5, 1, 12)) for _ in range(100)]
    assert chance.count("better") < 20 > chance.count("worse")
    assert real.count("better") > 95


@pytest.mark.parametrize("gains", [[0.01] * 9, [40] + [0] * 8, [4]], ids=["tiny", "lone", "one"])
def test_a_tiny_or_lone_gain_is_none(gains):
    before = pd.Series(np.full(len(gains), 5.0))
    assert finding(before, before + gains) == "same"


def study(scatter_s, stations=10, north_deg=0.0, late_s=0.0):
    """Twenty events whose residuals, epicentres and pick times are as told."""
    random, ids = np.random.default_rng(stations), [f"e{i}" for i in range(20)]
    place = {"latitude": 45 + north_deg, "longitude": 10.0, "origin": "located"}
    events = conform([{"event_id": i, "rms_s": scatter_s} | place for i in ids], EVENTS)
    rows = [
        {"event_id": i, "station": f"S{station}", "phase": "P", "time": 100.0 * number + late_s}
        | {"residual_s": random.normal(0, scatter_s)}
        for number, i in enumerate(ids)
        for station in range(stations)
    ]
    found = Catalog(events, conform(rows, PICKS))
    config = SimpleNamespace(quality=QualitySettings())
    return SimpleNamespace(config=config, result=lambda stage=None: found)


@pytest.mark.parametrize(
    ("new", "measure", "found"),
    [
        (study(0.05, north_deg=0.01), "residuals", "better"),
        (study(0.0, stations=5, north_deg=0.01), "residuals", "worse"),
        (study(0.05, north_deg=0.03), "epicentres", "worse"),
        (study(0.05, north_deg=0.01, late_s=0.2), "reference_picks", "worse"),
    ],
    ids=["smaller residuals", "by losing picks", "by moving events", "by moving picks"],
)
def test_smaller_residuals_count_only_if_nothing_else_is_lost(new, measure, found):
    old = study(0.3, north_deg=0.01)
    trial = Examiner(old, study(0).result()).compare("delays", "residuals", old, new, "")
    assert (trial.measure, trial.finding) == (measure, found)


def test_the_best_class_is_the_tightest_that_holds_nine_picks_in_ten():
    errors_s, bounds_s = np.random.default_rng(1).normal(0.3, 0.11, 2000), (0.05, 0.1, 0.2, 0.4)
    losses = [
        class_losses(pd.DataFrame({"error_s": errors_s, "weight": weight}), bounds_s).mean()
        for weight in range(5)
    ]
    assert np.argmin(losses) == 2


BETTER = Trial("model and delays", "residuals", 0.31, 0.11, "better", "delays")
SAME = Trial("delays", "residuals", 0.2, 0.19, "same")
UNTESTED = Trial("model", reason="too few events are located")


def outcome(trials, kept=(), events=30, model=None):
    before, after = ({"events": {"rms_s": rms_s}} for rms_s in (0.31, 0.11))
    ids = list(map(str, range(events)))
    return Outcome(Calibration(model=model), trials, list(kept), {}, ids, ids, 0, before, after)


def test_the_verdict_recommends_what_was_kept_and_nothing_else():
    words = verdict(outcome([BETTER], [BETTER.part, "P classes"], model=DEFAULT_MODEL))
    assert words.startswith("Use this calibration.")
    assert "velocity model with station delays and P classes tested better" in words
    assert "from 0.31 to 0.11 s" in words
    assert "takes the place of the config's" in words
    assert "model" not in verdict(outcome([SAME], ["settings"]))


def test_the_verdict_when_nothing_helps():
    assert verdict(outcome([SAME, UNTESTED])).endswith("so keep it as it is.")
    assert "With only 4 events" in verdict(outcome([SAME], events=4))
    assert verdict(outcome([UNTESTED])).startswith("Nothing could be fitted")


def test_each_trial_is_told():
    assert trial_line(BETTER) == "better (against delays): median RMS residual 0.310 -> 0.110 s"
    assert trial_line(SAME).startswith("no clear gain: ")
    assert trial_line(UNTESTED) == "not tested: too few events are located"
