"""The Wadati test and the default classes. The jackknife is tested with the locator."""

import math

import numpy as np
import pytest

from phasemill.quality.calibration import ClassModel
from phasemill.quality.classes import fitted_weight, predictors, weight_of
from phasemill.quality.settings import QualitySettings
from phasemill.quality.wadati import wadati_line, wadati_sigmas

SETTINGS = QualitySettings()
TRAVEL_S = np.array([1.2, 1.9, 2.3, 3.1, 4.4, 5.0, 6.8, 7.7, 9.5])


@pytest.mark.parametrize("vp_vs", [1.6, 1.73, 2.1])
def test_wrong_s_times_stand_out_and_do_not_tilt_the_line(vp_vs):
    wrong_s = np.array([0, 0, 0.9, 0, 0, 0, 0, -1.5, -2.0])
    p_s, s_s = 40 + TRAVEL_S, 40 + vp_vs * TRAVEL_S + wrong_s
    found, offsets_s = wadati_line(p_s, s_s)
    assert found == pytest.approx(vp_vs)
    assert offsets_s == pytest.approx(wrong_s, abs=1e-9)
    assert wadati_sigmas(p_s, s_s, np.full(9, 0.1)) == pytest.approx(np.abs(wrong_s) / 0.1)


@pytest.mark.parametrize(("scatter_s", "most"), [(0.1, 0.02), (0.4, 0.08)])
def test_ordinary_scatter_is_seldom_rejected_even_if_understated(scatter_s, most):
    noise_s = np.random.default_rng(0).normal(0, scatter_s, (200, 9))
    sigmas = [wadati_sigmas(TRAVEL_S, 1.73 * TRAVEL_S + row, np.full(9, 0.1)) for row in noise_s]
    assert (np.array(sigmas) > SETTINGS.wadati_sigmas).mean() < most


def test_three_pairs_convict_nobody_and_equal_distances_still_do():
    assert not wadati_sigmas(TRAVEL_S[:3], np.array([2.0, 9.0, 4.0]), np.full(3, 0.1)).any()
    ring = wadati_sigmas(np.full(5, 3.0), np.array([5.2, 5.2, 6.2, 5.2, 5.2]), np.full(5, 0.1))
    assert ring == pytest.approx([0, 0, 10, 0, 0])


@pytest.mark.parametrize("phase", "PS")
def test_a_class_holds_half_widths_up_to_its_bound_at_any_date(phase):
    for weight, bound_s in enumerate(SETTINGS.errors_s(phase)):
        for time in (0.0, 1_700_000_000.123):
            earliest, latest = time - bound_s, time + bound_s
            assert weight_of(phase, earliest, latest, math.nan, SETTINGS) == weight
            assert weight_of(phase, earliest, latest + 0.002, math.nan, SETTINGS) == weight + 1


def test_doubt_lowers_a_class_but_never_to_unusable():
    weights = [weight_of("P", 0, 0.02, p, SETTINGS) for p in np.linspace(1, 0.01, 50)]
    assert weights == sorted(weights)
    assert (weights[0], weights[-1]) == (0, 3)


def test_a_fitted_class_is_that_of_the_predicted_error():
    model = ClassModel(intercept=math.log(0.9), coefficients={"log_snr": -1.0})
    pick = {"phase": "P", "earliest": 0.0, "latest": 0.1, "probability": 0.9}
    weights = [fitted_weight(pick | {"snr": snr}, model, SETTINGS) for snr in (30, 10, 5, 3, 2)]
    assert weights == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("snr", [math.nan, math.inf, 0.0])
@pytest.mark.parametrize("probability", [math.nan, 1.0])
def test_predictors_are_finite_whatever_a_pick_lacks(snr, probability):
    pick = {"earliest": 5.0, "latest": 5.0, "snr": snr, "probability": probability}
    assert all(map(math.isfinite, predictors(pick).values()))
