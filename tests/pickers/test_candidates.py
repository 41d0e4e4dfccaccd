"""What a predicted time gives the methods from the literature, and the classical chain."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from obspy.signal.invsim import paz_2_amplitude_value_of_freq_resp
from pickers.quakes import P_S, S_S, arrival, guided, quake, single
from scipy import signal

from phasemill.dsp.butterworth import design, lowpass_delay_s
from phasemill.dsp.wood_anderson import wood_anderson_shape
from phasemill.pickers.base import Onset, Search
from phasemill.pickers.candidates import merged
from phasemill.pickers.registry import BUILT_IN, make_picker

CONFIGS = Path(__file__).parents[2] / "config"
every_p_method = pytest.mark.parametrize(
    "name", [name for name in BUILT_IN["P"] if name not in ("ensemble", "seisbench")]
)
TIME_S = np.arange(3000) / 100


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize(("high_hz", "rate_hz"), [(8, 100), (30, 100), (2, 20)])
def test_the_delay_is_the_filters_group_delay(high_hz, rate_hz, order):
    transfer = signal.sos2tf(design(0, high_hz, rate_hz, order))
    samples = signal.group_delay(transfer, [high_hz / 100], fs=rate_hz)[1][0]
    assert lowpass_delay_s(high_hz, rate_hz, order) == pytest.approx(samples / rate_hz, rel=1e-3)


def test_a_low_band_does_not_make_a_pick_late():
    picker, rng = (
        make_picker("P", "aic", band_hz=(1, 4), split_band=False),
        np.random.default_rng(0),
    )
    records = [
        single(6 * arrival(rng, TIME_S, P_S, 2, 2) + rng.normal(size=3000)) for _ in range(9)
    ]
    late_s, error_s = (
        np.median([picker.pick(record, search).time_s - P_S for record in records])
        for search in (replace(guided("P"), expected_s=None), guided("P"))
    )
    assert abs(error_s) < late_s / 2


@every_p_method
def test_the_prediction_chooses_the_onset_but_does_not_move_it(name):
    rng = np.random.default_rng(0)
    trace = 25 * arrival(rng, TIME_S, 14, 6, 0.6) + 40 * arrival(rng, TIME_S, 18, 6, 0.6)
    record, picker = single(trace + rng.normal(size=len(trace))), make_picker("P", name)
    for true_s in 14, 18:
        early, late = (picker.pick(record, Search(12, 20, true_s + s, 0.25)) for s in (-0.2, 0.2))
        assert early.time_s == late.time_s == pytest.approx(true_s, abs=0.1)


def test_an_onset_above_the_band_is_found_by_splitting_it():
    rng = np.random.default_rng(0)
    hum = signal.sosfilt(design(2, 6, 100, 4), 30 * rng.normal(size=len(TIME_S)))
    record = single(hum + 15 * arrival(rng, TIME_S, P_S, 28, 1.0))
    assert make_picker("P", "aic").pick(record, guided("P")).time_s == pytest.approx(P_S, abs=0.05)
    assert make_picker("P", "aic", split_band=False).pick(record, guided("P")) is None


def test_a_clearer_onset_is_more_probable_and_a_published_one_has_no_probability():
    faint, plain = (make_picker("P", "aic").pick(quake(size=s), guided("P")) for s in (1.6, 30))
    assert faint.probability < 0.8 < 0.99 < plain.probability
    assert np.isnan(make_picker("P", "aic", published=True).pick(quake(), guided("P")).probability)


def test_a_band_that_disagrees_is_left_out():
    onsets = [Onset(t, t - 0.1, t + 0.05) for t in (10.0, 10.04, 10.6)]
    assert merged(onsets, [3.0, 1.0, 2.0], 0.25).time_s == pytest.approx(10.01)


def test_clipping_after_the_onset_leaves_a_predicted_s():
    record = quake()
    record = replace(record, clipped=np.arange(record.size) == record.index(S_S + 0.8))
    assert make_picker("S", "diehl").pick(record, guided("S")).time_s == pytest.approx(S_S, abs=0.1)


def test_the_smoothed_aic_passes_over_a_narrow_dip():
    picker = make_picker("P", "kurtosis")
    window = picker.window(quake(), Search())
    aic = np.abs(np.arange(400.0) - 300)
    aic[[100, 304]] = -20, -5
    assert picker.first_onset(window, aic, 1000) == 1304
    assert "smoothed AIC" in picker.functions(window)


@pytest.mark.parametrize("accelerometer", [False, True])
def test_the_wood_anderson_filter_has_the_instruments_shape(accelerometer):
    poles = [-5.49779 - 5.60886j, -5.49779 + 5.60886j]
    paz = {"poles": poles, "zeros": [] if accelerometer else [0j], "gain": 1.0}
    gains = [
        wood_anderson_shape(np.sin(2 * np.pi * hz * TIME_S), 100, accelerometer)[1000:].std()
        / paz_2_amplitude_value_of_freq_resp(paz, hz)
        for hz in (0.2, 1.25, 5.0)
    ]
    assert gains == pytest.approx([gains[0]] * 3, rel=0.03)


def test_published_diehl_reads_the_wood_anderson_trace():
    record, search = quake(), guided("S")
    picker = make_picker("S", "diehl", published=True)
    window = picker.window(record, search)
    raw = make_picker("S", "diehl").window(record, search)
    assert window.filtered(picker.band_hz)[1] == pytest.approx(
        wood_anderson_shape(raw.data[1], 100)
    )
    assert picker.pick(record, search).time_s == pytest.approx(S_S, abs=0.2)


def test_the_demos_scenario_is_the_classical_chain():
    demo, chain = (
        yaml.safe_load((CONFIGS / f"{n}.yaml").read_text()) for n in ("config", "classical")
    )
    assert demo["scenarios"]["classical"] == chain
