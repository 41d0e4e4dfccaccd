"""What a stage is handed to work on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd

    from phasemill.config.model import Config
    from phasemill.core.velocity import VelocityModel
    from phasemill.stations.metadata import Stations
    from phasemill.waveforms.reader import Archive

T = TypeVar("T")
R = TypeVar("R")


class Job(Protocol):
    """What every stage can count on.

    A stage module has `VERSION`, raised whenever its results change, and `run(job)`. It may read
    only the settings and inputs that workflow/stages.py lists for it, since they make up its key.
    """

    config: Config
    output: Path
    """A folder for anything that is not a returned table; it is kept only if `run` returns."""

    @property
    def stations(self) -> Stations: ...

    @property
    def model(self) -> VelocityModel: ...

    @property
    def archive(self) -> Archive:
        """The stored waveforms; for one day's job, those of the day and its neighbours."""


class DayJob(Job, Protocol):
    """One stage's work on one UTC day. `run` returns tables, which are stored under their names."""

    start: float
    end: float
    """The day, cut to the study's period. It owns the events with start <= time < end."""

    def folder(self, stage: str) -> Path:
        """This day's output of an earlier stage."""

    def table(self, stage: str, name: str) -> pd.DataFrame:
        """One of this day's tables from an earlier stage."""

    def catalog(self) -> pd.DataFrame:
        """When re-picking: the given events of this day, in the columns of EVENTS."""

    def delays(self) -> dict[tuple[str, str, str], float]:
        """Seconds to add to predicted times, by network, station and phase."""

    def classes(self) -> dict[str, dict[str, Any]]:
        """The calibration file's quality classes by phase; empty without one."""

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Spread work with Dask, keeping its order. Function and items must pickle."""


class CatalogJob(Job, Protocol):
    """The merge of all days. `run` writes results/catalog to `output` and returns its counts."""

    def days(self) -> Iterator[dict[str, pd.DataFrame]]:
        """The magnitude stage's tables, a day at a time and in order."""

    def problems(self) -> pd.DataFrame:
        """What the index and every stage set aside."""

    def coverage(self) -> pd.DataFrame:
        """The spans of usable data."""


class ReportJob(Job, Protocol):
    """The report on a finished study. `run` writes report.html to `output`."""

    catalogs: dict[str, Path]
    """The catalogue folder of each scenario. The first, `default`, is the config's own."""
