"""What each kind of change makes stale. These tests plan a run and do not carry it out."""

import json
import shutil
from pathlib import Path

import pytest
from snakemake.iocontainers import Wildcards
from study_kit import AFTER_P, DAY_STAGES, DAYS, EVENTS, MERGE, PATHS, jobs

from phasemill.config.model import SCHEDULING_KEYS, SECTIONS
from phasemill.core.errors import InputError
from phasemill.quality.calibration import Calibration, save_calibration
from phasemill.textio.times import iso
from phasemill.workflow.rules import Rules
from phasemill.workflow.schedule import Schedule
from phasemill.workflow.stages import REPORT, STAGES, VERSIONS


def onwards(stage):
    return jobs(DAY_STAGES[DAY_STAGES.index(stage) :])


def write_catalog(study, *events):
    rows = [f"e{i},{iso(e.time)},{e.latitude},{e.longitude},5" for i, e in enumerate(events)]
    text = "\n".join(["event_id,time,latitude,longitude,depth_km", *rows])
    (study.path / "events.csv").write_text(text)
    return study.configure(catalog="events.csv")


@pytest.mark.parametrize(
    ("keys", "stale", "reason"),
    [
        ({"repair": {"spikes": False}}, onwards("preprocess"), "repair.spikes true -> false"),
        ({"trigger": {"threshold": 4}}, onwards("trigger"), "threshold 3.5 -> 4"),
        ({"detect": {"min_stations": 5}}, onwards("detect"), "min_stations"),
        ({"pick_p": {"picker": "aic"}}, onwards("pick_p"), "picker ensemble -> aic"),
        ({"velocity_model": None}, onwards("detect"), "the velocity model changed"),
        ({"quality": {"min_picks": 9}}, onwards("quality"), "min_picks"),
        ({"magnitude": {"anchor": 3.1}}, onwards("magnitude"), "anchor 3 -> 3.1"),
        ({"export": {"nordic": True}}, MERGE, "export.nordic false -> true"),
        ({"end": "2024-03-02"}, MERGE, "end default -> 2024-03-02"),
    ],
)
def test_a_setting_makes_its_stage_and_the_later_ones_stale(study, keys, stale, reason):
    assert study.configure(**keys).pending() == stale
    assert reason in study.reasons()[0]


def test_every_section_is_in_the_key_of_a_stage():
    keyed = {key for stage in STAGES.values() if stage is not REPORT for key in stage.settings}
    # The index applies `ingest`, whose effect is in the fingerprint of each station-day.
    assert set(SECTIONS) - keyed == {"ingest"} | (set(SCHEDULING_KEYS) & set(SECTIONS))


def test_a_rule_gets_only_the_settings_and_inputs_in_its_key(finished):
    study = finished.study()
    rules = Rules(Schedule.make(Path("unsaved"), study, cores=1))
    key = study.plans["default"].days[0].outputs["pick_s"][-16:]
    pick_s = Wildcards(fromdict={"day": DAYS[0], "key": key})
    assert rules.setting("pick_p")(pick_s) == study.config.pick_p
    assert rules.given("velocity_model")(pick_s) == study.plans["default"].inputs.model
    for unkeyed in (rules.setting("quality"), rules.given("classes")):
        with pytest.raises(LookupError, match="not in its key"):
            unkeyed(pick_s)


def test_a_result_cannot_be_an_input_of_the_run_that_would_overwrite_it(study):
    with pytest.raises(InputError, match="would be overwritten"):
        study.configure(catalog="results/catalog/events.csv").study()


def test_comments_order_scheduling_and_written_defaults_change_nothing(study):
    written = study.record()["config"] | {"block_days": 7, "dask": {"address": "127.0.0.1:1"}}
    lines = [f"{key}: {json.dumps(written[key])}  # a comment" for key in reversed(written)]
    (study.path / "config.yaml").write_text("\n".join(lines))
    assert study.pending() == {}


