"""The page, from catalogues written for the purpose."""

import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
from catalog_samples import NOON, busy_day, day, event, pick, sample_days, written

from phasemill.catalog import results
from phasemill.catalog.settings import ExportSettings
from phasemill.config.model import Config
from phasemill.report.summary import summarise
from phasemill.stations.epochs import Epoch
from phasemill.stations.metadata import Stations
from phasemill.waveforms.reader import Archive
from phasemill.workflow.reporting import write_report

CSV_ONLY = ExportSettings(quakeml=False)
MARKUP = '<b id="x">&amp;\'"</svg>'


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.texts = source, [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def headline(self, name):
        return self.texts[self.texts.index(name) - 1]

    def row(self, first, cells):
        at = self.texts.index(first)
        return self.texts[at + 1 : at + 1 + cells]


def render(folder, days, others=None, config=None, **more):
    catalogs = {name: folder / name for name in ("default", *(others or ()))}
    for name, tables in {"default": days, **(others or {})}.items():
        written(catalogs[name], tables, CSV_ONLY, **more)
    config = Config(waveforms="/home/someone/sds", **config or {})
    write_report(folder / "report.html", catalogs, Archive({}), config)
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert not re.search(r"\b(nan|inf)\b", page.source)
    return page


def spans(*codes, start=NOON, end=NOON + 1000):
    return [{"network": n, "station": s, "start": start, "end": end} for n, s in codes]


@pytest.fixture
def awkward(tmp_path):
    """A station, an event, a problem and a reason whose names are markup."""
    picks = [pick(MARKUP, f"XX.{MARKUP}", "P", NOON + 5), pick(MARKUP, "XX.=1+1", "S", NOON + 9)]
    picks.append(pick(MARKUP, "XX.=1+1", "P", NOON + 6, rejected=MARKUP))
    problem = dict.fromkeys(("source", "station", "kind", "detail"), MARKUP) | {"network": "XX"}
    return render(
        tmp_path,
        [day([event(MARKUP, NOON + 1)], picks)],
        config={"sensors": {"priority": [MARKUP]}},
        stations=Stations([Epoch("XX", MARKUP, 35.8, -117.6, 0.0)]),
        coverage=spans(("XX", MARKUP)),
        problems=[problem],
    )


def test_counts_reasons_and_availability_are_those_of_the_tables(tmp_path):
    coverage = spans(("CI", "CLC")) + spans(("NN", "CLC"), end=NOON + 250)
    page = render(tmp_path, sample_days()[:1], coverage=coverage)
    names = ("events", "P picks", "S picks", "in classes 0–1", "stations", "of station data")
    assert [page.headline(name) for name in names] == ["2", "3", "3", "67%", "2", "20.8 min"]
    assert page.row("P: wadati", 2) == ["1", "14.3%"]
    assert page.row("too_few_picks", 2) == ["1", "33.3%"]
    assert "25.0%" in page.texts
    assert " Not located: 1 of 2." in "".join(page.texts)


def test_a_network_across_the_180th_meridian_is_drawn_whole(tmp_path):
    coverage = spans(("OB", "SEAFLOOR1"), ("OB", "SEAFLOOR2"))
    page = render(tmp_path, sample_days()[2:], coverage=coverage)
    assert {"179.8", "-179.8", "20 km"} <= set(page.texts)


def test_an_empty_or_unlocated_study_says_what_is_missing(tmp_path):
    page = render(tmp_path, [day([], [])], stations=Stations(), coverage=spans(("XX", "A")))
    said = " ".join(page.texts)
    assert page.headline("events") == "0"
    assert "No event was found" in said and "no station has coordinates" in said


def test_scenarios_stand_side_by_side_and_changed_settings_are_marked(tmp_path):
    config = {"scenarios": {"keen": {"trigger": {"threshold": 2.5}}}, "detect": {"min_stations": 5}}
    page = render(tmp_path, [busy_day(0, 3)], {"keen": [busy_day(0, 7)]}, config)
    assert page.row("default", 3) == ["3", "45", "45"]
    assert page.row("keen", 7)[::6] == ["7", "trigger.threshold: 2.5"]
    changed = re.findall('<li class="changed">(.*?)<', page.source)
    assert changed == ["waveforms: sds", "detect.min_stations: 5"]


def test_codes_and_ids_stay_text_and_nothing_is_fetched(awkward):
    assert MARKUP not in awkward.source
    assert {f"XX.{MARKUP}", "XX.=1+1", f"P: {MARKUP}"} <= set(awkward.texts)
    for tag, attributes in awkward.tags:
        assert tag not in ("script", "link", "img", "iframe") and "src" not in attributes
        assert attributes.get("href", "#").startswith("#") and attributes.get("id") != "x"


def test_the_page_does_not_grow_with_the_catalogue(tmp_path_factory):
    sizes = [
        len(render(tmp_path_factory.mktemp("study"), [busy_day(0, count, stations=1)]).source)
        for count in (1500, 40_000)
    ]
    assert sizes[1] < sizes[0] < 1_000_000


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


def test_chromium_draws_every_part(awkward, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    from matplotlib.image import imread

    command = [browser, "--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr"]
    command += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1250,2600"]
    page = (tmp_path / "report.html").as_uri()
    dumped, _ = (
        subprocess.run(
            [*command, job, page], capture_output=True, text=True, timeout=300, check=True
        )
        for job in ("--dump-dom", f"--screenshot={tmp_path / 'page.png'}")
    )
    assert "CONSOLE" not in dumped.stderr, "a malformed drawing or a blocked request is logged"
    seen = Page(dumped.stdout)
    assert [tag for tag, _ in seen.tags] == [tag for tag, _ in awkward.tags]
    assert f"XX.{MARKUP}" in seen.texts
    pixels = np.rint(255 * imread(tmp_path / "page.png")[..., :3])
    for colour in ("1f6fc4", "e07000", "a03cc0", "3f9b78"):  # P, S, rejected, available
        assert (pixels == list(bytes.fromhex(colour))).all(axis=2).sum() > 110
