"""The program that `Workers` starts: it imports the library once, and becomes one or more workers.

Its arguments are the file descriptors of each worker's two pipes, as JSON, and scripts to import.
"""

from __future__ import annotations

import gc
import json
import os
import pickle
import queue
import runpy
import signal
import sys
import threading
import warnings
from contextlib import suppress
from typing import Any, NoReturn

Pipes = tuple[int, int]
"""For requests and for replies."""


def _serve(pipes: Pipes) -> NoReturn:
    """A reply is an error and a result, of which one is None."""
    incoming, replies = os.fdopen(pipes[0], "rb"), os.fdopen(pipes[1], "wb")
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:
            os._exit(1)  # the run is gone, even if by kill -9

    threading.Thread(target=listen, daemon=True).start()
    while True:
        reply: tuple[Exception | None, Any]
        try:
            function, arguments = pickle.loads(requests.get())
            reply = None, function(*arguments)
        except Exception as error:
            reply = error, None
        replies.write(pickle.dumps(reply))
        replies.flush()


def _fork_and_watch(pipes: list[Pipes]) -> NoReturn:
    """Only a parent learns how a process ended, so this one sends that as its last reply."""
    replies_of: dict[int, int] = {}
    # Python warns of any thread, but so far there is only that of Arrow's allocator, which is safe.
    warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
    while pipes:
        own = pipes.pop()
        if (worker := os.fork()) == 0:
            for foreign in (*replies_of.values(), *(end for pair in pipes for end in pair)):
                os.close(foreign)
            _serve(own)
        os.close(own[0])
        replies_of[worker] = own[1]

    def kill_all(*_: object) -> None:
        for worker in list(replies_of):
            with suppress(ProcessLookupError):
                os.kill(worker, signal.SIGKILL)

    signal.signal(signal.SIGTERM, kill_all)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while replies_of:
        worker, status = os.wait()
        if worker not in replies_of:  # some library started it
            continue
        with suppress(OSError), os.fdopen(replies_of.pop(worker), "wb") as replies:
            replies.write(pickle.dumps(os.waitstatus_to_exitcode(status)))
    os._exit(0)


def main(pipes: list[Pipes], scripts: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.dup2(2, 1)  # the run's own output is its summary
    for end in (end for pair in pipes for end in pair):
        os.set_inheritable(end, False)
    gc.disable()  # imports make many objects and little garbage
    for script in scripts:
        with suppress(Exception):  # the job that needs it will say what is wrong
            runpy.run_path(script)
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    if len(pipes) > 1:
        _fork_and_watch(pipes)
    _serve(pipes[0])


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), sys.argv[2:])
