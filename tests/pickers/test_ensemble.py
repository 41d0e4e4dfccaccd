"""What the default pickers do beyond what every picker must."""

from dataclasses import replace

import numpy as np
import pytest
from pickers.quakes import P_S, S_S, TRUE_S, guided, quake, single, whole

from phasemill.pickers.base import Search
from phasemill.pickers.ensemble import scan
from phasemill.pickers.ensemble.bands import split_bands
from phasemill.pickers.ensemble.features import Features
from phasemill.pickers.ensemble.picker import _support_from_s
from phasemill.pickers.ensemble.prominence import log_prominence
from phasemill.pickers.ensemble.timing import aic_shift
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
    records = (quake(seed, size=1 + seed / 100).cut(0, S_S - 0.5) for seed in range(200))
    record = next(r for r in records if (p := lenient.pick(r, Search())) and p.probability < 0.5)
    assert default.pick(record, Search()) is None
    assert default.pick(record, guided("P")) is not None


def test_a_faint_p_is_more_credible_if_an_s_follows_it():
    picker, record = make_picker("P", "ensemble", min_probability=1e-6), quake(size=2.0)
    with_s, without = (_support_from_s(r, P_S, 1.0) for r in (record, record.cut(0, S_S - 0.5)))
    assert without < 0 < 1 < with_s
    assert picker.pick(record, Search()).time_s == pytest.approx(P_S, abs=0.2)


def test_a_p_is_found_in_the_coda_of_a_larger_and_slower_event():
    picker, errors_s = make_picker("P", "ensemble"), []
    for seed in range(10):
        record, larger = quake(seed), quake(seed + 50, size=300, stretch=3)
        first = larger.index(3 * S_S + 3 - P_S)
        mixed = replace(record, data=record.data + larger.data[:, first : first + record.size])
        onset = picker.pick(mixed, guided("P"))
        errors_s.append(abs(onset.time_s - P_S) if onset else np.inf)
    assert np.sum(np.array(errors_s) < 0.1) >= 8


@pytest.mark.parametrize("beyond_s", [0.1, 0.2, 0.3])
def test_a_plain_onset_just_past_the_search_gives_no_pick_within_it(beyond_s):
    picker, end_s = make_picker("P", "ensemble"), P_S - beyond_s
    search = Search(end_s - 1.3, end_s, end_s - 0.65, 0.18, detected=True)
    picks = [picker.pick(quake(seed, size=40), search) for seed in range(20)]
    assert sum(pick is not None for pick in picks) <= 4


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


@pytest.mark.parametrize(
    ("earlier", "later", "log_odds"),
    [(1.0, 1.0, -3.0), (1.0, np.exp(0.5), 0.0), (1.0, 30.0, 3.0), (30.0, 30.0, -3.0), (30, 2, -6)],
)
def test_an_onset_is_judged_against_the_loudest_second_before_it(earlier, later, log_odds):
    time_s = np.arange(4000) / 100
    size = np.interp(time_s, [5, 6, 9, 10, 25, 26], [1, earlier, earlier, 1, 1, later])
    tones = sum(np.sin(2 * np.pi * hz * time_s) for hz in (2, 6, 14, 30))
    bands = split_bands(single(size * tones), [0], 1.0, None)
    assert log_prominence(bands, 2500) == pytest.approx(log_odds, abs=0.2)


def test_an_onset_with_too_little_before_it_is_neither_helped_nor_harmed():
    assert log_prominence(split_bands(quake(), [0, 1, 2], 1.0, None), 90) == 0


@pytest.mark.parametrize("index", [99, 100, 101, 102])
def test_the_aic_moves_a_pick_to_within_a_sample_of_the_onset(index):
    after = np.maximum(np.arange(200) - 99.5, 0)
    trace = 20 * np.sin(1.2 * after) + np.random.default_rng(0).normal(size=200)
    assert index + aic_shift(trace, index) == pytest.approx(99.5, abs=0.8)
    trace[90] = np.nan
    assert aic_shift(trace, index) == 0


@pytest.mark.parametrize(
    "search", [Search(), Search(58, 63, 60.5, 1.0)], ids=["alone", "predicted"]
)
def test_a_slow_record_s_p_is_timed_within_a_sample_and_alike_whatever_its_size(search):
    picker, errors_s = make_picker("P", "ensemble"), []
    for seed in range(10):
        record = quake(seed, size=3000 if seed % 2 else 15, stretch=4)
        slow = replace(record, data=record.data[:, seed::10], rate_hz=10.0)
        onset = picker.pick(slow, search)
        assert onset.earliest_s < onset.time_s < onset.latest_s
        errors_s.append(onset.time_s + seed / 100 - 4 * P_S)
    assert np.abs(errors_s).mean() < 0.1
    assert np.mean(errors_s[::2]) == pytest.approx(np.mean(errors_s[1::2]), abs=0.04)
