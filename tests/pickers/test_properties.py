"""What must hold for every picker. `seisbench` needs weights, and has tests of its own."""

from dataclasses import replace

import numpy as np
import pytest
from pickers.quakes import P_S, S_S, TRUE_S, guided, quake, whole

from phasemill.pickers.base import Search
from phasemill.pickers.registry import BUILT_IN, make_picker, picker_class, picker_names

NAMED = [(phase, name) for phase in "PS" for name in picker_names(phase) if name != "seisbench"]
PAPERS = [(phase, name) for phase, name in NAMED if name != "ensemble" and name in BUILT_IN[phase]]
FORMS = [(*named, {}) for named in NAMED] + [(*named, {"published": True}) for named in PAPERS]
TOLERANCE_S = {"P": 0.15, "S": 0.3}

every_picker = pytest.mark.parametrize(("phase", "name"), NAMED)
every_form = pytest.mark.parametrize(
    ("phase", "name", "options"), FORMS, ids=["-".join([p, n, *o]) for p, n, o in FORMS]
)
both_searches = pytest.mark.parametrize("search", [whole, guided])


def times(onset):
    return None if onset is None else [onset.earliest_s, onset.time_s, onset.latest_s]


@every_picker
@both_searches
@pytest.mark.parametrize(
    ("rate_hz", "components"), [(20, 3), (100, 1), (100, 2), (100, 3), (250, 1), (1000, 3)]
)
def test_a_clear_onset_is_found(phase, name, search, rate_hz, components):
    record = quake(1, rate_hz, components)
    onset = make_picker(phase, name).pick(record, search(phase))
    assert onset.time_s == pytest.approx(TRUE_S[phase], abs=TOLERANCE_S[phase])
    assert onset.earliest_s < onset.time_s < onset.latest_s < onset.earliest_s + 1.0
    assert onset.row in record.rows


@every_picker
@pytest.mark.parametrize(
    ("preset", "rate_hz", "stretch"),
    [("micro", 1000, 0.15), ("regional", 40, 2), ("teleseismic", 20, 8)],
)
def test_each_preset_finds_an_event_of_its_scale(phase, name, preset, rate_hz, stretch):
    if (phase, preset) == ("S", "teleseismic"):
        rate_hz, stretch = 5, 30
    record = quake(2, rate_hz, stretch=stretch)
    onset = make_picker(phase, name, preset).pick(record, whole(phase, stretch=stretch))
    assert onset.time_s / stretch == pytest.approx(TRUE_S[phase], abs=TOLERANCE_S[phase])


@every_picker
def test_intervals_hold_the_true_onset(phase, name):
    picker = make_picker(phase, name)
    onsets = [picker.pick(quake(seed, size=20.0), guided(phase)) for seed in range(20)]
    assert sum(o is not None and o.earliest_s <= TRUE_S[phase] <= o.latest_s for o in onsets) >= 16


@every_form
@both_searches
def test_gain_and_sign_do_not_move_a_pick(phase, name, options, search):
    picker = make_picker(phase, name, **options)
    for seed in range(3):
        record = quake(seed)
        expected = times(picker.pick(record, search(phase)))
        assert expected or options
        for gain in (1e-12, -np.random.default_rng(seed).uniform(1, 9), 1e9):
            scaled = replace(record, data=gain * record.data)
            assert times(picker.pick(scaled, search(phase))) == pytest.approx(expected, abs=1e-4)


@every_picker
@both_searches
def test_a_shift_of_the_trace_shifts_the_pick_equally(phase, name, search):
    picker = make_picker(phase, name)
    for seed in range(4):
        record = quake(seed)
        cut_s = np.random.default_rng(seed).integers(1, 300) / record.rate_hz
        before = picker.pick(record, search(phase))
        after = picker.pick(record.cut(cut_s, record.duration_s), search(phase, -cut_s))
        assert after.time_s + cut_s == pytest.approx(before.time_s, abs=0.51 / record.rate_hz)


