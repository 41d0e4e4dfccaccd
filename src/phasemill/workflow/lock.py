"""One live run to a folder.

`flock` settles this on one node, and is freed however a run ends. On some cluster file systems
other nodes do not see it. So a run also keeps touching a claim file, and gives way to any other
claim that it sees being touched. No two clocks are compared.
"""

from __future__ import annotations

import errno
import fcntl
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phasemill.core.errors import InputError
from phasemill.workflow.results_tree import ResultsTree, digest

HEARTBEAT_S = 2.0
SILENCE_S = 30.0
"""A claim that is not touched for this long is taken to be that of a killed run."""


@contextmanager
def locked(tree: ResultsTree) -> Iterator[None]:
    """Hold the study's lock."""
    tree.state.mkdir(parents=True, exist_ok=True)
    with _node_lock(tree) as alone_on_node, _claim(tree) as own:
        others = set(tree.state.glob("claim_*")) - {own}
        dead = set(tree.state.glob(f"claim_{_node()}_*")) & others if alone_on_node else set()
        if live := _first_touched(others - dead):
            *_, process, host = live.name.split("_", 4)
            raise _refusal(tree, f"process {process} on {host}")
        for claim in others:
            claim.unlink(missing_ok=True)
        yield


@contextmanager
def _node_lock(tree: ResultsTree) -> Iterator[bool]:
    """Gives whether the file system has `flock` at all."""
    with (tree.state / "lock").open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            supported = True
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                file.seek(0)
                raise _refusal(tree, file.read(200).decode(errors="replace")) from None
            supported = False
        file.truncate(0)
        with suppress(OSError):  # `clean` must still work on a full disk
            file.write(f"process {os.getpid()} on {socket.gethostname()}".encode())
        yield supported


@contextmanager
def _claim(tree: ResultsTree) -> Iterator[Path]:
    """It is made before the others are listed, so of two runs at least one sees the other."""
    name = f"claim_{_node()}_{secrets.token_hex(4)}_{os.getpid()}_{socket.gethostname()}"
    claim, released = tree.state / name, threading.Event()
    heart = threading.Thread(target=_keep_touching, args=(claim, released), daemon=True)
    try:
        claim.touch()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):  # as above
            raise
        yield claim
        return
    heart.start()
    try:
        yield claim
    finally:
        released.set()
        heart.join()
        claim.unlink(missing_ok=True)


def _keep_touching(claim: Path, released: threading.Event) -> None:
    while not released.wait(HEARTBEAT_S):
        try:
            os.utime(claim)
        except FileNotFoundError:
            # This run was stopped for long, and another took over. To be killed is always safe.
            with suppress(OSError):
                os.write(2, f"phasemill: this run has lost its lock in {claim.parent}\n".encode())
            os._exit(1)
        except OSError:  # the file server may be back by the next beat
            continue


def _first_touched(claims: set[Path]) -> Path | None:
    """Watch the claims until one is touched, all are gone, or they have been silent for long."""
    first_seen = _times_ns(claims)
    deadline = time.monotonic() + SILENCE_S
    while (times_ns := _times_ns(set(first_seen))) and time.monotonic() < deadline:
        for claim, time_ns in times_ns.items():
            if time_ns != first_seen[claim]:
                return claim
        time.sleep(HEARTBEAT_S / 8)
    return None


def _times_ns(claims: set[Path]) -> dict[Path, int]:
    times_ns = {}
    for claim in claims:
        # On NFS only opening a file is sure to fetch its time anew.
        with suppress(FileNotFoundError), claim.open("rb") as file:
            times_ns[claim] = os.fstat(file.fileno()).st_mtime_ns
    return times_ns


def _node() -> str:
    """Containers on different nodes can have one host name, but not one running kernel."""
    boot = Path("/proc/sys/kernel/random/boot_id")
    return digest(socket.gethostname(), boot.read_text() if boot.exists() else "")


def _refusal(tree: ResultsTree, holder: str) -> InputError:
    return InputError(f"another run is working in {tree.workdir} ({holder})")
