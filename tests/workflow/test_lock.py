"""The lock where `flock` does not reach from one node to another, or is not there."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from phasemill.core.errors import InputError
from phasemill.workflow import lock
from phasemill.workflow.results_tree import ResultsTree

HOLDER = """
import fcntl, pathlib, socket, sys
from phasemill.workflow import lock
lock.HEARTBEAT_S = 0.05
if sys.argv[2] == "elsewhere":
    fcntl.flock, socket.gethostname = lambda *_: None, lambda: "node_7.example"
with lock.locked(lock.ResultsTree(pathlib.Path(sys.argv[1]))):
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def holder(folder, where):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", HOLDER, folder, where], **pipes) as process:
        try:
            assert process.stdout.readline(), process.stderr.read()
            yield process
        finally:
            process.kill()


def no_flock(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")


@pytest.mark.parametrize("flock", [fcntl.flock, no_flock])
def test_a_run_on_another_node_is_noticed_until_it_is_killed(tmp_path, monkeypatch, flock):
    monkeypatch.setattr(fcntl, "flock", flock)
    tree = ResultsTree(tmp_path)
    with holder(tmp_path, "elsewhere") as process:
        for _ in range(2):  # a refused run leaves the claim as it is
            refused = pytest.raises(InputError, match=rf"\(process {process.pid} on node_7.example")
            with refused, lock.locked(tree):
                pass
    monkeypatch.setattr(lock, "SILENCE_S", 0.3)
    with lock.locked(tree):
        (claim,) = tree.state.glob("claim_*")
        assert f"_{os.getpid()}_" in claim.name
    assert not claim.exists()


def test_a_run_killed_on_this_node_is_not_waited_for(tmp_path, monkeypatch):
    with holder(tmp_path, "here"):
        pass
    tree = ResultsTree(tmp_path)
    (left,) = tree.state.glob("claim_*")
    monkeypatch.setattr(lock.time, "sleep", lambda _: pytest.fail("it waited"))
    with lock.locked(tree):
        assert not left.exists()


def test_a_run_that_was_taken_for_dead_ends_when_it_wakes(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "SILENCE_S", 0.3)
    with holder(tmp_path, "elsewhere") as process:
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        with lock.locked(ResultsTree(tmp_path)):
            process.send_signal(signal.SIGCONT)
            assert b"lost its lock" in process.stderr.read()
            assert process.wait() == 1
