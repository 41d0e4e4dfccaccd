"""What the default pickers do beyond what every picker must."""

from dataclasses import replace

import numpy as np
import pytest
from pickers.quakes import P_S, S_S, TRUE_S, guided, quake, whole

from phasemill.pickers.base import Search
from phasemill.pickers.ensemble import scan
from phasemill.pickers.ensemble.features import Features
from phasemill.pickers.registry import make_picker


@pytest.mark.parametrize("phase", "PS")
@pytest.mark.parametrize("size", [4.0, 30.0, 3000.0])
def test_the_coarse_scan_gives_the_pick_of_a_full_one_from_far_fewer_trials(
    phase, size, monkeypatch
):
    asked, at = [], Features.at
    monkeypatch.setattr(
        Features, "at", lambda self, bins: asked.append(len(bins)) or at(self, bins)
    )
    picker, record = make_picker(phase, "ensemble"), quake(size=size)
    coarse, trials = picker.pick(record, whole(phase)), sum(asked)
    monkeypatch.setattr(scan, "COARSE_S", 0.01)
    full = picker.pick(record, whole(phase))
    assert coarse.time_s == pytest.approx(full.time_s, abs=0.005)
    assert coarse.probability == pytest.approx(full.probability, abs=0.02)
    assert trials < 0.4 * (sum(asked) - trials)


@pytest.mark.parametrize("phase", "PS")
def test_a_record_of_ten_samples_a_second_is_picked_within_a_sample_or_so(phase):
    picker = make_picker(phase, "ensemble")
    records = [quake(seed, 10.0, stretch=2.5) for seed in range(7)]
    times_s = [picker.pick(record, whole(phase, stretch=2.5)).time_s for record in records]
    assert np.median(times_s) == pytest.approx(2.5 * TRUE_S[phase], abs=0.15)


def test_a_teleseism_has_no_s_in_the_coda_of_its_p_unless_one_is_predicted():
    record, p_s, s_s = quake(2, 20.0, stretch=8), 8 * P_S, 8 * S_S
    record = record.cut(0, p_s + 55)
    picker = make_picker("S", "ensemble", "teleseismic")
    assert picker.pick(record, Search(p_s=p_s)) is None
    predicted = picker.pick(record, Search(s_s - 8, s_s + 8, s_s, 3.0, p_s))
    assert predicted.time_s == pytest.approx(s_s, abs=2)


def test_a_doubtful_p_needs_a_prediction_or_a_threshold_that_the_user_has_set():
    default = make_picker("P", "ensemble")
    lenient = make_picker("P", "ensemble", min_probability=0.3)
    records = (quake(seed, size=1.5).cut(0, S_S - 0.5) for seed in range(200))
    record = next(r for r in records if (p := lenient.pick(r, Search())) and p.probability < 0.5)
    assert default.pick(record, Search()) is None
    assert default.pick(record, guided("P")) is not None


def test_a_detected_event_gets_fainter_picks_unless_the_user_sets_a_threshold():
    default, strict = (
        make_picker("P", "ensemble"),
        make_picker("P", "ensemble", min_probability=0.3),
    )
    detected = replace(guided("P"), detected=True)
    records = (quake(seed, size=0.8).cut(0, S_S - 0.5) for seed in range(400))
    record = next(r for r in records if (p := default.pick(r, detected)) and p.probability < 0.3)
    assert default.pick(record, guided("P")) is None
    assert strict.pick(record, detected) is None