@every_form
@both_searches
def test_unusable_input_gives_no_pick(phase, name, options, search):
    picker, record = make_picker(phase, name, **options), quake()
    gap_at_onset = record.data.copy()
    gap_at_onset[:, record.index(TRUE_S[phase] - 0.2) : record.index(TRUE_S[phase] + 0.2)] = np.nan
    scattered = np.where(np.random.default_rng(0).random(record.size) < 0.1, np.nan, record.data)
    for data in (
        record.data[:, :0],
        record.data[:, :1],
        record.data[:, 1495:1510],
        np.zeros_like(record.data),
        np.full_like(record.data, 7.3),
        np.full_like(record.data, np.nan),
        gap_at_onset,
        scattered,
    ):
        assert picker.pick(replace(record, data=data), search(phase)) is None
        assert picker.pick(replace(record, data=data), Search()) is None
        picker.curves(replace(record, data=data), search(phase))


@every_form
@pytest.mark.filterwarnings("error")
def test_odd_input_never_crashes_or_gives_a_pick_outside_the_search(phase, name, options):
    rng = np.random.default_rng(7)
    for trial in range(40):
        preset = rng.choice(["local", "local", "micro", "regional", "teleseismic"])
        record = quake(trial, rng.choice([20, 100]), rng.integers(1, 4), duration_s=22.0)
        start_s = rng.uniform(5, 17)
        record = record.cut(start_s, start_s + rng.exponential(5))
        if trial % 4 == 0:
            record.data[:, : record.size // 2] = 500.0
        if trial % 5 == 0:
            record = replace(record, data=np.round(record.data / 40))
        low_s, high_s = np.sort(rng.uniform(-1, record.duration_s + 1, 2))
        p_s = rng.uniform(-1, record.duration_s) if phase == "S" and trial % 3 else None
        search = Search(low_s, high_s, low_s, 0.5, p_s, 40.0) if trial % 2 else Search(p_s=p_s)
        picker = make_picker(phase, name, preset, **options)
        onset = picker.pick(record, search)
        assert all(len(curve) == record.size for curve in picker.curves(record, search).values())
        if onset is not None:
            slack_s = 1 / record.rate_hz
            assert 0 < onset.time_s < record.duration_s
            assert search.start_s - slack_s <= onset.time_s <= search.end_s + slack_s
            assert onset.earliest_s <= onset.time_s <= onset.latest_s


@every_picker
def test_a_gap_before_the_search_does_not_spoil_the_pick(phase, name):
    record = quake()
    record.data[:, 700:800] = np.nan
    onset = make_picker(phase, name).pick(record, guided(phase))
    assert onset.time_s == pytest.approx(TRUE_S[phase], abs=TOLERANCE_S[phase])


@every_picker
def test_a_predicted_time_in_noise_is_seldom_picked(phase, name):
    picker = make_picker(phase, name)
    onsets = [picker.pick(quake(seed, size=0.0), guided(phase)) for seed in range(20)]
    assert sum(onset is not None and not onset.probability < 0.5 for onset in onsets) <= 2


@every_picker
def test_curves_cover_the_onset(phase, name):
    record = quake()
    curves = make_picker(phase, name).curves(record, guided(phase))
    assert all(len(curve) == record.size for curve in curves.values())
    assert any(np.isfinite(curve[record.index(TRUE_S[phase])]) for curve in curves.values())


@pytest.mark.parametrize("name", [name for phase, name in NAMED if phase == "S"])
@both_searches
def test_a_clipped_trace_gets_no_s(name, search):
    record = quake()
    clipped = np.abs(record.data - 500).max(axis=0) > 60
    record = replace(record, data=np.clip(record.data, 440, 560), clipped=clipped)
    assert make_picker("S", name).pick(record, search("S")) is None


@pytest.mark.parametrize("name", [name for phase, name in PAPERS if phase == "S"])
def test_s_is_found_without_a_p_time(name):
    assert make_picker("S", name).pick(quake(), Search()).time_s == pytest.approx(S_S, abs=0.3)


@pytest.mark.parametrize("name", [name for phase, name in PAPERS if phase == "P"])
def test_the_default_passes_over_a_small_earlier_event(name):
    record = quake(duration_s=25.0)
    record.data[:, :1000] = quake(5, size=8.0).data[:, 900:1900]
    record.data[:, 800:1000] = quake(6, size=0.0).data[:, :200]
    assert make_picker("P", name).pick(record, Search()).time_s == pytest.approx(P_S, abs=0.15)


@every_picker
def test_settings_are_documented(phase, name):
    kind = picker_class(phase, name)
    assert kind.__doc__
    assert [field for field, info in kind.model_fields.items() if not info.description] == []
