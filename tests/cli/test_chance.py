"""`phasemill evaluate --chance`, and the shifting of stations that it rests on."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from network_kit import EVENTS, START, STATIONS, Network, run_here
from study_kit import snapshot

from phasemill.calibration.chance import Chance, Count
from phasemill.calibration.shifted_clocks import (
    Pieces,
    ShiftedArchive,
    draw_shifts,
    shifted_days,
    spans_by_site,
)
from phasemill.cli import main
from phasemill.cli.chance import verdict
from phasemill.core.record import Site
from phasemill.workflow.results import Results
from phasemill.workflow.stored_days import open_sample

DAY_S = 86_400


@pytest.fixture(scope="module")
def event_files(tmp_path_factory):
    """Two minutes on each of two days, with two events in each."""
    folder = tmp_path_factory.mktemp("event_files")
    for late_s in (0, 2 * DAY_S):
        events = tuple(replace(event, time=event.time + late_s) for event in EVENTS)
        Network(STATIONS[:6], events, start=START + late_s).write(folder)
    assert len(run_here(folder).table("events")) == 4
    return folder


@pytest.fixture
def evaluate(capsys):
    def command(*arguments, code=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            main(["evaluate", *map(str, arguments)])
        printed = capsys.readouterr()
        assert end.value.code == code, printed.err
        return printed.err if code else printed.out

    return command


def test_a_turn_keeps_every_moment_of_a_stations_own_spans():
    pieces = Pieces.turned(np.array([[0.0, 10.0], [100.0, 130.0]]), 15.0)
    assert np.transpose(pieces).tolist() == [
        [0, 10, -115],
        [100, 105, -25],
        [105, 115, 105],
        [115, 130, 15],
    ]
    shown = pieces.shown_at(np.array([2.0, 101.0, 116.0, 129.0, 50.0, -1.0]))
    assert shown == pytest.approx([107, 116, 1, 104, math.nan, math.nan], nan_ok=True)
    assert (pieces.shift_within(104, 110), pieces.shift_within(20, 90)) == (105, None)


def test_no_two_stations_are_shifted_alike():
    spans = {Site("XX", str(number)): np.array([[0.0, 3000.0]]) for number in range(30)}
    shown = np.sort([p.shown_at(np.zeros(1))[0] for p in draw_shifts(spans, 100.0, 3).values()])
    assert np.diff(shown, append=shown[0] + 3000).min() >= 50


def test_stations_that_are_shifted_together_give_the_studys_own_events(event_files, monkeypatch):
    """Triggers and samples must move as one, here from one day to another."""
    results = Results(event_files)
    sample = open_sample(results)
    spans = spans_by_site(sample.days)
    together = {site: Pieces.turned(own, np.diff(own[0])[0] + 7) for site, own in spans.items()}
    monkeypatch.setattr("phasemill.calibration.chance.draw_shifts", lambda *_: together)
    picks, own = sample.shifted_run().picks, results.table("picks")
    expected = np.sort(together["XX", "SY01"].shown_at(own.time.to_numpy()))
    assert np.sort(picks.time) == pytest.approx(expected, abs=0.02, rel=0)


def test_energies_and_samples_move_with_the_triggers(event_files):
    sample = open_sample(Results(event_files))
    shifts = draw_shifts(spans_by_site(sample.days), 40.0, 0)
    shifted = list(shifted_days(sample.days, shifts))
    archive = ShiftedArchive(sample.study.archive, shifts)

    def energy(days, site, time):
        (energies,) = (day.energies for day in days if day.span[0] <= time < day.span[1])
        return energies.read(site)[..., int((time - energies.start) * energies.rate_hz)]

    recorded = START + 50.05
    for site, pieces in shifts.items():
        (shown,) = pieces.shown_at(np.array([recorded]))
        own = energy(sample.days, site, recorded)
        assert np.isfinite(own).any()
        np.testing.assert_array_equal(energy(shifted, site, shown), own)
        samples = sample.study.archive.window(site, recorded - 0.021, recorded + 0.021).data
        assert np.array_equal(archive.window(site, shown - 0.021, shown + 0.021).data, samples)


def test_real_events_do_not_survive_and_the_study_is_left_as_it_is(event_files, evaluate):
    stored = snapshot(event_files)
    figures = json.loads(evaluate("--chance", "--workdir", event_files, "--json"))
    assert snapshot(event_files) == stored
    assert (len(figures["days"]), figures["events"], figures["runs"]) == (2, 4, 3)
    assert (figures["by_score"][-1]["chance_events"], figures["by_score"][0]["events"]) == (0, 0)
    assert sum(band["events"] for band in figures["by_score"]) == 4
    assert "cut around earthquakes" in figures["verdict"]


def test_a_long_study_is_sampled(event_files, evaluate, monkeypatch):
    monkeypatch.setattr("phasemill.workflow.stored_days.MOST_STATION_DAYS", 0.01)
    monkeypatch.setattr("phasemill.calibration.chance.MOST_STATION_DAYS", 0.01)
    printed = " ".join(evaluate("--chance", "--workdir", event_files).split())
    assert "in 1 run over 1 day" in printed
    assert "the 2 events of these days" in printed


def test_what_cannot_be_shifted_says_why(tmp_path, evaluate):
    chance = "--chance", "--workdir", tmp_path
    assert "no finished run" in evaluate(*chance, code=2)
    assert "or give --chance" in evaluate(code=2)
    assert "takes no reference" in evaluate(tmp_path, *chance, code=2)
    Network(events=EVENTS[:1]).write(tmp_path)
    run_here(tmp_path)
    assert "8 stations 20 s apart takes 160 s" in evaluate(*chance, code=2)
    run_here(tmp_path, catalog="events.csv")
    assert "re-picks a `catalog`" in evaluate(*chance, code=2)


def test_the_range_is_that_of_a_poisson_count():
    """Gehrels (1986), tables 1 and 2, at 95% on each side."""
    assert Count(0, 1, 100, 0, 1).share_range() == pytest.approx((0, 0.02996), abs=1e-4)
    assert Count(0, 1, 100, 10, 2).share_range() == pytest.approx((0.0271, 0.0848), abs=1e-4)


@pytest.mark.parametrize(
    ("scores", "shifted", "words"),
    [
        ([10] * 60 + [20] * 40, [10] * 38 + [13] * 2, "20% of the catalogue"),
        ([10] * 60 + [20] * 40, [10] * 38 + [13] * 2, "keep the 40 events with a score of 13 or"),
        ([10] * 10, [10] * 30, "No limit on the score"),
        ([10] * 50, [], "at most 3.0% of the 50 events"),
        ([], [10], "no event on these days; chance gives 0.5"),
    ],
)
def test_the_verdict(scores, shifted, words):
    chance = Chance(pd.Series(scores, dtype=float), pd.Series(shifted, dtype=float), 2)
    assert words in verdict(chance, stretch_s=DAY_S)
    assert "cut around" not in verdict(chance, stretch_s=DAY_S)
