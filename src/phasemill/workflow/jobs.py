"""The jobs of stages/job.py, backed by the results tree."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from phasemill.core.tables import COVERAGE, EVENTS, PROBLEMS, conform
from phasemill.waveforms.reader import Archive
from phasemill.waveforms.store import store_problems
from phasemill.workflow.dask_map import DaskMap
from phasemill.workflow.inputs import Inputs
from phasemill.workflow.plan import DayPlan, Plan, Stores

T = TypeVar("T")
R = TypeVar("R")


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet", index=False, compression="zstd")


def _read_table(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    # pandas.read_parquet would start threads and import pyarrow's dataset layer.
    with path.open("rb") as file:
        return (
            pyarrow.parquet.ParquetFile(file).read(use_threads=False).to_pandas(use_threads=False)
        )


class StoredJob:
    def __init__(self, results: Path, inputs: Inputs, stores: Stores, output: Path) -> None:
        self.config = inputs.config
        self.stations = inputs.stations
        self.model = inputs.model
        self.output = output
        self._results = results
        self._inputs = inputs
        self._stores = stores

    @cached_property
    def archive(self) -> Archive:
        paths = {key: self._results / store for key, store in self._stores.items()}
        return Archive(paths, self.stations, self.config.sensors, self.config.repair)


class StoredDayJob(StoredJob):
    def __init__(
        self, results: Path, inputs: Inputs, plan: DayPlan, output: Path, spread: DaskMap
    ) -> None:
        # Stations that are not in the day's keys must not be able to affect it.
        stations = inputs.stations.subset(plan.day.sites, *plan.day.reach)
        super().__init__(results, replace(inputs, stations=stations), plan.stores, output)
        self.start, self.end = plan.day.start, plan.day.end
        self._plan = plan
        self._spread = spread

    def folder(self, stage: str) -> Path:
        return self._results / self._plan.outputs[stage]

    def table(self, stage: str, name: str) -> pd.DataFrame:
        return _read_table(self.folder(stage) / f"{name}.parquet")

    def catalog(self) -> pd.DataFrame:
        return conform(self._plan.day.events, EVENTS)

    def delays(self) -> dict[tuple[str, str, str], float]:
        sites = self._plan.day.sites
        return {key: s for key, s in self._inputs.calibration.delays.items() if key[:2] in sites}

    def classes(self) -> dict[str, dict[str, Any]]:
        return copy.deepcopy(self._inputs.calibration.classes)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return self._spread(function, items)


class StoredCatalogJob(StoredJob):
    def __init__(self, results: Path, plan: Plan, output: Path) -> None:
        super().__init__(results, plan.inputs, plan.stores, output)
        self._plan = plan

    def days(self) -> Iterator[dict[str, pd.DataFrame]]:
        for day in self._plan.days:
            paths = sorted((self._results / day.outputs["magnitude"]).glob("*.parquet"))
            yield {path.stem: _read_table(path) for path in paths}

    def problems(self) -> pd.DataFrame:
        days = {day.day.number for day in self._plan.days}
        rows = list(self._plan.problems)
        for (_, _, day), store in sorted(self._stores.items()):
            if day in days:
                rows += store_problems(self._results / store)
        return conform(pd.concat([conform(rows, PROBLEMS), *self._tables("problems")]), PROBLEMS)

    def coverage(self) -> pd.DataFrame:
        if not self.config.catalog:
            return conform(pd.concat([conform([], COVERAGE), *self._tables("coverage")]), COVERAGE)
        # Re-picking scans no day, so it knows only from when to when the stations have data.
        rows = [station_day._asdict() for station_day in self._plan.station_days.values()]
        return conform(rows, COVERAGE)

    def _tables(self, name: str) -> list[pd.DataFrame]:
        folders = (output for day in self._plan.days for output in day.outputs.values())
        paths = (self._results / folder / f"{name}.parquet" for folder in folders)
        tables = (_read_table(path) for path in paths if path.exists())
        return [table for table in tables if len(table)]


class StoredReportJob(StoredJob):
    def __init__(self, results: Path, plans: dict[str, Plan], output: Path) -> None:
        plan = next(iter(plans.values()))
        super().__init__(results, plan.inputs, plan.stores, output)
        self.catalogs = {name: results / plan.catalog for name, plan in plans.items()}
