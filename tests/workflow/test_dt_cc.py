"""`export: {dt_cc: true}`, on a cluster of like events that is spread over several days."""

import math
import shutil
from pathlib import Path

import pandas as pd
import pytest
from snakemake.iocontainers import Wildcards
from study_kit import MERGE, NOON, SITES, Folder, snakemake

from phasemill.demo.synthetic import Event, write_study
from phasemill.workflow.results import Results
from phasemill.workflow.rules import Rules
from phasemill.workflow.schedule import Schedule

DAYS = ["2024-03-01", "2024-03-02", "2024-03-03", "2024-03-04"]
EXPORT = {"dt_cc": True}
DT_CC = "results/catalog/hypodd/dt.cc"
ALL = MERGE | {"dt_cc": ["all"]}


def like_event(day, turns, north_deg):
    """The synthetic radiation pattern turns with the origin time, once in 2 pi seconds."""
    time = math.tau * ((NOON + day * 86_400) // math.tau + turns)
    return Event(time, 45.03 + north_deg, 10.01, 7.0, 1.6)


# The third day has data and no event. The fourth is added by one of the tests.
EVENTS = (
    like_event(0, 0, 0),
    like_event(0, 7, 0.004),
    like_event(1, 0, -0.003),
    like_event(3, 0, 0.002),
)
SPANS = [(NOON + day * 86_400 - 90, NOON + day * 86_400 + 90) for day in range(4)]


@pytest.fixture(scope="module")
def correlated(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("correlated"))
    write_study(folder.path / "data", SITES, EVENTS, SPANS[:3])
    folder.ran = folder.configure(export=EXPORT).run()
    return folder


@pytest.fixture
def study(correlated, tmp_path):
    return correlated.copy(tmp_path / "study")


def read_pairs(path):
    """The lines of a dt.cc by their pair of event numbers."""
    pairs = {}
    for words in map(str.split, path.read_text().splitlines()):
        if words[0] == "#":
            lines = pairs.setdefault((int(words[1]), int(words[2])), [])
        else:
            lines.append(words)
    return pairs


def test_dt_cc_holds_the_true_differences_within_and_across_days(correlated):
    assert correlated.ran.items() >= (ALL | {"correlate": DAYS[:3]}).items()
    pairs = read_pairs(correlated.path / DT_CC)
    assert sorted(pairs) == [(2, 1), (3, 1), (3, 2)]
    assert f"{sum(map(len, pairs.values()))} differential times for 3 pairs" in correlated.printed

    truth = pd.read_csv(correlated.path / "data/true_picks.csv", parse_dates=["time"])
    arrivals = truth.set_index(["event_id", "station", "phase"]).time
    origins = Results(correlated.path).table("events").time.round(3)
    for (a, b), lines in pairs.items():
        assert len(lines) >= 3
        for station, dt_s, _, phase in lines:
            first, second = (arrivals[f"synthetic{n:02}", station, phase] for n in (a, b))
            true_s = (first - second).total_seconds() - (origins[a - 1] - origins[b - 1])
            assert float(dt_s) == pytest.approx(true_s, abs=0.01)


def test_a_new_day_correlates_only_its_own_pairs_and_blocks_change_nothing(study):
    before = read_pairs(study.path / DT_CC)
    write_study(study.path / "data", SITES, EVENTS, SPANS[3:])
    ran = study.run()
    assert ran["cc_windows"] == ran["correlate"] == DAYS[3:]
    after = read_pairs(study.path / DT_CC)
    assert after.items() > before.items()
    assert after.keys() - before.keys() == {(4, 1), (4, 2), (4, 3)}

    for stage in ("cc_windows", "correlate", "dt_cc"):
        shutil.rmtree(study.path / "results/stages" / stage)
    ran = study.configure(export=EXPORT, block_days=3).run(cores=2)
    assert ran == {"cc_windows": DAYS, "correlate": DAYS, "dt_cc": ["all"]}
    assert read_pairs(study.path / DT_CC) == after


@pytest.mark.parametrize(
    ("keys", "stages", "reason"),
    [
        ({"export": EXPORT | {"nordic": True}}, [], "catalog: export.nordic false -> true"),
        ({"export": EXPORT, "magnitude": {"anchor": 3.1}}, ["magnitude"], "magnitude: anchor"),
        ({"export": EXPORT | {"cc_neighbours": 5}}, ["correlate"], "export.cc_neighbours 20 -> 5"),
        ({"export": EXPORT | {"max_weight": 1}}, ["cc_windows", "correlate"], "max_weight 3 -> 1"),
    ],
)
def test_a_setting_correlates_again_only_if_it_must(study, keys, stages, reason):
    assert study.configure(**keys).pending() == dict.fromkeys(stages, DAYS[:3]) | ALL
    assert reason in study.reasons()[0]


def test_a_changed_day_reaches_only_the_days_that_look_back_on_it(study):
    def correlations(**keys):
        study.configure(export=EXPORT | {"cc_lookback_days": 1}, **keys)
        return [day.times for day in study.study().plans["default"].correlations]

    (study.path / "edits.csv").write_text(f"action,event_time\ndrop_event,{DAYS[0]}T12:00:00Z\n")
    old, new = correlations(), correlations(corrections="edits.csv")
    assert [a == b for a, b in zip(old, new, strict=True)] == [False, False, True]


def test_a_rule_gets_only_the_fields_in_its_key(correlated):
    study = correlated.study()
    key = study.plans["default"].correlations[0].windows[-16:]
    fields = Rules(Schedule.make(Path("unsaved"), study, cores=1)).fields("export")
    export = fields(Wildcards(fromdict={"day": DAYS[0], "key": key}))
    assert export.cc_window_s == study.config.export.cc_window_s
    assert not hasattr(export, "cc_neighbours")


def test_a_scenario_has_its_own_file_and_its_problems(study):
    scenarios = {
        "fast": {"export": {"cc_band_hz": [60, 80]}},
        "plain": {"export": {"dt_cc": False}},
    }
    study.configure(export=EXPORT, scenarios=scenarios).run()
    assert (study.path / "results/scenarios/fast/catalog/hypodd/dt.cc").read_text() == ""
    problems = Results(study.path, "fast").table("problems")
    assert list(problems.kind) == ["not_correlated"] * len(SITES)
    assert not (study.path / "results/scenarios/plain/catalog/hypodd").exists()
    assert Results(study.path).table("problems").empty


def test_it_is_withdrawn_cleaned_and_made_again_as_a_target_of_snakemake(study, correlated):
    assert study.configure().run() == MERGE
    assert not (study.path / DT_CC).parent.exists()
    assert study.attempt("--remove", name="clean").returncode == 0
    left = {folder.name for folder in (study.path / "results/stages").iterdir()}
    assert "locate" in left
    assert not left & {"cc_windows", "correlate", "dt_cc"}

    reasons = study.configure(export=EXPORT).reasons()
    assert reasons[0].startswith("cc_windows: export.dt_cc false -> true (3 days")
    done = snakemake(study.path, DT_CC, "--configfile", "config.yaml")
    assert done.returncode == 0, done.stderr
    assert (study.path / DT_CC).read_bytes() == (correlated.path / DT_CC).read_bytes()


def test_forcing_the_correlation_leaves_the_catalogue_be(study):
    ran = study.run("--", "--forcerun", "correlate")
    assert ran == {"correlate": DAYS[:3], "dt_cc": ["all"]}
    assert study.pending() == {}
