"""Workers that are forked from one warm process."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from study_kit import alive, wait_until

from phasemill.core.workers import JobFailed, Workers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only there are workers forked")


def test_they_share_one_import_and_die_one_by_one(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("with open(__file__ + '.runs', 'a') as file: file.write('x')")
    workers = Workers()
    try:
        workers.warm(4, [str(script)])
        first = workers.call(os.getpid)
        with pytest.raises(JobFailed, match="SIGKILL, perhaps for lack of memory"):
            workers.call(os.kill, first, signal.SIGKILL)
        with pytest.raises(JobFailed, match="exit status 3"):
            workers.call(os._exit, 3)
        idle = psutil.Process(workers.call(os.getpid))
        idle.kill()
        wait_until(lambda: not idle.is_running())
        with pytest.raises(JobFailed, match="SIGKILL"):
            workers.call(os.getpid)
        last = psutil.Process(workers.call(os.getpid))
        family = [last, last.parent()]
        last.suspend()
    finally:
        workers.close()
    assert not alive(family)
    assert (tmp_path / "script.py.runs").read_text() == "x"


def test_their_cpu_time_is_counted_with_the_runs():
    before_s, workers = os.times().children_user, Workers()
    try:
        workers.warm(2, [])
        workers.call(sum, range(20_000_000))
        spent_s = workers.call(os.times).user
    finally:
        workers.close()
    assert os.times().children_user - before_s >= spent_s - 0.02 > 0


def test_they_end_when_the_run_is_killed():
    program = (
        "import time; from phasemill.core.workers import Workers; w = Workers(); w.warm(2, []); "
        "print(w.call(abs, 1), flush=True); w.call(time.sleep, 600)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as run:
        try:
            run.stdout.readline()
            wait_until(lambda: len(psutil.Process(run.pid).children(recursive=True)) == 3)
            children = psutil.Process(run.pid).children(recursive=True)
        finally:
            run.kill()
    wait_until(lambda: not alive(children))
