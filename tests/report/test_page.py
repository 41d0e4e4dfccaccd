"""The page, from catalogues written for the purpose."""

import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from catalog_samples import NOON, busy_day, day, event, pick, sample_days, written
from report_kit import CSV_ONLY, Pulses, spans, write_page

from phasemill.catalog import results
from phasemill.core.velocity import VelocityModel
from phasemill.report import events, records
from phasemill.report.summary import summarise


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.texts = source, []
        self.feed(source)

    def handle_data(self, data):
        self.texts.append(data)

    def headline(self, name):
        return self.texts[self.texts.index(name) - 1]

    def row(self, first, cells):
        at = self.texts.index(first)
        return self.texts[at + 1 : at + 1 + cells]

    def data(self, name):
        return json.loads(re.search(f'id="{name}">(.*?)</script>', self.source)[1])

    def part(self, name):
        return Page(re.search(f'<div id="{name}".*?(</details>|</ul>)', self.source)[0]).texts

    def traces(self, title):
        figure = re.search(f'<h3>{title}</h3>.*?json">(.*?)</script>', self.source)[1]
        return {trace["name"]: trace for trace in json.loads(figure)["traces"]}


def render(*arguments, **more):
    return Page(write_page(*arguments, **more).read_text(encoding="utf-8"))


def test_counts_reasons_and_availability_are_those_of_the_tables(tmp_path):
    coverage = spans(("CI", "CLC")) + spans(("NN", "CLC"), end=NOON + 250)
    page = render(tmp_path, sample_days()[:1], coverage=coverage)
    names = ("events", "P picks", "S picks", "in classes 0–1", "stations", "of station data")
    assert [page.headline(name) for name in names] == ["2", "3", "3", "67%", "2", "20.8 min"]
    assert page.row("P: wadati", 2) == ["1", "14.3%"]
    assert page.row("too_few_picks", 2) == ["1", "33.3%"]
    assert "NN.CLC 25.0%" in page.source
    assert "Nothing was skipped." in page.texts and 'id="misfits"' not in page.source


def test_misfits_come_first_and_what_was_mended_is_not_called_skipped(tmp_path):
    problems = [
        {"source": "study", "kind": "model_misfit", "detail": "too slow; check `velocity_model`"},
        *({"network": "XX", "station": s, "kind": "station_without_picks"} for s in "AB"),
        *({"network": "XX", "station": "C", "kind": k} for k in ("spike", "step", "clipped")),
        {"source": "a.mseed", "kind": "unreadable"},
    ]
    page = render(tmp_path, sample_days()[:1], problems=problems)
    assert page.source.index('id="misfits"') < page.source.index('id="headlines"')
    warning = "".join(page.part("misfits"))
    assert "Too slow; check velocity_model." in warning and "pick at XX.A, XX.B." in warning
    assert page.headline("skipped / mended / doubtful") == "1 / 2 / 1"
    kinds = {problem["kind"] for problem in problems}
    listed = {name: kinds & set(page.part(name)) for name in ("skipped", "mended", "doubtful")}
    assert listed == {
        "skipped": {"unreadable"},
        "mended": {"spike", "step"},
        "doubtful": {"clipped"},
    }


def test_the_model_is_drawn_with_how_it_suits_the_events(tmp_path):
    model = VelocityModel((0.0, 4.0), (4.5, 6.0), (2.5, 3.5))
    tables = day([event("a", NOON, vp_scale=1.08, vp_vs_scale=0.97)], [])
    page = render(tmp_path, [tables], model=model)
    traces = page.traces("Velocity model")
    assert traces["Vp"]["x"] == [4.5, 4.5, 6, 6] and traces["Vs"]["x"] == [2.5, 2.5, 3.5, 3.5]
    assert traces["Vp"]["y"][:3] == [0, 4, 4] and traces["Vp"]["y"][3] > 10.6
    assert "1.71 to 1.80" in page.source and "+8% in speed and -3% in Vp/Vs" in page.source


def test_scenarios_stand_side_by_side_and_changed_settings_are_marked(tmp_path):
    config = {"scenarios": {"keen": {"trigger": {"threshold": 2.5}}}, "detect": {"min_stations": 5}}
    page = render(tmp_path, [busy_day(0, 3)], {"keen": [busy_day(0, 7)]}, config)
    assert page.row("default", 4) == ["3", "0", "45", "45"]
    assert page.row("keen", 8)[::7] == ["7", "trigger.threshold: 2.5"]
    curves = page.traces("Fit")
    assert (curves["default"]["y"][-1], curves["keen"]["y"][-1]) == (3, 7)
    changed = re.findall('<li class="changed">(.*?)<', page.source)
    assert changed == ["waveforms: sds", "detect.min_stations: 5"]


@pytest.fixture
def forty():
    """Events of rising magnitude, of which a small one has a flag and another a large error."""
    rng = np.random.default_rng(0)
    rows = [
        event(f"e{k}", NOON + 60 * k, magnitude=k / 10, rms_s=rng.uniform(0.05, 0.1), n_p=20)
        for k in range(40)
    ]
    rows[3]["flags"], rows[7]["horizontal_error_km"] = "second_solution", 30.0
    return day(rows, [pick(row["event_id"], "CI.CLC", "P", row["time"] + 4) for row in rows])


def test_the_largest_and_the_most_doubtful_get_the_room_for_waveforms(tmp_path, monkeypatch, forty):
    monkeypatch.setattr(records, "MOST_BYTES", 8000)
    stored = render(tmp_path, [forty], archive=Pulses()).data("record-sections")
    assert len(json.dumps(stored["events"])) <= stored["room_bytes"] == 8000
    assert {"e39", "e38", "e3", "e7"} <= set(dict(stored["events"]))


def test_of_too_many_events_the_small_and_sound_are_left_out(tmp_path, monkeypatch, forty):
    monkeypatch.setattr(events, "MOST_EVENTS", 10)
    monkeypatch.setattr(events, "KEPT_FOR_REVIEW", 6)
    stored = render(tmp_path, [forty]).data("catalogue")
    assert (stored["total"], len(stored["ids"])) == (40, 10)
    assert {"e39", "e33", "e3", "e7"} <= set(stored["ids"])


def test_picks_tallied_in_pieces_equal_the_whole_table(tmp_path, monkeypatch):
    tables = busy_day(0, 300, stations=3)
    picks = tables["picks"]
    picks["residual_s"] = np.random.default_rng(0).integers(-50, 50, len(picks)) / 1000
    written(tmp_path, [tables], CSV_ONLY)
    monkeypatch.setattr(results, "_BYTES_AT_ONCE", 5000)
    summary = summarise(tmp_path)
    assert summary.counts.n.tolist() == [300] * 6 and len(summary.sample) == len(picks)
    tally = summary.residuals.query("station == 'S01' and phase == 'S'")
    expected = picks.query("station == 'S01' and phase == 'S'").residual_s
    assert np.repeat(tally.residual_s, tally.n).tolist() == pytest.approx(sorted(expected))
