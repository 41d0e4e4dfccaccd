"""The report in Chromium, used with the mouse and the keyboard."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from catalog_samples import NOON, busy_day, day, event, pick, sample_days
from matplotlib.image import imread
from report_kit import Pulses, spans, write_page

from phasemill.catalog.corrections import Correction, read_corrections
from phasemill.stations.epochs import Epoch
from phasemill.stations.metadata import Stations

MARKUP = '<i id="x">&amp;\'"</script>'
SITES = [("XX", "<b>"), ("XX", "=1+1"), ("XX", "FAR")]
STATIONS = Stations(
    [
        Epoch(*site, latitude, -117.5, 0.0)
        for site, latitude in zip(SITES, (35.72, 35.76, 37.0), strict=True)
    ]
)
COUNT = 20
EARLIER = Correction("set_pick", NOON - 600.000001, "XX", "FAR", "S", NOON - 590.5, 2)


def origin(k):
    return NOON + 60 * k + 0.123456


@pytest.fixture(scope="module")
def loaded(tmp_path_factory, open_page):
    """Events in a line to the north-east, each later, larger and less certain than the last."""
    events, picks = [], []
    for k in range(COUNT):
        name = MARKUP if k == 0 else f"e{k}"
        place = 35.7 + k / 500, -117.5 + k / 500
        errors = {"horizontal_error_km": 0.1 + k / 100, "horizontal_error_minor_km": 0.05}
        errors["horizontal_error_azimuth_deg"] = 30.0
        flags = "poor_fit" if k % 5 == 0 else ""
        events.append(event(name, origin(k), *place, magnitude=k / 10, flags=flags, **errors))
        picks += [
            pick(name, "XX.<b>", "P", NOON + 60 * k + 5, distance_km=2.0),
            pick(name, "XX.=1+1", "S", origin(k) + 8, distance_km=6.0),
            pick(name, "XX.=1+1", "P", origin(k) + 6, distance_km=6.0, rejected=MARKUP),
        ]
    problem = dict.fromkeys(("source", "kind", "detail"), MARKUP) | {"station": "<b>"}
    path = write_page(
        tmp_path_factory.mktemp("study"),
        [day(events, picks)],
        {"other": [busy_day(0, 3)]},
        {"sensors": {"priority": [MARKUP]}},
        Pulses(),
        corrections=[EARLIER],
        stations=STATIONS,
        coverage=spans(*SITES, end=NOON + 60 * COUNT),
        problems=[problem, problem | {"kind": "station_without_picks"}],
    )
    return open_page(path)


@pytest.fixture
def page(loaded):
    yield loaded
    loaded.click("#clear")
    assert not loaded.complaints, "nothing is fetched, logged or thrown"


def trace(page, plot, name):
    script = "([id, name]) => document.getElementById(id).data.find((t) => t.name === name)"
    return page.evaluate(script, [plot, name])


def ranges(page, plot):
    return page.locator(f"#{plot}").evaluate("(p) => [p.layout.xaxis.range, p.layout.yaxis.range]")


def pixel(page, plot, x, y):
    frame = page.locator(f"#{plot} .nsewdrag")
    frame.scroll_into_view_if_needed()
    box = frame.bounding_box()
    (left, right), (bottom, top) = ranges(page, plot)
    if isinstance(left, str):
        left, right = (pd.Timestamp(text).timestamp() for text in (left, right))
    return (
        box["x"] + box["width"] * (x - left) / (right - left),
        box["y"] + box["height"] * (y - top) / (bottom - top),
    )


def drag(page, plot, *corners):
    first, *others = [pixel(page, plot, *corner) for corner in corners]
    page.mouse.move(*first)
    page.mouse.down()
    for point in others:
        page.mouse.move(*point, steps=2)
    page.mouse.up()


def click(page, plot, x, y):
    page.mouse.move(*pixel(page, plot, x, y))
    page.wait_for_selector(f"#{plot} .hovertext")
    page.mouse.down()
    page.mouse.up()


def selected(page, how):
    page.locator("#selected").get_by_text(re.compile(how)).wait_for()
    return int(page.inner_text("#selected").split()[0].replace(",", ""))


def column(page, number):
    return page.locator(f"#event-table td:nth-child({number})").all_inner_texts()


def saved(page, button, folder):
    with page.expect_download() as download:
        page.click(button)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_the_map_opens_on_the_events_with_their_ellipses_and_keys(page):
    south, north = ranges(page, "map")[1]
    assert 35.69 < south < 35.7 and 35.738 < north < 35.75
    assert {"Depth (km)", "M 1"} <= set(page.locator("#map text").all_text_contents())
    outline = trace(page, "map", "ellipses")  # it starts with the largest event
    north_km = (np.array(outline["y"][:36]) - 35.738) * 111.19
    east_km = (np.array(outline["x"][:36]) + 117.462) * 111.19 * np.cos(np.radians(35.738))
    radii_km = np.hypot(east_km, north_km)
    assert (radii_km.max(), radii_km.min()) == pytest.approx((0.29, 0.05), abs=0.002)
    far = radii_km.argmax()
    assert np.degrees(np.arctan2(east_km[far], north_km[far])) % 180 == pytest.approx(30, abs=0.5)
    page.select_option("#colour", "time")
    assert max(trace(page, "map", "events")["marker"]["color"]) == pytest.approx(
        1000 * origin(19), abs=1
    )


def test_times_are_drawn_in_utc_whatever_the_browser_s_zone(page):
    def first_drawn_s(plot):
        drawn_ms = plot.evaluate("(plot) => plot.calcdata[0].flatMap((point) => point.x)")
        return min(drawn_ms) / 1000

    assert first_drawn_s(page.locator("#timeline")) == pytest.approx(origin(0), abs=0.01)
    assert first_drawn_s(page.locator("#rate")) == pytest.approx(origin(0), abs=30)
    for plot in ("#data .plot", "#scenarios .plot"):
        assert first_drawn_s(page.locator(plot).first) == pytest.approx(NOON, abs=1)


def test_a_zoom_selects_and_the_other_plots_follow(page):
    drag(page, "map", (-117.501, 35.699), (-117.489, 35.711))
    assert selected(page, "zoom") == len(column(page, 1)) == 6
    for plot in ("section-along", "section-across", "timeline"):
        assert len(trace(page, plot, "events")["x"]) == 6


def test_a_lasso_and_a_period_select(page):
    page.click("#map .modebar-btn[data-title^='Lasso']")
    drag(page, "map", (-117.502, 35.699), (-117.502, 35.72), (-117.481, 35.699))
    assert selected(page, "lasso") == 5
    page.click("#map .modebar-btn[data-title='Zoom']")
    drag(page, "timeline", (origin(1.5), 0.2), (origin(12), 0.2))
    assert selected(page, "period") == 3


def test_the_table_filters_and_sorts_and_the_selection_is_saved(page, tmp_path):
    page.fill("#min-magnitude", "0.3")
    assert selected(page, "^17 ")
    page.fill("#max-error", "0.25")
    page.select_option("#flag", "poor_fit")
    assert selected(page, "^3 ") and column(page, 2) == ["0.50", "1.00", "1.50"]
    page.click("#event-table th >> text=Error")
    assert column(page, 4) == ["0.25", "0.20", "0.15"]
    selection = pd.read_csv(saved(page, "#save-selection", tmp_path))
    assert selection.event_id.tolist() == ["e15", "e10", "e5"]
    assert "they need 50 events" in page.inner_text("#b-value")


def test_a_click_shows_the_records_and_names_stay_text(page):
    click(page, "map", -117.5, 35.7)
    page.locator("#event-title").get_by_text(f"Event {MARKUP}").wait_for()
    assert "fit much worse" in page.inner_text("#event-facts")
    wiggle, mark = trace(page, "record", "wiggle"), trace(page, "record", "pick")
    moved = np.abs(np.array(wiggle["y"]) - wiggle["y"][0]) > 0.02
    assert mark["x"][0] == pytest.approx(5 - 0.123456)
    assert wiggle["x0"] + wiggle["dx"] * moved.argmax() == pytest.approx(mark["x"][0], abs=0.03)
    assert "<b>" in page.locator("#map text").all_text_contents()
    for part in ("#record", "#picks", "#data", "#misfits"):
        assert re.search(r"(?<!\")<b>", page.locator(part).text_content())
    assert page.locator("#x, section b:not(#selected)").count() == 0


def test_marks_are_saved_as_a_table_that_the_workflow_reads(page, tmp_path):
    page.fill("#search", "e7")
    assert selected(page, "^1 ")
    page.click("#event-table td.time")
    page.click("#pick-list summary")
    page.locator("#pick-table tr", has_text="S1").locator("input").check()
    for menu, choice in (("phase", "P"), ("weight", "1"), ("polarity", "D")):
        page.select_option(f"#set-{menu}", choice)
    drag(page, "record", (5, 1), (7, 1))  # which zooms, and sets nothing
    page.wait_for_function("() => document.getElementById('record').layout.xaxis.range[1] < 7.1")
    page.mouse.click(*pixel(page, "record", 5.5, 0))
    page.click("#clear")
    page.fill("#search", "e12")
    assert selected(page, "^1 ")
    page.check("#event-table input")
    earlier, dropped_pick, set_pick, dropped_event = read_corrections(
        saved(page, "#save-corrections", tmp_path)
    )
    assert earlier == EARLIER
    assert dropped_pick == Correction("drop_pick", origin(7), "XX", "=1+1", "S")
    assert set_pick._replace(time=0) == Correction(
        "set_pick", origin(7), "XX", "<b>", "P", 0, 1, "D"
    )
    assert set_pick.time - origin(7) == pytest.approx(5.5, abs=0.01)
    assert dropped_event == Correction("drop_event", origin(12))


def test_100_000_events_stay_small_and_usable_and_give_their_b_value(tmp_path, open_page):
    rng, tables = np.random.default_rng(0), busy_day(0, 100_000, stations=1)
    magnitudes = rng.exponential(1 / (1.2 * np.log(10)), 3_000_000) + 0.5
    detected = magnitudes[rng.random(magnitudes.size) < (magnitudes / 1.5) ** 12][:100_000].round(2)
    ids = {name: f"20190704T{k:08}.1" for k, name in enumerate(tables["events"].event_id)}
    for name in ("events", "picks"):
        tables[name]["event_id"] = tables[name].event_id.map(ids)
    tables["events"] = tables["events"].assign(
        magnitude=detected, longitude=rng.uniform(-118, -117, 100_000), n_p=1, n_s=1
    )
    path = write_page(tmp_path, [tables], archive=Pulses())
    assert path.stat().st_size < 25_000_000

    page = open_page(path)
    assert selected(page, "selected") == 100_000
    assert page.locator("*").count() < 10_000, "the events are drawn as cells, and listed in pages"
    pixels = imread(io.BytesIO(page.locator("#map .nsewdrag").screenshot()))
    assert (np.ptp(pixels[..., :3], axis=2) > 0.1).mean() > 0.35, "they fill half of the map"
    assert re.search(r"the \d,\d{3} events whose waveforms", page.inner_text("#table-note"))
    complete, b = re.search(r"M (\S+)\. The b-value is (\S+)", page.inner_text("#b-value")).groups()
    assert float(complete) == pytest.approx(1.5, abs=0.11)
    assert float(b) == pytest.approx(1.2, abs=0.07)
    page.fill("#min-magnitude", "2")
    assert selected(page, "^(?!100,000)") == (detected >= 2).sum()
    drag(page, "map", (-117.6, 35.4), (-117.4, 35.6))
    count, (x, y) = selected(page, "zoom"), ranges(page, "map")
    large = tables["events"][detected >= 2]
    assert y == pytest.approx([35.4, 35.6], abs=0.01)
    assert count == pytest.approx(
        (large.longitude.between(*x) & large.latitude.between(*y)).sum(), abs=1
    )
    dots = trace(page, "map", "events")
    title = page.inner_text("#event-title")
    click(page, "map", dots["x"][1], dots["y"][1])
    page.locator("#event-title", has_not_text=title).wait_for()
    assert not page.complaints


def test_a_network_across_the_180th_meridian_is_drawn_whole(tmp_path, open_page):
    coverage = spans(("OB", "SEAFLOOR1"), ("OB", "SEAFLOOR2"))
    page = open_page(write_page(tmp_path, sample_days()[2:], coverage=coverage))
    page.click("#show-all")
    labels = page.locator("#map .xtick text").all_text_contents()
    assert (labels[0][:3], labels[-1][:4]) == ("179", "−179")
    assert "no event has a magnitude" in page.inner_text("#b-value")
    assert "phasemill plot" in page.inner_text("#record-note") and not page.complaints


@pytest.mark.parametrize("count", [0, 1])
def test_an_empty_or_unlocated_study_says_what_is_missing(tmp_path, open_page, count):
    tables = day([{"event_id": "a", "time": NOON, "origin": "unlocated"}][:count], [])
    page = open_page(
        write_page(tmp_path, [tables], stations=Stations(), coverage=spans(("XX", "A")))
    )
    said = page.inner_text("body")
    assert ("No hypocentre" if count else "No event was found") in said
    assert "no station has coordinates" in said and not re.search("NaN|nan|undefined", said)
    assert not page.complaints
