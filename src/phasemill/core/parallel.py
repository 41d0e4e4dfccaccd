"""How the library takes a way to spread work over stations or events."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Map(Protocol):
    """Applies a function to each item and keeps their order. Both must pickle."""

    def __call__(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]: ...


def in_turn(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    return [function(item) for item in items]
