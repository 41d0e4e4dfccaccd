"""The parts of a calibration against data whose truth is known, and its file."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from phasemill.calibration.class_fit import fit_classes
from phasemill.calibration.delays import station_delays
from phasemill.calibration.replay import Catalog
from phasemill.calibration.travel_time_fits import fit_travel_times
from phasemill.core.errors import InputError
from phasemill.core.velocity import DEFAULT_MODEL, VelocityModel
from phasemill.quality.calibration import Calibration, load_calibration, save_calibration
from phasemill.quality.classes import fitted_weight
from phasemill.quality.settings import QualitySettings

SETTINGS = QualitySettings()


def residuals(by_station, phase="P"):
    return pd.concat(
        pd.DataFrame({"network": "XX", "station": str(name), "phase": phase, "residual_s": values})
        for name, values in by_station.items()
    ).reset_index(drop=True)


def test_outliers_hardly_move_a_delay():
    random, truth_s = np.random.default_rng(0), np.linspace(-0.4, 0.4, 9)
    scattered = truth_s[:, None] + 0.05 * random.normal(size=(9, 100))
    scattered[:, :15] += 3.0
    delays = station_delays(residuals(dict(enumerate(scattered))))
    assert list(delays.values()) == pytest.approx(truth_s, abs=0.03)


def test_shrinking_beats_plain_medians_where_picks_are_few():
    random = np.random.default_rng(1)
    truth_s = 0.05 * random.normal(size=400)
    scattered = truth_s[:, None] + 0.2 * random.normal(size=(400, 5))
    delays = station_delays(residuals(dict(enumerate(scattered))))
    fitted_s = np.array([delays["XX", str(i), "P"] for i in range(400)])
    assert np.std(fitted_s - truth_s) < 0.65 * np.std(np.median(scattered, axis=1) - truth_s)


def test_the_same_median_counts_for_more_with_more_picks_and_two_for_nothing():
    three = [0.1, 0.3, 0.5]
    delays = station_delays(residuals({"few": three, "many": three * 30, "two": [0.3, 0.3]}))
    assert 0 < delays["XX", "few", "P"] < 0.28 < delays["XX", "many", "P"] < 0.3
    assert ("XX", "two", "P") not in delays


def test_against_a_global_model_delays_are_the_whole_residuals_and_other_stations_keep_theirs():
    picks = residuals({"a": [0.99, 1.0, 1.01] * 3, "b": [-0.5] * 9})
    picks = picks.assign(event_id=picks.index % 9, time=100.0, weight=0, rejected="")
    study = SimpleNamespace(
        calibration=Calibration({("XX", "a", "P"): 0.25, ("XX", "far", "P"): 3.0}),
        travel_time_model=lambda: SimpleNamespace(can_locate=False),
        result=lambda: Catalog(pd.DataFrame(), picks),
    )
    ((part, fit),) = fit_travel_times(study, None).items()
    assert (part, fit.model) == ("delays", None)
    delays_s = {station: delay_s for (_, station, _), delay_s in fit.delays.items()}
    assert delays_s == pytest.approx({"a": 1.25, "b": -0.5, "far": 3.0}, abs=0.005)


def graded(size, seed):
    """Errors follow the SNR, and the picker's own intervals say nothing."""
    random = np.random.default_rng(seed)
    snr = np.exp(random.uniform(np.log(2), np.log(60), size))
    picks = {"phase": "P", "earliest": 0.0, "latest": 0.1, "probability": np.nan, "snr": snr}
    return pd.DataFrame(picks).assign(error_s=random.normal(size=size) * 0.4 / snr)


def weights(picks, model):
    return np.array([fitted_weight(pick, model, SETTINGS) for pick in picks.to_dict("records")])


def test_classes_keep_their_bounds_on_unseen_picks_whatever_the_common_offset():
    fitting, unseen = graded(600, 2), graded(4000, 3)
    model = fit_classes(fitting.assign(error_s=fitting.error_s + 0.11), SETTINGS.p_errors_s)
    assert model.coefficients["log_snr"] == pytest.approx(-1, abs=0.15)
    for weight, bound_s in enumerate(SETTINGS.p_errors_s):
        errors_s = unseen.error_s[weights(unseen, model) == weight]
        assert len(errors_s) > 300
        assert 0.88 < (errors_s.abs() <= bound_s).mean() < 0.995


def test_good_picks_are_not_lost_to_class_4_because_some_like_them_fail():
    def with_failures(picks):
        fails = (picks.snr < 6) & (picks.index % 4 == 0)
        return picks.assign(error_s=picks.error_s.mask(fails, 2.0))

    model = fit_classes(with_failures(graded(600, 4)), SETTINGS.p_errors_s)
    unseen = with_failures(graded(2000, 5))
    assert (weights(unseen[unseen.error_s.abs() < 0.4], model) == 4).mean() < 0.02
    assert weights(unseen[unseen.error_s == 2], model).min() >= 2


def test_too_few_known_errors_give_no_classes():
    picks = graded(100, 6)
    picks.loc[29:, "error_s"] = np.nan
    assert fit_classes(picks, SETTINGS.p_errors_s) is None


def test_the_file_gives_back_what_was_saved(tmp_path):
    calibration = Calibration(
        {("", "001", "S"): -0.25, ("NA", "É.1", "P"): 0.1},
        {"pick_p": {"picker": "aic", "options": {"band_hz": [3.0, 20.0]}}},
        {"P": {"intercept": -1.5, "coefficients": {"log_snr": -0.4}}},
        VelocityModel((-1.0, 2.5), (4.0, 6.1), (2.2, 3.5)),
    ).made_for(DEFAULT_MODEL)
    save_calibration(calibration, tmp_path / "fit.json")
    assert load_calibration(tmp_path / "fit.json") == calibration
    assert [path.name for path in tmp_path.iterdir()] == ["fit.json"]


def test_delays_and_a_fitted_model_go_only_with_the_model_that_they_were_made_for():
    given, fitted, other = (VelocityModel((0.0,), (vp,), (3.0,)) for vp in (5.0, 5.5, 5.01))
    unbound = Calibration({("XX", "A", "P"): 0.1}, {"pick_s": {"max_window_s": 5}}, {}, fitted)
    bound = unbound.made_for(given)
    assert bound.beside(given) == bound.beside(fitted) == bound
    assert bound.beside(other) == Calibration(overrides=bound.overrides)
    assert unbound.beside(other) == unbound


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 3}, "format 3 is newer"),
        ({"velocity_model": [{"depth_km": 0, "vp_km_s": 3, "vs_km_s": 5}]}, "Vs must be below"),
        ({"velocity_model": [{"depth_km": 0, "vp_km_s": 5, "vs_km_s": 3}] * 2}, "must increase"),
        ({"delays": [{"network": "", "station": "A", "phase": "Pg", "delay_s": 0}]}, "0.phase"),
        ({"classes": {"P": {"intercept": float("nan"), "coefficients": {}}}}, "P.intercept"),
        ({"delay": []}, "delay"),
    ],
)
def test_a_faulty_file_is_refused_by_name(tmp_path, change, cause):
    content = {"format_version": 1, "settings": {}, "classes": {}, "delays": []}
    (tmp_path / "fit.json").write_text(json.dumps(content | change))
    with pytest.raises(InputError, match=f"fit.json.*{cause}"):
        load_calibration(tmp_path / "fit.json")
