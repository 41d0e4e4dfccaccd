"""`phasemill calibrate` on a synthetic network whose stations have known delays."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from network_kit import SPEEDS_KM_S, START, Network, configure, run_here, usable, write_table
from study_kit import snapshot

from phasemill.cli import main
from phasemill.config.load import load_config
from phasemill.demo.synthetic import Event
from phasemill.quality.calibration import Calibration, load_calibration, save_calibration
from phasemill.workflow.stored_events import open_events

LATE_S = {"SY01": 0.6, "SY07": -0.2}
RANDOM = np.random.default_rng(5)
NETWORK = Network(
    events=tuple(
        Event(START + 30 + 22.3 * i, *RANDOM.uniform((44.88, 9.88, 4, 1.2), (45.15, 10.2, 12, 1.7)))
        for i in range(10)
    ),
    late_s=LATE_S,
)


@pytest.fixture(scope="module")
def detected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("detected")
    NETWORK.write(folder)
    run_here(folder)
    return folder


@pytest.fixture
def study(detected, tmp_path):
    return shutil.copytree(detected, tmp_path / "study")


@pytest.fixture
def untuned(monkeypatch):
    """The search takes most of the time, and has a test of its own."""
    monkeypatch.setattr("phasemill.calibration.tuning.tunable", lambda config, given: {})


@pytest.fixture
def calibrate(capsys):
    def command(folder, *arguments, code=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            main(
                ["calibrate", *map(str, (folder / "config.yaml", *arguments, "--workdir", folder))]
            )
        printed = capsys.readouterr()
        assert end.value.code == code, printed.err
        return printed.err.splitlines()[-1] if code else printed.out

    return command


def assert_delays_stand_out(path):
    """Without true hypocentres, a part of each delay passes for a shift of the events."""
    delays_s = pd.Series(load_calibration(path).delays)["XX"].unstack()
    assert set(delays_s.idxmax()) == {"SY01"}
    assert (delays_s.loc["SY01"] - delays_s.median()).to_numpy() == pytest.approx(0.6, abs=0.2)


def test_a_replay_gives_what_the_run_gave(study):
    config = load_config(study / "config.yaml")
    replayed = open_events(config, study, config).result().picks
    stored = run_here(study).table("picks")
    replayed, stored = (t.sort_values(["station", "time"]) for t in (replayed, stored))
    assert replayed.time.to_numpy() == pytest.approx(stored.time.to_numpy(), abs=1e-3, rel=0)
    assert list(replayed.rejected) == list(stored.rejected)


def test_a_reference_gives_true_delays_that_a_run_then_uses(study, calibrate, untuned):
    stored = snapshot(study / "results")
    configure(study, calibration="fit.json")
    figures = json.loads(calibrate(study, study, "--json"))
    assert snapshot(study / "results") == stored
    delays = load_calibration(study / "fit.json").delays
    assert len(delays) == 2 * len(NETWORK.stations)
    assert delays == pytest.approx({key: LATE_S.get(key[1], 0.0) for key in delays}, abs=0.06)
    assert figures["kept"] == ["delays"]
    findings = {trial["part"]: trial["finding"] for trial in figures["trials"]}
    assert findings["model and delays"] == findings["P classes"] == "same"
    assert load_calibration(study / "fit.json").model is None
    before, after = figures["before"], figures["after"]
    assert len({*figures["fitting_events"], *figures["test_events"]}) == 10
    assert before["P"]["reference"] == after["P"]["reference"] == 5 * len(NETWORK.stations)
    assert after["P"]["hit_0.1"] >= max(before["P"]["hit_0.1"], 0.95)
    assert after["events"]["rms_s"] < before["events"]["rms_s"] / 2

    results = run_here(study, calibration="fit.json")
    picks = usable(results).query("phase == 'P'")
    assert picks.event_id.isin(figures["test_events"]).sum() == after["P"]["usable"]
    assert NETWORK.epicentre_errors_km(results.table("events")).max() < 0.5


def test_the_test_half_has_no_part_in_the_fit(study, calibrate, untuned):
    first = json.loads(calibrate(study, study, "--out", study / "first.json", "--json"))
    picks = NETWORK.true_picks()
    in_test = picks.event_id.str[1:].astype(int) % 2
    spoilt = picks.assign(time=picks.time + in_test * np.resize([0.3, -0.3, 0.25], len(picks)))
    write_table(spoilt.sample(frac=1, random_state=1), study / "picks.csv")
    figures = json.loads(calibrate(study, study, "--json"))
    assert figures["kept"][0] == first["kept"][0] == "delays"
    fits = [load_calibration(study / name).delays for name in ("first.json", "calibration.json")]
    assert fits[0] == fits[1]
    assert figures["after"]["P"]["hit_0.1"] == 0


def test_without_a_reference_delays_are_found_and_a_second_go_gains_nothing(study, calibrate):
    printed = calibrate(study)
    assert "the largest are XX.SY01" in printed
    assert "Put `calibration: " in printed
    assert_delays_stand_out(study / "calibration.json")
    first = load_calibration(study / "calibration.json")
    assert not first.classes
    assert not first.overrides
    run_here(study, calibration="calibration.json")
    written = (study / "calibration.json").stat().st_mtime_ns
    printed = calibrate(study)
    assert "Verdict: Nothing tested clearly better" in printed
    assert printed.endswith("is left as it is.\n")
    assert (study / "calibration.json").stat().st_mtime_ns == written


def test_a_wrong_model_is_replaced_until_the_config_names_another(study, calibrate):
    (study / "slow.csv").write_text("depth_km,vp,vs\n0,5.2,3.3\n")
    keys = {"catalog": "events.csv", "velocity_model": "slow.csv", "calibration": "fit.json"}
    save_calibration(Calibration({("XX", "SY03", "P"): 0.3}), study / "fit.json")
    configure(study, **keys)
    figures = json.loads(calibrate(study, "--json"))
    assert figures["kept"] == ["model and delays"], figures["trials"]
    assert figures["verdict"].startswith("Use this calibration")
    fit = load_calibration(study / "fit.json")
    assert fit.model.lines()[0][1:] == pytest.approx(tuple(SPEEDS_KM_S.values()), rel=0.04)
    assert abs(fit.delays["XX", "SY03", "P"]) < 0.15

    results = run_here(study, **keys)
    assert (results.model, results.delays) == (fit.model, fit.delays)
    assert "the velocity model is the fitted one in" in results.summary
    results = run_here(study, **keys | {"velocity_model": "model.csv"})
    assert (len(results.model.top_km), results.delays) == (1, {})
    assert "calibration_of_other_model" in set(results.table("problems").kind)
    assert "are NOT used" in " ".join(results.summary.split())


def test_picks_that_name_no_event_or_network_will_do(study, calibrate, untuned):
    write_table(NETWORK.true_picks()[["station", "phase", "time"]], study / "loose.csv")
    assert "mismatch of class and error" in calibrate(study, study / "loose.csv")
    assert_delays_stand_out(study / "calibration.json")


def test_about_fixed_hypocentres_delays_are_the_plain_residuals(study, calibrate):
    events = NETWORK.true_events()
    write_table(events.assign(time=events.time - 0.15), study / "events.csv")
    run_here(study, catalog="events.csv", locate={"relocate": False})
    calibrate(study, "--max-events", 8)
    delays = load_calibration(study / "calibration.json").delays
    assert len(delays) >= 14
    assert delays == pytest.approx({k: 0.15 + LATE_S.get(k[1], 0.0) for k in delays}, abs=0.05)


def test_without_coordinates_classes_are_tried_but_no_delays(study, calibrate, untuned):
    run_here(study, stations=None)
    assert "only 0 events of the study are located" in calibrate(study, code=2)
    printed = calibrate(study, study)
    assert "not tested: too few located events" in printed
    assert "mismatch of class and error" in printed
    assert not load_calibration(study / "calibration.json").delays


def test_a_picker_is_tuned_where_that_helps_but_not_over_the_users_keys(tmp_path, calibrate):
    """The regional preset's band delays these local onsets."""
    again = tuple(replace(event, time=event.time + 230) for event in NETWORK.events)
    Network(NETWORK.stations[:3], NETWORK.events + again).write(tmp_path)
    fixed = {"signal_s": 0.5, "noise_s": 4.0, "min_snr": 1.8}
    keys = {
        "catalog": "events.csv",
        "preset": "regional",
        "pick_p": {"picker": "aic", "options": fixed, "max_window_s": 2},
        "pick_s": {"max_window_s": 2, "options": {"time_scale": 1, "min_probability": 0.3}},
        "locate": {"origin_error_s": 0.3},
        "quality": {"p_errors_s": [0.005, 0.01, 0.4, 0.8]},
    }
    run_here(tmp_path, **keys)
    figures = json.loads(calibrate(tmp_path, tmp_path, "--json"))
    settings = load_calibration(tmp_path / "calibration.json").overrides
    band_hz = settings["pick_p"]["options"]["band_hz"]
    assert settings == {"pick_p": {"picker": "aic", "options": {"band_hz": band_hz}}}
    assert band_hz[1] > 10
    assert abs(figures["after"]["P"]["bias_s"]) < abs(figures["before"]["P"]["bias_s"])
    config = load_config(configure(tmp_path, **keys, calibration="calibration.json"))
    assert config.pick_p.options["band_hz"] == band_hz


def test_mistakes_are_named_and_nothing_is_written(study, calibrate):
    model = (study / "model.csv").read_bytes()
    assert "left as it is" in calibrate(study, "--out", study / "model.csv", code=2)
    assert (study / "model.csv").read_bytes() == model
    assert "does not exist" in calibrate(study, "--out", study / "no/fit.json", code=2)
    assert "holds no P or S picks" in calibrate(study, study / "events.csv", code=2)
    picks = NETWORK.true_picks()
    for wrong in (picks.assign(time=picks.time - 1e6), picks.assign(station="FAR"), picks[:32]):
        write_table(wrong, study / "wrong.csv")
        assert "calibrating needs 6" in calibrate(study, study / "wrong.csv", code=2)
    configure(study, trigger={"threshold": 5})
    assert "finish `phasemill run` first" in calibrate(study, code=2)
    assert not (study / "calibration.json").exists()