def test_renamed_and_rewritten_inputs_with_the_same_content_change_nothing(study):
    for number, file in enumerate(study.path.glob("data/waveforms/*/*/*/*/*")):
        file.rename(study.path / f"data/waveforms/{number}.mseed")
    (study.path / "crust.csv").write_text("# mine\ndepth_km;vp;vs\n0,0;5,90;3,40\n")
    assert study.configure(velocity_model="crust.csv").pending() == {}


def test_a_new_algorithm_version_is_a_reason(study, monkeypatch):
    released = VERSIONS["pick_s"]
    monkeypatch.setitem(VERSIONS, "pick_s", released + 1)
    assert study.pending() == jobs(AFTER_P)
    assert f"algorithm version {released} -> " in study.reasons()[0]


def test_a_calibration_reruns_what_uses_its_parts(study):
    study.configure(calibration="calibration.json")
    classes = {"P": {"intercept": -3.0, "coefficients": {}}}
    for calibration, stale in [
        (Calibration(), {}),
        (Calibration(delays={("XX", "SY01", "P"): 0.1}), onwards("pick_p")),
        (Calibration(classes=classes), onwards("quality")),
        (Calibration(overrides={"pick_s": {"max_window_s": 5}}), onwards("pick_s")),
        (Calibration(delays={("XX", "ELSEWHERE", "P"): 0.1}), {}),
    ]:
        save_calibration(calibration, study.path / "calibration.json")
        assert study.pending() == stale


def test_a_new_response_reruns_only_the_magnitudes(study):
    xml = study.path / PATHS["stations"]
    xml.write_text(xml.read_text().replace("<Value>7", "<Value>3").replace("<Value>8", "<Value>4"))
    assert study.pending() == jobs(["magnitude"])


def test_a_deleted_output_is_made_again_alone(study):
    shutil.rmtree(next(study.path.glob(f"results/stages/preprocess/{DAYS[1]}-*")))
    assert study.pending() == {"preprocess": [DAYS[1]]}


def test_repicking_needs_only_the_days_and_stations_near_its_events(fresh):
    write_catalog(fresh, EVENTS[3]).configure(catalog="events.csv", pick_p={"max_distance_km": 11})
    assert fresh.pending() == jobs(["ingest", "pick_p", *AFTER_P], DAYS[2:])
    stores = fresh.study().plans["default"].stores
    assert sorted(station for _, station, _ in stores) == ["SY01", "SY02", "SY03"]


def test_repicking_reads_past_midnight_and_lists_events_without_data(fresh):
    study = write_catalog(fresh, EVENTS[1], EVENTS[4]).study()
    assert fresh.pending() == jobs(["pick_p", *AFTER_P], DAYS[:1]) | {"ingest": DAYS[:2]}
    (problem,) = study.plans["default"].problems
    assert (problem["source"], problem["kind"]) == ("e1", "event_without_data")


def test_a_period_or_a_catalogue_without_data_is_an_error(fresh):
    with pytest.raises(InputError, match=r"no data between .* runs from 2024-02-29 to 2024-03-03"):
        fresh.configure(start="2025-01-01").study()
    with pytest.raises(InputError, match="no event has data"):
        write_catalog(fresh, EVENTS[4]).study()


@pytest.mark.parametrize("name", ["run.json", "stages/format.json"])
def test_a_newer_format_is_refused_by_name(study, name):
    (study.path / "results" / name).write_text('{"format_version": 99}')
    with pytest.raises(InputError, match=f"{name} has format version 99"):
        study.study()


def test_the_record_holds_config_versions_fingerprints_and_times(finished):
    record = finished.record()
    assert record["config"]["waveforms"] == PATHS["waveforms"]
    assert record["config"]["trigger"] == SECTIONS["trigger"]().model_dump(mode="json")
    assert {"python", "phasemill", "numpy", "obspy", "snakemake"} <= set(record["versions"])
    assert record["inputs"] == finished.study().plans["default"].fingerprints
    assert list(record["stages"]) == ["index", "ingest", *DAY_STAGES, *MERGE]
    assert sum(stage["seconds"] for stage in record["stages"].values()) > 0
    assert record["stages"]["ingest"]["computed"] == 15
