"""What a stage is handed to work on one day."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Protocol, TypeVar

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd

    from phasemill.archive.reader import Archive
    from phasemill.archive.stations import Stations
    from phasemill.config.model import Config
    from phasemill.core.velocity import VelocityModel

T = TypeVar("T")
R = TypeVar("R")


class DayJob(Protocol):
    """One stage's work on one UTC day.

    A stage module has `VERSION`, raised whenever its results change, and
    `run(job) -> dict[str, DataFrame]`, whose tables are stored under their names.
    """

    config: Config
    start: float
    end: float
    """The day, cut to the study's period. It owns the events with start <= time < end."""
    output: Path
    """A folder for anything that is not a table; it is kept only if `run` returns."""
    stations: Stations
    model: VelocityModel
    archive: Archive
    """The stored waveforms of this day and its neighbours."""

    def folder(self, stage: str) -> Path:
        """This day's output of an earlier stage."""

    def table(self, stage: str, name: str) -> pd.DataFrame:
        """One of this day's tables from an earlier stage."""

    def catalog(self) -> pd.DataFrame:
        """When re-picking: the given events of this day, in the columns of EVENTS."""

    def delays(self) -> dict[tuple[str, str, str], float]:
        """Seconds to add to predicted times, by network, station and phase."""

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Spread work with Dask, keeping its order. Function and items must pickle."""
