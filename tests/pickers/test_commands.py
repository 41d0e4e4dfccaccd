"""`phasemill pick` and `phasemill methods`, as a user runs them."""

import runpy
import shutil

import numpy as np
import obspy
import pandas as pd
import pytest
from pickers.quakes import TRUE_S, quake

from phasemill.cli import main
from phasemill.detect.registry import DETECTORS
from phasemill.detect.triggers.registry import TRIGGERS
from phasemill.dsp.prefilters import NAMES
from phasemill.pickers.aic import Aic
from phasemill.pickers.registry import picker_names
from phasemill.picking.records import RecordPicker
from phasemill.waveforms.records import records_from_stream

START = obspy.UTCDateTime("2020-03-01T12:00:00.002")
PAPERS = ("--picker", "aic", "--s-picker", "diehl")


def stream(station="A", limit=np.inf, **options):
    record = quake(**options)
    counts = np.clip(np.round(100 * (record.data - 500)), -limit, limit)
    header = {"network": "XX", "station": station, "starttime": START, "sampling_rate": 100}
    return obspy.Stream(
        obspy.Trace(counts[row].astype(np.int32), header | {"channel": "HH" + "ZNE"[row]})
        for row in record.rows
    )


def write(path, traces):
    path.parent.mkdir(exist_ok=True)
    traces.write(str(path), format="MSEED", reclen=512)
    return path


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def pick(tmp_path, *arguments):
    assert run("pick", *arguments, "--out", tmp_path / "out" / "picks.csv") == 0
    return pd.read_csv(
        tmp_path / "out" / "picks.csv", dtype={"record_id": str}, keep_default_na=False
    )


@pytest.mark.parametrize("pickers", [(), PAPERS])
def test_each_station_of_each_file_gets_a_graded_p_and_s(tmp_path, pickers):
    write(tmp_path / "in" / "001.mseed", stream("A") + stream("B", seed=1))
    write(tmp_path / "in" / "ev.2.mseed", stream("C", components=1))
    picks = pick(tmp_path, tmp_path / "in", *pickers)
    assert picks[["record_id", "station", "phase"]].values.tolist() == [
        [record_id, station, phase]
        for record_id, station in [("001", "A"), ("001", "B"), ("ev.2", "C")]
        for phase in "PS"
    ]
    for row in picks.itertuples():
        assert obspy.UTCDateTime(row.time) - START == pytest.approx(TRUE_S[row.phase], abs=0.1)
        assert row.earliest < row.time < row.latest
        assert row.weight <= 3
        assert row.snr > 2
    assert picks.polarity[:2].tolist() == ["U", ""]
    assert picks.channel[0] == "HHZ"
    assert picks.channel[1] in ("HHN", "HHE")


def test_a_stream_gives_the_picks_of_its_file(tmp_path):
    from_file = pick(tmp_path, write(tmp_path / "a.mseed", stream()), *PAPERS)
    from_stream = RecordPicker.named("aic", "diehl").pick(records_from_stream(stream()))
    expected = [obspy.UTCDateTime(time).timestamp for time in from_file.time]
    assert from_stream.time.tolist() == pytest.approx(expected, abs=1e-4, rel=0)


def test_components_in_files_of_their_own_get_a_note_whose_advice_works(tmp_path, capsys):
    (tmp_path / "in").mkdir()
    for trace in stream():
        trace.write(str(tmp_path / "in" / f"quake.{trace.stats.channel}"), format="SAC")
    pick(tmp_path, tmp_path / "in", *PAPERS)
    notes = capsys.readouterr().err
    assert "different components of XX.A" in notes
    assert "the same record_id, quake" in notes

    packed = pick(
        tmp_path, shutil.make_archive(tmp_path / "quake", "tar", tmp_path / "in"), *PAPERS
    )
    whole = pick(tmp_path, write(tmp_path / "quake.mseed", stream()), *PAPERS)
    assert packed.equals(whole)
    assert not capsys.readouterr().err


