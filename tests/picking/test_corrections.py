"""Corrections through the real grading and location, on picks with exact travel times."""

from dataclasses import replace
from functools import partial

import pandas as pd
import pytest
from network_kit import EVENTS as QUAKES
from network_kit import SPEEDS_KM_S, START, Network

from phasemill.catalog.corrections import Correction, correction_problems
from phasemill.core.record import Site
from phasemill.core.tables import EVENTS, PICKS, SEARCHED_STATIONS, conform
from phasemill.core.velocity import VelocityModel
from phasemill.detect.settings import DetectSettings
from phasemill.locate.geometry import TravelTimeModel
from phasemill.locate.origins import locate_events
from phasemill.locate.settings import LocateSettings
from phasemill.picking.corrections import Corrector
from phasemill.picking.grading import grade
from phasemill.quality.settings import QualitySettings
from phasemill.stations.metadata import Stations

MIDNIGHT = START // 86_400 * 86_400
STATIONS = Network().station_table()
A, B = STATIONS.station[:2]


class Day:
    """Events at given times, whose candidates' times are off by `errors_s`."""

    def __init__(self, times, errors_s=0.9):
        quakes = [replace(QUAKES[0], time=time) for time in times]
        network = Network(events=tuple(quakes))
        events, picks = network.true_events(), network.true_picks()
        self.events = conform(events.assign(time=events.time + errors_s, score=20.0), EVENTS)
        picks = picks.assign(earliest=picks.time - 0.03, latest=picks.time + 0.03, picker="aic")
        self.picks = conform(picks.assign(location="00", channel="HHZ"), PICKS)
        layers = VelocityModel((0.0,), (SPEEDS_KM_S["P"],), (SPEEDS_KM_S["S"],))
        model = TravelTimeModel.build(
            Stations().with_fallback(STATIONS), layers, {}, LocateSettings()
        )
        self.locate = partial(locate_events, model=model, repicking=False)
        searched, quality = conform([], SEARCHED_STATIONS), QualitySettings()
        self.corrector = Corrector(
            lambda events, picks: grade(
                events, picks, searched, model, quality, {}, DetectSettings()
            ),
            self.locate,
            [Site("XX", "SPARE"), Site("XX", "TWIN"), Site("YY", "TWIN")],
            quality,
            model.settings.origin_error_s,
        )

    def run(self, *rows):
        """The final events by id, the picks by event, station and phase, and the problems."""
        graded = self.corrector(self.events, self.picks, rows)
        self.outcomes = graded["corrections"].to_dict("records")
        final = self.locate(graded["events"], graded["picks"])
        assert not final["picks"].duplicated(["event_id", "station", "phase"]).any()
        return (
            final["events"].set_index("event_id"),
            final["picks"].set_index(["event_id", "station", "phase"]),
            [problem["kind"] for problem in correction_problems(rows, self.outcomes)],
        )


def set_pick(event_time, station, phase, time, **more):
    return Correction("set_pick", event_time, "", station, phase, time, **more)


def test_without_rows_the_day_is_graded_as_ever():
    day = Day([START])
    corrected = day.corrector(day.events, day.picks, [])
    for name, table in day.corrector.grade(day.events, day.picks).items():
        pd.testing.assert_frame_equal(corrected[name], table)


def test_each_action():
    day = Day([START, START + 30])
    events, before, _ = day.run()
    first, second = events.time
    far_off = before.time["e0", B, "P"] + 3
    events, picks, problems = day.run(
        Correction("drop_event", second),
        Correction("drop_pick", first, "", f"xx.{A}", "S"),
        set_pick(first, B, "P", far_off, polarity="D"),
        set_pick(first, "SPARE", "S", first + 9, weight=2),
    )
    assert (list(events.rejected), problems) == (["", "manual"], [])
    assert list(picks.index[picks.rejected != ""]) == [("e0", A, "S")]
    assert picks.rejected["e0", A, "S"] == "manual"
    manual = picks[picks.picker == "manual"]
    assert manual[["time", "weight", "polarity", "location"]].to_numpy().tolist() == [
        [far_off, 0, "D", "00"],
        [first + 9, 2, "", ""],
    ]
    assert list(manual.latest - manual.time) == pytest.approx([0.05, 0.3], abs=1e-5)


def test_the_last_row_on_a_pick_holds():
    day = Day([START])
    events, picks, _ = day.run()
    drop = Correction("drop_pick", events.time["e0"], "", A, "P")
    put = set_pick(events.time["e0"], A, "P", picks.time["e0", A, "P"])
    for rows, rejected in (
        ([put, drop], "manual"),
        ([drop, put], ""),
        ([drop, put, drop], "manual"),
    ):
        assert day.run(*rows)[1].rejected["e0", A, "P"] == rejected


def test_in_a_swarm_the_final_time_decides_and_not_the_candidates():
    day = Day([START, START + 0.5, START + 1.0], errors_s=[0.5, -0.5, -0.5])
    time = day.run()[0].time["e1"]
    for written in (time, round(time, 1)):
        events, _, problems = day.run(Correction("drop_event", written))
        assert (list(events.index[events.rejected == "manual"]), problems) == (["e1"], [])
    events, _, problems = day.run(Correction("drop_event", time + 0.2))
    assert ("manual" not in set(events.rejected), problems) == (True, ["correction_ambiguous"])


def test_a_row_may_name_the_time_to_which_earlier_rows_moved_the_event():
    day = Day([START, START + 0.6])
    events, picks, _ = day.run()
    rows = [
        set_pick(events.time["e0"], station, phase, time + 0.45)
        for (station, phase), time in picks.time["e0"].items()
    ]
    moved = day.run(*rows)[0].time["e0"]
    assert moved - events.time["e0"] == pytest.approx(0.45, abs=0.05)  # now nearer to e1
    events, _, problems = day.run(Correction("drop_event", moved), *rows)
    assert (list(events.index[events.rejected == "manual"]), problems) == (["e0"], [])


def test_only_one_day_applies_a_row_near_midnight():
    """The event of the later day's candidate ends up before midnight."""
    before, after = Day([MIDNIGHT - 1.2], 0.0), Day([MIDNIGHT - 0.3])
    row = Correction("drop_event", after.run()[0].time["e0"])
    assert [day.run(row)[0].rejected["e0"] for day in (before, after)] == ["", "manual"]
    assert correction_problems([row], before.outcomes + after.outcomes) == []
    twice = [*after.outcomes, after.outcomes[0] | {"event_id": "other"}]
    assert "both sides of midnight" in correction_problems([row], twice)[0]["detail"]


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        (Correction("drop_event", START + 5), "correction_unmatched"),
        (Correction("drop_event", START + 4000), "correction_unmatched"),
        (Correction("drop_event", START + 1.5), "correction_inexact"),
        (Correction("drop_pick", START, "", "SPARE", "P"), "correction_unmatched"),
        (Correction("drop_pick", START, "ZZ", A, "P"), "correction_unmatched"),
        (set_pick(START, "NOWHERE", "P", START + 3), "correction_unmatched"),
        (set_pick(START, "TWIN", "P", START + 3), "correction_ambiguous"),
    ],
)
def test_problems_are_listed(row, kind):
    events, picks, problems = Day([START]).run(row)
    assert problems == [kind]
    assert events.rejected["e0"] == ("manual" if kind == "correction_inexact" else "")
    assert "manual" not in {*picks.picker, *picks.rejected}
