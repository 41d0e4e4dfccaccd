"""One real run, with a scenario for each published method, seen through the API and plots."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
import yaml

import phasemill
from phasemill.cli.plot import plot
from phasemill.demo.synthetic import EVENTS, MIDNIGHT, STATIONS, record, write_study
from phasemill.picking import p_phase

DOCS = Path(__file__).parents[2] / "docs"
START, END = MIDNIGHT + 240, MIDNIGHT + 500
KNOWN = (EVENTS[7], replace(EVENTS[9], time=MIDNIGHT + 380.5), EVENTS[8])
TRIGGERS = ("stalta", "recursive_stalta", "earle_shearer", "tong_kennett")
METHODS = {
    **{name: {"trigger": {"method": name}} for name in TRIGGERS},
    **{name: {"detect": {"method": name}} for name in ("scanning", "correlation")},
    **{name: {"pick_p": {"prefilter": name, "picker": "aic"}} for name in ("wiener", "wavelet")},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    data = root / "demo/synthetic"
    write_study(data, STATIONS, KNOWN, ((START, END),))
    config = {
        "waveforms": "waveforms",
        "stations": "stations.xml",
        "velocity_model": "velocity.csv",
    }
    config["detect"] = {"margin_km": 10, "min_spacing_km": 2}  # a small grid is quick to make
    scenarios = METHODS | {"strict": {"quality": {"min_picks": 50}}}
    (data / "config.yaml").write_text(yaml.safe_dump(config | {"scenarios": scenarios}))
    phasemill.run(data / "config.yaml", root, cores=1)
    return root


@pytest.fixture
def study(folder):
    return phasemill.Study(folder)


def true_picks(folder, station):
    picks = pd.read_csv(folder / "demo/synthetic/true_picks.csv", parse_dates=["time"])
    return picks[picks.station == station][:2].set_index("phase")


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_known_events(folder, method):
    events = phasemill.Study(folder, method).table("events")
    assert [t.timestamp() for t in events.time] == pytest.approx([e.time for e in KNOWN], abs=0.2)
    assert events.latitude.tolist() == pytest.approx([e.latitude for e in KNOWN], abs=0.01)


def test_importing_the_package_loads_nothing_else():
    code = "import sys; a = set(sys.modules); import phasemill; print(*set(sys.modules) - a)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {name.partition(".")[0] for name in loaded} - sys.stdlib_module_names == {"phasemill"}
    assert not [name for name in loaded if name.startswith("phasemill.")]
    assert all(getattr(phasemill, name).__name__ == name for name in phasemill.__all__)


def test_the_examples_of_the_manual_run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text(), re.DOTALL):
        exec(code, names)
    truth = true_picks(folder, "SY01")
    for picks in (names["found"], names["other"]):
        errors_s = (picks.set_index("phase").time - truth.time).dt.total_seconds()
        assert errors_s.tolist() == pytest.approx([0, 0], abs=0.06)
    start = names["stream"][0].stats.starttime.timestamp
    offsets_s = [time.timestamp() - start for time in names["found"].time]
    assert names["from_arrays"].time.tolist() == pytest.approx(offsets_s, abs=0.01)
    assert names["quality"]["polarity"] == names["found"].polarity[0] != ""
    assert names["peak"] == np.abs(names["z"]).max()
    assert names["best"].names == ("Pdiff", "PP", "SKS", "PS")
    assert names["best"].distance_deg == pytest.approx(110, abs=0.5)


@pytest.mark.parametrize(
    "spell",
    [
        float,
        obspy.UTCDateTime,
        lambda t: datetime.fromtimestamp(t, UTC),
        lambda t: np.datetime64(int(t), "s").astype("M8[ns]"),
        lambda t: pd.Timestamp(t, unit="s", tz="Asia/Kathmandu"),
    ],
)
def test_a_window_holds_the_recorded_counts_however_its_times_are_given(study, spell):
    (trace,) = study.stream("SY02", spell(START + 10), spell(START + 20)).select(component="Z")
    assert trace.stats.starttime.timestamp == START + 10
    assert np.array_equal(
        trace.data[:1000], record(STATIONS[1], KNOWN, START, END)[0, 1000:2000].round()
    )


def test_detect_phases_types_the_p_and_the_s(study, folder):
    stream = study.stream("SY06", START, START + 90)
    found, truth = phasemill.detect_phases(stream, preset="local"), true_picks(folder, "SY06")
    for phase in "PS":
        nearest = found.loc[(found.time - truth.time[phase]).abs().idxmin()]
        assert nearest.type == phase
        assert abs((nearest.time - truth.time[phase]).total_seconds()) < 0.3


def test_nothing_to_find_gives_empty_tables():
    assert phasemill.pick(obspy.Stream()).empty
    assert phasemill.pick(np.zeros(3000), rate_hz=100).empty
    assert phasemill.detect_phases(np.zeros((3, 3000)), rate_hz=20).empty
    assert phasemill.identify_phases(["2020-01-01T00:00", "2020-01-01T00:01"], "PS").empty


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.table("event"), "events"),
        (lambda s: s.stream("SY99", START, END), "no station is called 'SY99'.*XX.SY01"),
        (lambda s: s.stream("SY01", END, START), "must be later"),
        (lambda s: s.stream("SY01", "soon", END), "not a date"),
        (lambda s: s.dataset("SY01", "2024-03-09"), "XX.SY01 on 2024-03-09"),
        (lambda s: s.plot("nothing"), "no event 'nothing'"),
        (lambda s: phasemill.pick(np.ones(99)), "needs rate_hz"),
        (lambda s: phasemill.pick(np.ones((99, 3)), rate_hz=100), r"not \(99, 3\)"),
        (lambda s: phasemill.pick("file.mseed"), "ObsPy stream or an array"),
        (lambda s: phasemill.pick(obspy.read(), rate_hz=100), "its own rate"),
        (lambda s: phasemill.measure(obspy.read(), "2001-01-01"), "outside the waveforms"),
        (lambda s: phasemill.detect_phases(obspy.read(), treshold=3), "threshold"),
    ],
)
def test_mistakes_are_named(study, call, message):
    with pytest.raises(phasemill.InputError, match=message):
        call(study)


def test_the_section_shows_each_pick_at_its_time_beside_the_prediction(study):
    event, picks = study.table("events").iloc[0], study.table("picks")
    picks = picks[picks.event_id == event.event_id].sort_values(["distance_km", "phase"])
    expected_s = (picks.time - event.time).dt.total_seconds().tolist()
    axes = study.plot().axes[0]
    assert [label.xy[0] for label in axes.texts] == pytest.approx(expected_s, abs=1e-4)
    dotted = [c for c in axes.collections if hasattr(c, "get_segments")]
    predicted_s = [line[0, 0] for each in dotted for line in each.get_segments()]
    assert predicted_s == pytest.approx(expected_s - picks.residual_s, abs=0.002)


def test_the_sheet_draws_the_stated_errors_and_every_residual(study):
    event, picks = study.table("events").iloc[1], study.table("picks")
    picks = picks[picks.event_id == event.event_id]
    _, network, plan, _, by_distance, _ = study.plot(event.event_id).axes
    distances_km = np.hypot(*network.collections[0].get_offsets().T)
    expected_km = picks.groupby("station").distance_km.first()
    assert sorted(distances_km) == pytest.approx(sorted(expected_km), abs=0.01)
    ellipse = plan.patches[0]
    east_km, north_km = ellipse.get_patch_transform().transform([1, 0])
    assert np.hypot(east_km, north_km) == pytest.approx(event.horizontal_error_km)
    assert np.degrees(np.arctan2(east_km, north_km)) == pytest.approx(
        event.horizontal_error_azimuth_deg
    )
    assert ellipse.height / 2 == pytest.approx(event.horizontal_error_minor_km)
    dots = [line.get_xydata()[0] for line in by_distance.lines if line.get_marker() in "os"]
    assert np.array(dots) == pytest.approx(picks[["distance_km", "residual_s"]].to_numpy())


def test_a_selection_makes_one_pdf_or_none(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second, _ = phasemill.Study(folder).table("events").event_id
    Path("some.csv").write_text(f"event_id\n{second}\n{first}\n{second}\n")
    plot(workdir=folder, events=Path("some.csv"))
    assert len(re.findall(rb"/Type /Page\b", Path("some.pdf").read_bytes())) == 2
    Path("old.csv").write_text(f"event_id\n{first}\ngone\n")
    Path("none.csv").write_text("event_id,time\n")
    for name, more, message in [
        ("old.csv", {}, "no event 'gone'"),
        ("none.csv", {}, "lists no event"),
        ("some.csv", {"out": Path("some.png")}, "must end in .pdf"),
        ("some.csv", {"event": first}, "not both"),
        ("some.csv", {"station": "SY99", "out": Path("other.pdf")}, "no station is called"),
    ]:
        with pytest.raises(phasemill.InputError, match=message):
            plot(workdir=folder, events=Path(name), **more)
    assert [path.name for path in tmp_path.glob("*.p*")] == ["some.pdf"]


@pytest.mark.parametrize("scenario", ["default", "wiener"])
def test_a_station_plot_shows_the_functions_behind_the_pick(folder, scenario):
    panels = phasemill.Study(folder, scenario).plot(station="XX.SY03").axes
    assert [axes.get_ylabel() for axes in panels[:3]] == ["EHZ", "EHN", "EHE"]
    assert panels[0].get_title().startswith("P, class")
    aic = next(axes for axes in panels if "aic" in axes.get_ylabel().lower())
    (times_s, values), pick_s = aic.lines[0].get_data(), aic.lines[-1].get_xdata()[0]
    assert times_s[np.nanargmin(values)] == pytest.approx(pick_s, abs=0.05)


def test_a_station_plot_shows_the_odds_of_the_study_where_no_time_is_predicted(folder, monkeypatch):
    def highest_log_odds():
        panels = phasemill.Study(folder).plot(station="XX.SY03").axes
        of_p = next(axes for axes in panels if axes.get_ylabel() == "log odds")
        return np.nanmax(of_p.lines[0].get_ydata())

    predicted = highest_log_odds()
    monkeypatch.setattr(p_phase, "searches", lambda *_: {})
    assert highest_log_odds() == pytest.approx(predicted, abs=0.001)


def test_the_command_draws_rejected_events_too(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    event_id = phasemill.Study(folder, "strict").table("rejected_events").event_id[0]
    plot(event_id, None, folder, "strict", tmp_path / "new/section.svg")
    assert "rejected: " in (tmp_path / "new/section.svg").read_text()
    plot(event_id, "SY01", folder, "strict", None)
    assert (tmp_path / f"{event_id}_SY01.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(phasemill.InputError, match="must end in"):
        plot(event_id, None, folder, "strict", tmp_path / "events.csv")


def test_the_report_of_a_run_has_waveforms_and_every_scenario(folder):
    page = (folder / "results/report.html").read_text()
    stored = json.loads(re.search('id="record-sections">(.*?)</script>', page)[1])
    assert [len(rows) for _, rows in stored["events"]] == [len(STATIONS)] * len(KNOWN)
    assert all(f"<td>{name}</td>" in page for name in METHODS)
    assert "Vp/Vs = 1.7" in page
