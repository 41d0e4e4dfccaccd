"""The one way in which kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    return cast(F, numba.njit(cache=True, **options)(function))


def kernel(function: F) -> F:
    """Compile on first use, cached on disk, releasing the GIL."""
    return _compile(function)


def fast_kernel(function: F) -> F:
    """As `kernel`, but sums may be reordered to fill vector lanes. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz"})
