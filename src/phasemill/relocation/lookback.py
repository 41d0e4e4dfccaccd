"""How far back a day looks for neighbours. The plan of a run needs this, and no NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from phasemill.catalog.settings import ExportSettings

T = TypeVar("T")


def days_searched(earlier: Sequence[T], settings: ExportSettings) -> Sequence[T]:
    """Of the study's days before some day, in order: those on which its pairs depend."""
    return earlier[max(len(earlier) - settings.cc_lookback_days, 0) :]
