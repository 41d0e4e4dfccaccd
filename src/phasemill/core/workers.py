"""Processes that outlast a job, so that only the first job pays for imports and compiled code.

They also let picking, which holds the GIL, use every core. The standard library's pool does not
serve: its new processes import the caller's main script again, and one that dies fails the calls
of all the others.
"""

from __future__ import annotations

import json
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple, TypeVar

R = TypeVar("R")

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Libraries must not add threads of their own: a job has only the cores it was given, and the
order of a sum must not depend on their number."""

# By default glibc hands each large array back to the system, and pays to fault the next one in.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
# What is kept must serve every thread and library, or each would keep its own.
_ONE_HEAP = {"MALLOC_ARENA_MAX": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
_PROGRAM = "phasemill.core.worker_process"


class JobFailed(RuntimeError):
    """A job did not finish. The message is one line."""


class _Worker(NamedTuple):
    requests: BinaryIO
    replies: BinaryIO
    process: subprocess.Popen[bytes]
    """The worker itself, or the one that it was forked from."""
    forked: bool

    def failure(self) -> JobFailed:
        """Why it gave no whole reply."""
        return _death(None if self.forked else self.process.wait())


def _death(code: int | None) -> JobFailed:
    if code is None:
        return JobFailed("its process died")
    if code == -signal.SIGINT:
        return JobFailed("interrupted")
    cause = signal.Signals(-code).name if code < 0 else f"exit status {code}"
    hint = ", perhaps for lack of memory" if cause == "SIGKILL" else ""
    return JobFailed(f"its process died of {cause}{hint}")


class Workers:
    """As many processes as there are calls at one time."""

    def __init__(self) -> None:
        self._all: list[_Worker] = []
        self._idle: list[_Worker] = []

    def warm(self, count: int, scripts: list[str]) -> None:
        """Have processes import what some scripts import, while the caller goes on."""
        while (lacking := count - len(self._all)) > 0:
            # Elsewhere, the system's own libraries may not survive a fork.
            self._idle += self._start(lacking if sys.platform == "linux" else 1, scripts)

    def call(self, function: Callable[..., R], *arguments: Any) -> R:
        try:
            worker = self._idle.pop()
        except IndexError:
            (worker,) = self._start(1, [])
        with suppress(BrokenPipeError):  # the reply will say why
            worker.requests.write(pickle.dumps(pickle.dumps((function, arguments))))
            worker.requests.flush()
        try:
            reply = pickle.load(worker.replies)
        except (EOFError, pickle.UnpicklingError):
            raise worker.failure() from None
        if isinstance(reply, int):
            raise _death(reply)
        self._idle.append(worker)
        error, result = reply
        if error:
            raise error
        return result

    def close(self) -> None:
        for worker in self._all:
            worker.process.send_signal(signal.SIGTERM if worker.forked else signal.SIGKILL)
        for worker in self._all:
            worker.process.wait()
            for pipe in (worker.requests, worker.replies):
                with suppress(OSError):
                    pipe.close()
        self._all, self._idle = [], []

    def _start(self, count: int, scripts: list[str]) -> list[_Worker]:
        pipes = [(os.pipe(), os.pipe()) for _ in range(count)]
        theirs = [(requests[0], replies[1]) for requests, replies in pipes]
        passed = [end for pair in theirs for end in pair]
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", _PROGRAM, json.dumps(theirs), *scripts],
            pass_fds=passed,
            env=_KEEP_MEMORY | _ONE_HEAP | os.environ | ONE_THREAD,
        )
        for end in passed:
            os.close(end)
        started = [
            _Worker(os.fdopen(requests[1], "wb"), os.fdopen(replies[0], "rb"), process, count > 1)
            for requests, replies in pipes
        ]
        self._all += started
        return started
