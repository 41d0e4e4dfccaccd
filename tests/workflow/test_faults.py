import os
import random
import resource
import signal
import time

import psutil
import pytest
from study_kit import alive, wait_until

JOBS = 3 * 9 + 2


@pytest.mark.parametrize("seed", range(10))
def test_the_same_command_finishes_a_killed_run(fresh, finished, seed):
    """The seeds' moments are spread from the indexing to the last job."""
    chance = random.Random(seed)
    jobs_done = round(seed * (JOBS - 1) / 9)
    with fresh.running("--cores", 1) as process:
        wait_until((fresh.path / ".phasemill/lock").exists)
        wait_until(lambda: len(fresh.finished_jobs()) >= jobs_done)
        time.sleep(chance.uniform(0, 0.05))
        children = psutil.Process(process.pid).children(recursive=True)
        (os.kill if seed % 2 else os.killpg)(process.pid, signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
        wait_until(lambda: not alive(children))
    ran = fresh.run()
    assert sum(map(len, ran.values())) <= JOBS - jobs_done
    assert fresh.catalog() == finished.catalog()
    assert not list(fresh.path.glob("results/.unfinished/*"))


def test_the_same_command_finishes_after_writes_have_failed(fresh, finished):
    """A limit on the size of files cuts a write short just as a full disk does."""
    largest = max(p.stat().st_size for p in finished.path.glob("results/archive/*/*"))

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest // 2, largest // 2))

    failed = fresh.attempt("--cores", 1, preexec_fn=limit)
    assert failed.returncode == 1
    assert "File too large" in failed.stderr.splitlines()[-1]
    assert not (fresh.path / "results/catalog").exists()
    fresh.run()
    assert fresh.catalog() == finished.catalog()


def test_a_second_run_is_refused_and_a_dead_worker_is_reported(fresh, finished):
    with fresh.running("--cores", 1) as process:
        wait_until(fresh.finished_jobs)
        (worker,) = psutil.Process(process.pid).children()
        worker.suspend()
        for name in ("run", "clean"):
            second = fresh.attempt(name=name)
            assert second.returncode == 2
            assert f"another run is working in {fresh.path} (process {process.pid}" in second.stderr
        worker.kill()
        assert "its process died of SIGKILL" in process.stderr.read()
        assert process.wait() == 1
    fresh.run()
    assert fresh.catalog() == finished.catalog()
