"""The one way in which kernels are compiled."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Numba can write neither beside the source nor in the user's home
        numba.config.CACHE_DIR = _private_folder()  # type: ignore[attr-defined]
        return cast(F, numba.njit(cache=True, **options)(function))


def _private_folder() -> str:
    """A cache holds code that will be run, so nobody else may be able to write to it."""
    folder = Path(tempfile.gettempdir()) / f"phasemill-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:
        return str(folder)
    return tempfile.mkdtemp(prefix="phasemill-kernels-")


def kernel(function: F) -> F:
    """Compile on first use, cached on disk, releasing the GIL."""
    return _compile(function)


def fast_kernel(function: F) -> F:
    """As `kernel`, but sums may be reordered to fill vector lanes. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz"})
