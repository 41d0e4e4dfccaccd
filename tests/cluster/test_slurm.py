import re

import psutil
from study_kit import wait_until

POLL_SOON = ["--slurm-init-seconds-before-status-checks", 9, "--slurm-status-command", "squeue"]


def submitted(slurm, rule):
    """The state, cores, memory and minutes of each job of a rule or its blocks, oldest first."""
    rows = slurm("squeue", "--noheader", "--states=all", "--sort=i", "--format=%k %T %C %m %l")
    found = re.findall(rf"^rule_{rule}\S* (\w+) (\d+) (\d+)M (\d+):00$", rows, re.MULTILINE)
    return [(state, *map(int, numbers)) for state, *numbers in found]


def test_a_run_on_slurm_survives_a_cancelled_job_and_equals_the_local_one(slurm, fresh, finished):
    fresh.configure(block_days=366)
    arguments = ["--profile", "slurm", "--slurm-no-account", "--set-threads", "ingest=3"]
    with fresh.running("--cores", 1, "--", *arguments, *POLL_SOON) as process:
        slurm("scancel", wait_until(lambda: slurm("squeue", "--noheader", "--format=%i"), 120))
        printed = process.communicate(timeout=800)[1]
        assert process.returncode == 0, printed
    assert fresh.catalog() == finished.catalog()

    (state, cores, memory_mb, minutes), retry = submitted(slurm, "ingest")
    assert (state, cores) == ("CANCELLED", 3)
    assert retry == ("COMPLETED", 3, 2 * memory_mb, 2 * minutes)
    for rule in ("preprocess", "pick_s", "catalog"):
        assert [job[:2] for job in submitted(slurm, rule)] == [("COMPLETED", 1)]


def test_dask_jobqueue_listens_on_loopback_and_equals_the_local_run(slurm, fresh, finished):
    fresh.configure(dask={"jobqueue": {"system": "slurm", "jobs": 2, "memory_gb": 3}})
    with fresh.running("--cores", 1) as process:
        wait_until(lambda: fresh.finished_jobs() or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        sockets = psutil.Process(process.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        assert slurm("squeue", "--noheader", "--format=%j").split() == ["dask-worker"] * 2
        printed = process.communicate(timeout=400)[1]
        assert process.returncode == 0, printed
    assert fresh.catalog() == finished.catalog()
    wait_until(lambda: not slurm("squeue", "--noheader"), 60)


def test_workers_that_slurm_refuses_are_an_error_and_not_a_wait(slurm, fresh):
    refused = fresh.configure(dask={"jobqueue": {"options": {"queue": "absent"}}}).attempt()
    assert refused.returncode == 2
    assert "dask.jobqueue: submitting workers failed" in refused.stderr.splitlines()[-1]
