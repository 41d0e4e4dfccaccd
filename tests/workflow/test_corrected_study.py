"""A table of corrections, from the config to the catalogue's files."""

import obspy
import pandas as pd
import pytest
from study_kit import DAYS, EVENTS, MERGE, jobs

from phasemill.core.errors import InputError
from phasemill.textio.times import iso
from phasemill.workflow.results import Results

FROM_QUALITY = ["quality", "locate", "magnitude"]


def correct(study, *rows, **keys):
    lines = ["action,event_time,station,phase,time", *rows]
    (study.path / "edits.csv").write_text("\n".join(lines) + "\n")
    return study.configure(**keys or {"corrections": "edits.csv"})


def origin_times(study):
    """As a user would copy them."""
    return pd.read_csv(study.path / "results/catalog/events.csv").time.tolist()


def test_corrections_reach_the_catalogue_and_can_be_taken_back(study, finished):
    first, _, _, last = origin_times(study)
    before = Results(study.path).table("picks").set_index(["event_id", "station", "phase"])
    event_id = before.index[-1][0]
    late = before.time[event_id, "SY02", "P"] + 1.2  # which the tests would reject
    correct(
        study,
        f"drop_event,{first},,,",
        f"drop_pick,{last},SY03,S,",
        f"set_pick,{last},SY02,P,{iso(late)}",
        f"drop_pick,{last},NOWHERE,P,",
        "drop_event,2020-01-01T12:00:00Z,,,",
    )
    assert study.run() == jobs(FROM_QUALITY, [DAYS[0], DAYS[2]])

    results = Results(study.path)
    assert len(results.table("events")) == 3
    assert list(results.table("rejected_events").rejected) == ["manual"]
    picks = results.table("picks").set_index(["event_id", "station", "phase"])
    assert picks.rejected[event_id, "SY03", "S"] == "manual"
    kept = picks.loc[event_id, "SY02", "P"]
    assert (kept.picker, kept.rejected, kept.weight) == ("manual", "", 0)
    assert kept.time == pytest.approx(late, abs=1e-5)
    others = picks.drop(event_id, level="event_id")
    pd.testing.assert_frame_equal(others, before.loc[others.index])

    quakeml = obspy.read_events(results.folder / "catalog.xml")
    (manual,) = [p for event in quakeml for p in event.picks if p.evaluation_mode == "manual"]
    assert manual.waveform_id.station_code == "SY02"

    problems = results.table("problems")
    assert list(problems.kind) == ["correction_unmatched"] * 2
    assert sorted(problems.station) == ["", "NOWHERE"]
    assert "correction unmatched (2)" in study.printed

    assert study.configure().run() == {}
    assert study.catalog() == finished.catalog()


def test_only_the_days_concerned_rerun_and_the_dry_run_says_why(study):
    _, near_midnight, _, last = origin_times(study)
    assert correct(study).pending() == {}
    assert correct(study, "drop_event,2020-01-01T12:00:00Z,,,").pending() == MERGE
    assert study.reasons()[0] == "catalog: the corrections changed"
    assert correct(study, f"drop_event,{near_midnight},,,").pending() == jobs(
        FROM_QUALITY, DAYS[:2]
    )
    assert correct(study, f"drop_event,{last},,,").pending() == jobs(FROM_QUALITY, DAYS[2:])
    assert study.reasons()[:2] == [
        f"quality: the corrections changed (1 day, {DAYS[2]})",
        f"locate: follows quality (1 day, {DAYS[2]})",
    ]


def test_a_scenario_can_correct_given_events(study):
    lines = [f"e{i},{iso(e.time)},{e.latitude},{e.longitude},5" for i, e in enumerate(EVENTS[2:4])]
    header = "event_id,time,latitude,longitude,depth_km"
    (study.path / "given.csv").write_text("\n".join([header, *lines]))
    scenarios = {"edited": {"corrections": "edits.csv"}}
    correct(
        study, f"drop_event,{origin_times(study)[3]},,,", catalog="given.csv", scenarios=scenarios
    )
    assert study.run()["quality"] == [*DAYS[1:], f"{DAYS[2]}.edited"]
    assert list(Results(study.path).table("events").event_id) == ["e0", "e1"]
    assert list(Results(study.path, "edited").table("events").event_id) == ["e0"]


def test_a_bad_row_stops_the_run_before_any_job(study):
    with pytest.raises(InputError, match=r"edits\.csv.*line 2.*drop_pick needs a station"):
        correct(study, "drop_pick,2024-03-01T00:00:55Z,,,").study()


def test_a_table_among_the_published_results_is_refused(study):
    (study.path / "results/catalog/edits.csv").write_text("action,event_time\n")
    with pytest.raises(InputError, match="would be overwritten"):
        study.configure(corrections="results/catalog/edits.csv").study()
