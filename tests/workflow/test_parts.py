"""The store, the workers, the threads and the resources, each on its own."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

import phasemill
from phasemill.core.errors import InputError
from phasemill.core.tables import PICKS, conform
from phasemill.core.workers import JobFailed, Workers
from phasemill.waveforms.index import StationDay
from phasemill.workflow import launch, resources
from phasemill.workflow.dask_map import DaskMap
from phasemill.workflow.job import read_table, write_table
from phasemill.workflow.job_specs import JobSpec
from phasemill.workflow.results_tree import ResultsTree, read_json
from phasemill.workflow.run import Run
from phasemill.workflow.store_lists import read_store_list, write_store_list


def test_an_output_that_fails_midway_leaves_nothing(tmp_path):
    store = ResultsTree(tmp_path)
    with pytest.raises(OSError, match="full"), store.writing_folder("a/b") as folder:
        (folder / "half").touch()
        raise OSError("full")
    assert store.missing(["a/b"]) == {"a/b"}
    assert not list(store.scratch.iterdir())


def test_a_job_that_outlives_its_run_cannot_keep_a_swept_output(tmp_path):
    store = ResultsTree(tmp_path)
    with pytest.raises(FileNotFoundError), store.writing_folder("a/b") as folder:
        (folder / "first").touch()
        store.sweep()
        (folder / "second").mkdir(parents=True)
    assert store.missing(["a/b"]) == {"a/b"}


def test_of_two_jobs_for_one_output_the_later_is_kept_whole(tmp_path):
    store = ResultsTree(tmp_path)
    with store.writing("a") as slow:
        (slow / "second").mkdir(parents=True)
        with store.writing("a") as quick:
            (quick / "first").mkdir(parents=True)
    assert [path.name for path in (store.results / "a").iterdir()] == ["second"]


def test_a_worker_is_reused_and_replaced_when_it_dies(tmp_path):
    (tmp_path / "new.json").write_text('{"format_version": 2}')
    workers = Workers()
    try:
        first = workers.call(os.getpid)
        assert workers.call(print, "noise") is None
        with pytest.raises(InputError, match="format version 2"):
            workers.call(read_json, tmp_path / "new.json")
        assert workers.call(os.getpid) == first != os.getpid()
        assert workers.call(os.getenv, "OPENBLAS_NUM_THREADS") == "1"
        with pytest.raises(JobFailed, match="exit status 3"):
            workers.call(os._exit, 3)
        assert workers.call(os.getpid) != first
    finally:
        workers.close()


@pytest.mark.parametrize("rows", [0, 3, 500])
def test_a_table_comes_back_as_it_was_written(tmp_path, rows):
    picks = [{"station": f"S{i % 7}", "time": 1.6e9 + i / 3, "weight": i % 5} for i in range(rows)]
    write_table(table := conform(picks, PICKS), tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(read_table(tmp_path / "a.parquet"), table, check_exact=True)


def test_jobs_on_one_machine_start_without_a_limit_on_their_rate_unless_it_is_asked_for(tmp_path):
    run = Run({}, tmp_path, 3)
    _, usual = launch._parse(run, [])
    assert (usual.cores, usual.max_jobs_per_timespan) == (3, None)
    _, limited = launch._parse(run, ["--max-jobs-per-timespan", "5/1s"])
    assert limited.max_jobs_per_timespan.max_jobs == 5
    _, cluster = launch._parse(run, ["--executor", "slurm"])
    assert (cluster.cores, cluster.max_jobs_per_timespan is None) == (None, False)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_job_uses_its_threads_and_no_more(threads):
    together = threading.Barrier(threads, timeout=60)

    def work(item):
        together.wait()
        return item, threading.get_ident()

    items = [(len, f"item-{number}") for number in range(12)]  # as Dask's tasks and keys look
    results, used = zip(*DaskMap(threads)(work, items), strict=True)
    assert list(results) == items
    assert len(set(used)) == threads


def station_day(station, day=0, rate=1):
    return StationDay("XX", station, day, "", 0, 1, rate * resources.STATION_DAY, 100, (), ())


def test_resources_follow_the_day_and_double_on_retry():
    def job(stations, rate=1, **more):
        stores = {f"{n}-{d}": station_day(n, d, rate) for n in range(stations) for d in (0, 1)}
        return JobSpec("pick_p", "", "", stores, [], day_number=0, **more)

    assert [resources.minutes(job(count), 1, 6) for count in (100, 3000)] == [20, 310]
    assert resources.minutes(job(100, day_before="in the same block"), 1, 6) == 11
    assert resources.minutes(job(100), 3, 6) == 80
    memory = [resources.memory_mb(j, 2, 1, 100, 0) for j in (job(1), job(30), job(1, rate=5))]
    assert memory == [1200, 1200, 2000]
    assert resources.memory_mb(job(1), 2, 2, 100, 0) == 2400


def test_a_job_waits_for_a_store_that_another_node_wrote(tmp_path):
    tree, listed = ResultsTree(tmp_path), tmp_path / "stores.json"
    write_store_list(listed, {"late": station_day("A"), "unwanted": station_day("B")})
    threading.Timer(0.2, (tree.results / "late").mkdir, kwargs={"parents": True}).start()
    assert read_store_list(tree, listed, {"late"}) == {("XX", "A", 0): tree.results / "late"}
    assert (tree.results / "late").exists()


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_are_cached_when_the_installation_is_read_only(tmp_path, home_is_writable):
    # Files in the folders' place stop root too, as permissions would not.
    shutil.copy(Path(phasemill.__file__).with_name("dsp") / "jit.py", tmp_path)
    (tmp_path / "__pycache__").touch()
    (Path.mkdir if home_is_writable else Path.touch)(tmp_path / "home")
    (tmp_path / "tmp").mkdir()
    (tmp_path / "script.py").write_text(
        "from jit import kernel\n"
        "@kernel\n"
        "def double(x): return 2 * x\n"
        "print(double(2), sum(double.stats.cache_hits.values()))\n"
    )
    environment = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    command = [sys.executable, tmp_path / "script.py"]
    printed = [subprocess.check_output(command, env=environment, text=True) for _ in range(2)]
    assert printed == ["4 0\n", "4 1\n"]
