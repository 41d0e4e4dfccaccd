"""The ways of starting the workflow, and what it tells the user."""

import shutil

import numpy as np
import obspy
import pandas as pd
from study_kit import EVENTS, PATHS, SITES, Folder, snakemake

import phasemill
from phasemill.workflow.results import Results
from phasemill.workflow.summary import summarize


def test_the_summary_says_what_was_found_covered_and_skipped(finished):
    lines = dict(line.split(maxsplit=1) for line in finished.printed.splitlines())
    assert lines["Events"].startswith("4 (4 located, 4 with a magnitude)")
    assert lines["Picks"].startswith("20 P and 20 S")
    assert lines["Data"] == "0.6 station-hours from 5 stations, 2024-02-29 to 2024-03-03"
    assert lines["Skipped"] == "nothing"
    assert lines["Results"].startswith(str(finished.path / "results"))


def test_the_summary_says_why_there_is_no_event(finished):
    record = finished.record()
    record["summary"] |= {"events": 0, "problems": {"too_few_stations": 1, "no_coordinates": 2}}
    text = summarize(record, finished.path)
    assert "too few stations (1); see" in text
    assert "stations (detect.min_stations), and fewer have usable data" in text


def test_plain_snakemake_gives_the_same_catalogue(fresh, finished):
    done = snakemake(fresh.path, "--configfile", "config.yaml")
    assert done.returncode == 0, done.stderr
    assert fresh.catalog() == finished.catalog()
    assert "Nothing to be done" in snakemake(fresh.path, "--configfile", "config.yaml").stderr

    arguments = ["--configfile", "config.yaml", "--config", "pick_s={max_window_s: 6}", "--dry-run"]
    assert "pick_s: max_window_s 4 -> 6" in snakemake(fresh.path, *arguments).stderr


def test_a_bad_config_gets_one_line_before_any_job(fresh):
    fresh.configure(trigger={"treshold": 4})
    line = "unknown key trigger.treshold; the nearest valid key is trigger.threshold\n"
    refused = fresh.attempt()
    assert (refused.returncode, refused.stderr) == (2, f"phasemill: config.yaml: {line}")
    plain = snakemake(fresh.path, "--configfile", "config.yaml")
    assert plain.returncode
    assert line in plain.stderr
    assert "Traceback" not in plain.stderr
    assert not (fresh.path / "results").exists()


def test_odd_paths_no_coordinates_and_a_stray_file(finished, tmp_path):
    study = Folder(tmp_path / "étude {2024} [a] 'x' $HOME")
    data = shutil.copytree(finished.path / "data/waveforms", study.path / "données {raw} [1]")
    (data / "notes.txt").write_text("not a waveform")
    (study.path / "config.yaml").write_text(f'waveforms: "{data.name}"\r\n', encoding="utf-16")
    study.run("--workdir", "out {x} é")
    assert "nothing is located, because the config names no `stations`" in study.printed
    assert "(1); see catalog/problems.csv" in study.printed
    results = Results(study.path / "out {x} é")
    assert list(results.table("events").origin) == ["unlocated"] * 4
    assert (results.table("picks").phase == "P").sum() == 4 * len(SITES)
    assert "notes.txt" in list(results.table("problems").source)


def test_an_archive_of_dead_channels_is_an_error(tmp_path):
    study = Folder(tmp_path).configure(waveforms=".", stations=None, velocity_model=None)
    header = {"station": "DEAD", "channel": "HHZ", "sampling_rate": 100, "starttime": 1.7e9}
    obspy.Trace(np.zeros(30_000, np.int32), header).write(tmp_path / "dead.mseed")
    failed = study.attempt("--cores", 1)
    assert failed.returncode == 2
    assert failed.stderr.splitlines()[-1].startswith("phasemill: no usable data in")
    assert not (tmp_path / "results/catalog").exists()


def test_repicking_from_python_keeps_the_ids_and_stores_only_its_day(fresh):
    truth = pd.read_csv(fresh.path / "data/true_events.csv")
    truth[3:].to_csv(fresh.path / "events.csv", index=False)
    phasemill.run(PATHS | {"catalog": fresh.path / "events.csv"}, fresh.path, cores=1)
    results = Results(fresh.path)
    assert list(results.table("events").event_id) == ["synthetic04"]
    assert "event_without_data" in list(results.table("problems").kind)
    assert [path.name for path in fresh.path.glob("results/archive/*")] == ["2024-03-03"]
    assert not (fresh.path / "results/stages/preprocess").exists()
    site, time = results.archive.sites()[0], EVENTS[3].time
    assert results.stations.position(site, time).latitude == SITES[0].latitude
    assert len(results.archive.stream(site, time, time + 10)) == 3
