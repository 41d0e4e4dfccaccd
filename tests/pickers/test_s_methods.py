"""Each S picker's parts, on motion whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from pickers.quakes import P_S, S_S, guided, quake, whole
from scipy import signal

from phasemill.dsp.autoregression import fit
from phasemill.pickers import cichowicz, diehl, wang_teng
from phasemill.pickers.ar_aic import ar_aic
from phasemill.pickers.registry import make_picker

WAVE = np.sin(2 * np.pi * np.arange(300) / 21)


@pytest.mark.parametrize(
    ("direction", "deflection", "share"),
    [((1, 0, 0), 0.0, 0.0), ((0, 0.6, 0.8), 1.0, 1.0), ((1, 1, 0), 0.5, 0.5)],
)
def test_measures_of_linear_motion(direction, deflection, share):
    measures = cichowicz.shear_measures(np.outer(direction, WAVE), 21)
    assert measures["deflection"][150] == pytest.approx(deflection, abs=1e-6)
    assert measures["rectilinearity"][150] == pytest.approx(1.0)
    assert measures["transverse share"][150] == pytest.approx(share)
    assert cichowicz.shear_function(measures)[150] == pytest.approx((deflection * share) ** 2)


def test_circular_motion_across_the_ray_is_no_s():
    circle = np.array([0 * WAVE, WAVE, np.cos(2 * np.pi * np.arange(300) / 21)])
    cf = cichowicz.shear_function(cichowicz.shear_measures(circle, 21))
    assert cf[150] == pytest.approx(0.25**2)


def test_dominant_period():
    assert cichowicz.dominant_period(WAVE[None]) == pytest.approx(21, rel=0.02)


def turning_motion():
    """Motion of constant size that turns across the ray at the S."""
    record = quake(size=0.0)
    time_s = np.arange(record.size) / record.rate_hz
    wave = 40 * np.sin(2 * np.pi * 5 * (time_s - P_S)) * (time_s >= P_S)
    record.data[:] += np.outer([0.8, 0.6, 0], wave * (time_s < S_S))
    record.data[:] += np.outer([-0.6, 0.8, 0], wave * (time_s >= S_S) * (time_s < 20))
    return record


@pytest.mark.parametrize("published", [False, True])
def test_cichowicz_finds_a_turn_in_direction_without_a_change_in_size(published):
    picker = make_picker("S", "cichowicz", published=published, min_snr=0.0)
    assert picker.pick(turning_motion(), guided("S")).time_s == pytest.approx(S_S, abs=0.25)


def test_published_cichowicz_needs_more_than_one_component():
    assert (
        make_picker("S", "cichowicz", published=True).pick(quake(components=1), whole("S")) is None
    )


def test_a_detector_reads_the_first_lasting_crossing_and_the_minimum_before_it():
    cf = np.array([1, 9, 1, 2, 0.5, 1, 3, 6, 8, 9, 9])
    assert diehl.read_detector(cf, 5.0, 3) == (4, 7)
    assert diehl.read_detector(cf, 10.0, 3) is None


def test_diehls_ratio_is_the_product_over_the_horizontals():
    picker, record = make_picker("S", "diehl"), quake()
    window = picker.window(record, whole("S"))
    data, i = window.filtered(picker.band_hz), window.index(S_S + 0.1)
    sta, lta = (
        (data[1:, i - 19 : i + 1] ** 2).mean(axis=1),
        (data[1:, i - 200 : i] ** 2).mean(axis=1),
    )
    assert picker.horizontal_ratio(window, data)[i] == pytest.approx(np.prod(sta / lta))


def test_each_of_diehls_detectors_sees_the_s():
    picker, record = make_picker("S", "diehl"), quake()
    window = picker.window(record, whole("S"))
    span, _, readings, aics = picker.evidence(window, window.filtered(picker.band_hz))
    assert set(aics) == {"N", "E", "E+N", "Q", "T"}
    assert len(readings) == 2
    for index in [*(np.argmin(aic) for aic in aics.values()), *(r.latest for r in readings)]:
        assert window.time_s(span.start + index) == pytest.approx(S_S, abs=0.15)


def test_published_diehl_picks_the_middle_of_an_interval_that_holds_the_s():
    onset = make_picker("S", "diehl", published=True).pick(quake(), whole("S"))
    assert onset.earliest_s <= S_S <= onset.latest_s
    assert onset.time_s == pytest.approx((onset.earliest_s + onset.latest_s) / 2, abs=0.1)


def test_a_back_azimuth_is_ignored_when_the_horizontals_are_not_oriented():
    picker, record = make_picker("S", "diehl"), quake()
    wrong = replace(whole("S"), back_azimuth_deg=100.0)
    plain = picker.curves(record, whole("S"))["AR-AIC T"]
    ignored = picker.curves(replace(record, oriented=False), wrong)["AR-AIC T"]
    assert np.array_equal(ignored, plain, equal_nan=True)
    assert not np.array_equal(picker.curves(record, wrong)["AR-AIC T"], plain, equal_nan=True)


def test_several_components_show_a_change_that_none_shows_alone():
    x = np.random.default_rng(0).normal(size=(2, 800))
    x[1, 400:] = 0.98 * x[0, 400:] + 0.2 * x[1, 400:]  # the same variance, but correlated
    spans = slice(0, 800), slice(0, 300), slice(500, 800)
    together = ar_aic(x, *spans, 2)
    assert np.argmin(together) == pytest.approx(400, abs=5)
    assert np.ptp(together) > 10 * np.ptp(ar_aic(x[1:], *spans, 2))


def test_the_ar_feature_is_the_distance_between_two_fitted_models():
    rng = np.random.default_rng(0)
    before, after = (
        signal.lfilter([1], a, rng.normal(size=3000)) for a in ([1, -1.2, 0.6], [1, -0.3, 0.2])
    )
    expected = np.linalg.norm(fit(before[None], 2) - fit(after[None], 2))
    change = wang_teng.ar2_change(np.append(before, after)[None], 1, 3000)
    assert change[3000] == pytest.approx(expected, abs=0.01)


def test_wang_tengs_polarization_features():
    picker = make_picker("S", "wang_teng")
    window = picker.window(quake(), whole("S"))
    angle = np.arange(window.size) / 3
    flat = picker.features(window, np.array([0 * angle, np.sin(angle), np.cos(angle)]))
    upright = picker.features(window, np.array([np.sin(angle), np.cos(angle), 0 * angle]))
    assert (flat["horizontal share"][300], flat["short axis"][300]) == pytest.approx(
        (1, 0), abs=1e-6
    )
    assert (upright["horizontal share"][300], upright["short axis"][300]) == pytest.approx(
        (0.5, 1), abs=0.05
    )


def test_a_subnet_answers_as_scikit_learn_does():
    from sklearn.neural_network import MLPClassifier

    inputs = np.random.default_rng(0).normal(size=(60, 5))
    network = MLPClassifier((3,), activation="tanh", solver="lbfgs", tol=0.01, random_state=0)
    network.fit(inputs, inputs[:, 0] > 0)
    (hidden, output), biases = network.coefs_, network.intercepts_
    subnet = wang_teng.Subnet(hidden, biases[0], output[:, 0], biases[1])
    assert subnet.answer(inputs) == pytest.approx(network.predict_proba(inputs)[:, 1])


def test_the_decision_unit_adds_four_answers_and_needs_more_than_its_threshold():
    picker, record = make_picker("S", "wang_teng"), quake()
    curves = picker.curves(record, whole("S"))
    at = record.index(picker.pick(record, whole("S")).time_s)
    total = curves["sum"][at]
    assert total == pytest.approx(sum(curves[name][at] for name in wang_teng.FEATURES))
    assert make_picker("S", "wang_teng", threshold=total + 0.01).pick(record, whole("S")) is None
    assert make_picker("S", "wang_teng", published=True).threshold == 3
