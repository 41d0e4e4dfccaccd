"""Processes that outlast a job, so that only the first job pays for imports and compiled code.

They also let picking, which holds the GIL, use every core. Run as a module, this is a worker.
The standard library's pool does not serve: its new processes import the caller's main script
again, and one that dies fails the calls of all the others.
"""

from __future__ import annotations

import gc
import os
import pickle
import queue
import runpy
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

R = TypeVar("R")

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Libraries must not add threads of their own: a job has only the cores it was given, and the
order of a sum must not depend on their number."""

# By default glibc hands each large array back to the system, and pays to fault the next one in.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}


class JobFailed(RuntimeError):
    """A job did not finish. The message is one line."""


class Workers:
    """As many processes as there are calls at one time."""

    def __init__(self) -> None:
        self._all: list[subprocess.Popen[bytes]] = []
        self._idle: list[subprocess.Popen[bytes]] = []

    def warm(self, count: int, scripts: list[str]) -> None:
        """Have processes import what some scripts import, while the caller goes on."""
        self._idle += [self._start(scripts) for _ in range(count - len(self._all))]

    def call(self, function: Callable[..., R], *arguments: Any) -> R:
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = self._start([])
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(pickle.dumps(pickle.dumps((function, arguments))))
            worker.stdin.flush()
            error, result = pickle.load(worker.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            code = worker.wait()
            if code == -signal.SIGINT:
                raise JobFailed("interrupted") from None
            cause = signal.Signals(-code).name if code < 0 else f"exit status {code}"
            hint = ", perhaps for lack of memory" if cause == "SIGKILL" else ""
            raise JobFailed(f"its process died of {cause}{hint}") from None
        self._idle.append(worker)
        if error:
            raise error
        return result

    def close(self) -> None:
        for worker in self._all:
            worker.kill()
        for worker in self._all:
            worker.wait()
            for pipe in filter(None, (worker.stdin, worker.stdout)):
                with suppress(OSError):
                    pipe.close()
        self._all, self._idle = [], []

    def _start(self, scripts: list[str]) -> subprocess.Popen[bytes]:
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *scripts],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_KEEP_MEMORY | os.environ | ONE_THREAD,
        )
        self._all.append(worker)
        return worker


def _serve(scripts: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not end up among the replies
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(1)  # the run is gone, even if by kill -9

    threading.Thread(target=listen, daemon=True).start()
    gc.disable()  # imports make many objects and little garbage
    for script in scripts:
        with suppress(Exception):  # the job that needs it will say what is wrong
            runpy.run_path(script)
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    while True:
        reply: tuple[Exception | None, Any]
        try:
            function, arguments = pickle.loads(requests.get())
            reply = None, function(*arguments)
        except Exception as error:
            reply = error, None
        replies.write(pickle.dumps(reply))
        replies.flush()


if __name__ == "__main__":
    _serve(sys.argv[1:])
