"""One live run to a folder."""

from __future__ import annotations

import errno
import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from phasemill.core.errors import InputError
from phasemill.workflow.results_tree import ResultsTree


@contextmanager
def locked(tree: ResultsTree) -> Iterator[None]:
    """Hold the study's lock. The system frees it when the process ends, however that happens."""
    tree.state.mkdir(parents=True, exist_ok=True)
    with (tree.state / "lock").open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                raise InputError(
                    f"{tree.state} cannot be locked ({error.strerror}); link it to a folder on "
                    "a shared file system that supports flock"
                ) from None
            file.seek(0)
            holder = file.read(200).decode(errors="replace")
            raise InputError(f"another run is working in {tree.workdir} ({holder})") from None
        file.truncate(0)
        with suppress(OSError):  # `clean` must still work on a full disk
            file.write(f"process {os.getpid()} on {socket.gethostname()}".encode())
        yield
