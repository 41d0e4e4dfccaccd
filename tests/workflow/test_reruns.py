"""Which jobs really run after each kind of change, and that the result is that of a clean run."""

import os
import shutil

import obspy
import pandas as pd
from study_kit import (
    AFTER_P,
    DAY_STAGES,
    DAYS,
    EVENTS,
    LATER_SPAN,
    SITES,
    SPANS,
    STATIONS,
    jobs,
    snapshot,
)

from phasemill.demo.synthetic import MIDNIGHT, write_study
from phasemill.workflow.results import Results

ALL = ["ingest", *DAY_STAGES]


def event_ids(study):
    return list(Results(study.path).table("events").event_id)


def test_a_copied_and_moved_study_recomputes_nothing(study, finished):
    study.path = study.path.rename(study.path.with_name("moved"))
    before = snapshot(study.path / "results")
    assert study.run() == {}
    assert snapshot(study.path / "results") == before
    assert study.printed.replace(str(study.path), str(finished.path)) == finished.printed


def test_an_s_setting_reruns_s_picking_and_going_back_reruns_nothing(study, finished):
    study.configure(pick_s={"picker": "diehl", "max_window_s": 6})
    before = snapshot(study.path / "results")
    dry = study.attempt("--dry-run").stdout.splitlines()
    assert dry[0].startswith("pick_s: picker ensemble -> diehl; max_window_s 4 -> 6 (3 days")
    assert [line.split(":")[0] for line in dry] == list(jobs(AFTER_P))
    assert snapshot(study.path / "results") == before

    assert study.run() == jobs(AFTER_P)
    assert b"diehl" in study.catalog()["picks.csv"]
    assert study.record()["stages"]["pick_p"]["computed"] == 0

    assert study.configure().run() == {}
    assert study.catalog() == finished.catalog()
    assert study.record()["config"] == finished.record()["config"]


def test_a_new_threshold_triggers_again_without_a_waveform(study):
    study.run()  # indexes the copy
    for store in study.path.glob("results/archive/*/*"):
        store.write_bytes(b"")
    for file in study.path.glob("data/waveforms/*/*/*/*/*"):
        status = file.stat()
        file.write_bytes(bytes(status.st_size))
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    study.configure(trigger={"threshold": 5})
    assert study.pending() == jobs(DAY_STAGES[1:])
    assert study.run("--", "--until", "detect") == {"trigger": DAYS, "detect": DAYS}
    found = study.path.glob("results/stages/detect/*/events.parquet")
    assert sum(len(pd.read_parquet(path)) for path in found) == 2 * 4


def test_new_and_corrected_data_rerun_only_their_days_and_equal_a_clean_run(study, tmp_path):
    first_ids = event_ids(study)
    write_study(study.path / "data", SITES, EVENTS, [LATER_SPAN])
    assert study.reasons()[0] == "ingest: new or changed data (5 station-days, 2024-03-05)"
    assert study.run() == jobs(ALL, ["2024-03-05"])
    assert event_ids(study)[:-1] == first_ids
    ids = event_ids(study)

    # A late station, with data on one day only.
    write_study(tmp_path / "late", STATIONS[:6], EVENTS, SPANS[1:])
    late = "waveforms/2024/XX/SY06"
    shutil.copytree(tmp_path / "late" / late, study.path / "data" / late)
    shutil.copy(tmp_path / "late/stations.xml", study.path / "data")
    assert study.run() == jobs(ALL, ["2024-03-03"])
    assert study.record()["stages"]["ingest"]["computed"] == 1
    assert [event_ids(study)[i] for i in (0, 1, 2, 4)] == [ids[i] for i in (0, 1, 2, 4)]

    # A corrected file that starts at midnight is also the edge of the day before.
    file = next(study.path.glob("data/waveforms/2024/XX/SY02/EHZ.D/*.061"))
    stream = obspy.read(file)
    stream[0].data *= -1
    stream.write(file, "MSEED")
    assert study.run() == jobs(DAY_STAGES, DAYS[:2]) | {"ingest": ["2024-03-01"]}
    assert event_ids(study)[4] == ids[4]

    clean = study.copy(tmp_path / "clean", results=False)
    clean.run()
    assert study.catalog() == clean.catalog()


def test_blocks_and_cores_change_no_byte(fresh, finished):
    assert fresh.configure(block_days=366).run(cores=2) == jobs(ALL)
    assert fresh.catalog() == finished.catalog()


def test_an_event_across_midnight_appears_once_with_all_its_picks(finished):
    results = Results(finished.path)
    events, picks = results.table("events"), results.table("picks")
    (event_id,) = events.event_id[(events.time - MIDNIGHT).abs() < 20]
    picks = picks[picks.event_id == event_id]
    assert picks.time.min() < MIDNIGHT < picks.time.max()
    assert sorted(picks.station + picks.phase) == [s.code + p for s in SITES for p in "PS"]


def test_a_forced_stage_is_made_again_with_all_after_it(study, finished):
    for table in study.path.glob("results/stages/locate/*/events.parquet"):
        table.write_bytes(b"spoilt")
    assert study.run("--", "--forcerun", "locate") == jobs(["locate", "magnitude"])
    assert study.catalog() == finished.catalog()


def test_after_a_forced_stage_alone_the_later_ones_are_stale(study, finished):
    assert study.run("--", "--forcerun", "pick_p", "--until", "pick_p") == {"pick_p": DAYS}
    assert study.pending() == jobs(AFTER_P)
    assert study.run() == jobs(AFTER_P)
    assert study.catalog() == finished.catalog()


def test_lost_outputs_come_back_alone_unless_a_forced_job_had_begun(study, finished):
    shutil.rmtree(next(study.path.glob(f"results/stages/trigger/{DAYS[0]}-*")))
    next(study.path.glob(f"results/archive/{DAYS[1]}/*")).unlink()
    # As Snakemake leaves a forced job that is killed while it waits in the queue.
    for table in study.path.glob(f"results/stages/locate/{DAYS[2]}-*/*.parquet"):
        table.unlink()
    expected = {"trigger": DAYS[:1], "ingest": DAYS[1:2]} | jobs(["locate", "magnitude"], DAYS[2:])
    assert study.run() == expected
    assert study.pending() == {}
    assert study.catalog() == finished.catalog()


def test_a_forced_job_waits_for_a_lost_output_that_it_reads(study, finished):
    shutil.rmtree(next(study.path.glob(f"results/stages/locate/{DAYS[2]}-*")))
    ran = study.run("--", "--forcerun", "magnitude")
    assert ran == jobs(["magnitude"]) | {"locate": DAYS[2:]}
    assert study.catalog() == finished.catalog()


def test_an_edited_or_deleted_result_is_restored_without_a_job(study, finished):
    (study.path / "results/catalog/events.csv").write_text("edited")
    (study.path / "results/report.html").unlink()
    assert study.run() == {}
    assert study.catalog() == finished.catalog()
    assert (study.path / "results/report.html").exists()