def test_noise_gives_no_pick_and_clipping_no_s(tmp_path):
    assert pick(tmp_path, write(tmp_path / "noise.mseed", stream(size=0.0)), *PAPERS).empty
    clipped = write(tmp_path / "clipped.mseed", stream(limit=4096))
    assert pick(tmp_path, clipped, *PAPERS).phase.tolist() == ["P"]


def test_bad_files_are_listed_and_the_rest_picked(tmp_path, capsys):
    good = write(tmp_path / "in" / "good.mseed", stream())
    (tmp_path / "in" / "empty.mseed").touch()
    (tmp_path / "in" / "notes.txt").write_text("not a seismogram")
    (tmp_path / "in" / "cut.mseed").write_bytes(good.read_bytes()[:-300])
    picks = pick(tmp_path, tmp_path / "in", tmp_path / "missing.mseed", *PAPERS)
    assert set(picks.record_id) == {"cut", "good"}
    listed = dict(line.split(": ", 1) for line in capsys.readouterr().err.splitlines())
    assert len(listed) == 4
    assert "empty" in listed[str(tmp_path / "in" / "empty.mseed")]
    assert "No such file" in listed[str(tmp_path / "missing.mseed")]


def test_a_picker_that_fails_on_one_station_spares_the_others(tmp_path, capsys, monkeypatch):
    decide = Aic.decide
    monkeypatch.setattr(
        Aic, "decide", lambda self, w: decide(self, w) if len(w.rows) > 1 else 1 / 0
    )
    path = write(tmp_path / "a.mseed", stream("A", components=1) + stream("B"))
    assert set(pick(tmp_path, path, *PAPERS).station) == {"B"}
    assert "picking XX.A failed: ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nothing.mseed", "--out", "p.csv"], "no usable waveforms"),
        (["a.mseed", "--out", "p.csv", "--picker", "alen"], "did you mean 'allen'"),
        (["a.mseed", "--out", "p.csv", "--preset", "locl"], "did you mean 'local'"),
        (["a.mseed", "--out", "p.csv", "--published"], "follows a paper"),
        ([".", "--out", "a.mseed"], "is one of the input files"),
        (["a.mseed", "--out", "."], "is a folder"),
    ],
)
def test_mistakes_are_refused_and_nothing_is_written(
    tmp_path, monkeypatch, capsys, arguments, message
):
    monkeypatch.chdir(tmp_path)
    content = write(tmp_path / "a.mseed", stream()).read_bytes()
    assert run("pick", *arguments) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]


def test_published_selects_the_papers_form(tmp_path):
    path = write(tmp_path / "a.mseed", stream(components=1))
    assert len(pick(tmp_path, path, "--picker", "baer", "--s-picker", "cichowicz")) == 2
    assert (
        len(pick(tmp_path, path, "--picker", "baer", "--s-picker", "cichowicz", "--published")) == 1
    )


def test_methods_lists_everything_with_a_summary(capsys):
    assert run("methods") == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if line.startswith(" ")]
    expected = [*picker_names("P"), *picker_names("S"), *TRIGGERS, *DETECTORS, *NAMES]
    assert [words[0] for words in lines] == expected
    assert min(len(words) for words in lines) > 3


@pytest.mark.parametrize("name", [name for name in picker_names("P") if name != "seisbench"])
def test_accuracy_on_northern_california(shared, tmp_path, name):
    reference = shared / "data" / "records" / "ncedc_phasenet"
    s_picker = "diehl" if name in ("ensemble", "aic") else "ar_aic"
    pick(tmp_path, reference / "waveforms", "--picker", name, "--s-picker", s_picker)
    scores = runpy.run_path(shared / "tools" / "score.py")["score"](reference, tmp_path / "out")
    assert scores["P"]["hit_0.5"] >= 0.75
    if s_picker == "diehl":
        assert scores["S"]["hit_0.5"] >= 0.85
