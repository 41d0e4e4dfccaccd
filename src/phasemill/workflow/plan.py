"""Every output that a scenario needs, named by a key of all that it depends on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from phasemill.config.model import Config
from phasemill.relocation.lookback import days_searched
from phasemill.stations.checks import check_against_waveforms
from phasemill.waveforms.index import Index, StationDay
from phasemill.workflow.days import Day, days_with_data, days_with_events
from phasemill.workflow.given import GIVEN
from phasemill.workflow.inputs import InputReader, Inputs, Row
from phasemill.workflow.results_tree import day_name, digest
from phasemill.workflow.stages import (
    CATALOG,
    CC_WINDOWS,
    CORRELATE,
    DAILY,
    DT_CC,
    REPORT,
    VERSIONS,
    Stage,
    values_of,
)

Stores = dict[tuple[str, str, int], str]
"""The Zarr store of each network, station and day. Outputs are paths below results/."""


@dataclass(frozen=True)
class DayPlan:
    day: Day
    stores: Stores
    outputs: dict[str, str]
    """By stage, for those in DAILY."""


class Correlation(NamedTuple):
    """One day's part of dt.cc."""

    day: DayPlan
    windows: str
    """The output of cc_windows."""
    searched: Sequence[str]
    """Likewise for each earlier day that is searched for neighbours, in time order."""
    times: str
    """The output of correlate."""


@dataclass(frozen=True)
class Plan:
    inputs: Inputs
    days: list[DayPlan]
    correlations: list[Correlation]
    """One for each day, or none without export.dt_cc."""
    station_days: dict[str, StationDay]
    """What goes into each store."""
    problems: list[Row]
    """Those known before any job runs."""
    fingerprints: dict[str, str]
    """Of each input as a whole, for the record."""
    merged: dict[str, str]
    """The outputs of the stages that work across days, by stage."""

    @property
    def catalog(self) -> str:
        return self.merged["catalog"]

    @property
    def stores(self) -> Stores:
        return {(s.network, s.station, s.day): store for store, s in self.station_days.items()}


def make_plans(scenarios: Mapping[str, Config], index: Index) -> dict[str, Plan]:
    reader = InputReader(index.coordinates)
    return {name: _plan(config, reader, index) for name, config in scenarios.items()}


def report_output(plans: Mapping[str, Plan]) -> str:
    parts = [
        (name, plan.catalog, _settings_key(REPORT, plan.inputs.config))
        for name, plan in plans.items()
    ]
    return f"stages/report/all-{digest(parts)}"


def _plan(config: Config, reader: InputReader, index: Index) -> Plan:
    inputs, events = reader.inputs(config), reader.events(config)
    doubts = check_against_waveforms(inputs.stations, {s[:2] for s in index.station_days})
    problems: list[Row] = []
    if events is None:
        days = days_with_data(inputs, index.station_days)
    else:
        days, problems = days_with_events(inputs, index.station_days, events)
    start, end = config.period()
    problems += [row for row in index.problems if not _outside(row, start, end)] + doubts
    problems += inputs.problems

    stores = {s: _store(s) for s in dict.fromkeys(s for day in days for s in day.station_days)}
    settings = {stage: _settings_key(stage, config) for stage in DAILY if stage.wanted(config)}
    planned = [_plan_day(inputs, day, stores, settings) for day in days]
    fingerprints = {"waveforms": digest(sorted(s.fingerprint for s in stores))}
    fingerprints |= {name: given.fingerprint(inputs, days) for name, given in GIVEN.items()}
    correlations = _plan_correlations(config, planned) if DT_CC.wanted(config) else []

    def merge(stage: Stage, *sources: object) -> str:
        key = digest(sources, _settings_key(stage, config), [fingerprints[n] for n in stage.inputs])
        return f"stages/{stage.name}/all-{key}"

    sources = [day.outputs["magnitude"] for day in planned] + [c.windows for c in correlations]
    merged = {"catalog": merge(CATALOG, sources, problems, inputs.stations.problems)}
    if correlations:
        merged["dt_cc"] = merge(DT_CC, merged["catalog"], [c.times for c in correlations])
    station_days = {store: station_day for station_day, store in stores.items()}
    return Plan(inputs, planned, correlations, station_days, problems, fingerprints, merged)


def _plan_day(
    inputs: Inputs, day: Day, all_stores: dict[StationDay, str], settings: dict[Stage, str]
) -> DayPlan:
    stores = {(s.network, s.station, s.day): all_stores[s] for s in day.station_days}
    fingerprints = {name: (g.day_key or g.of_day)(inputs, day) for name, g in GIVEN.items()}
    fingerprints["waveforms"] = digest(sorted(stores.values()))
    outputs, key = {}, digest(day.start, day.end)
    for stage, settings_key in settings.items():
        key = digest(key, settings_key, [fingerprints[name] for name in stage.inputs])
        outputs[stage.name] = _output(stage, day, key)
    return DayPlan(day, stores, outputs)


def _plan_correlations(config: Config, days: list[DayPlan]) -> list[Correlation]:
    """The key of locate holds the day's waveforms and stations already."""
    cutting, correlating = (_settings_key(stage, config) for stage in (CC_WINDOWS, CORRELATE))
    correlations: list[Correlation] = []
    earlier: list[str] = []
    for day in days:
        windows = _output(CC_WINDOWS, day.day, digest(day.outputs["locate"], cutting))
        searched = days_searched(earlier, config.export)
        times = _output(CORRELATE, day.day, digest(windows, searched, correlating))
        correlations.append(Correlation(day, windows, searched, times))
        earlier.append(windows)
    return correlations


def _output(stage: Stage, day: Day, key: str) -> str:
    return f"stages/{stage.name}/{day_name(day.number)}-{key}"


def _store(station_day: StationDay) -> str:
    key = digest(VERSIONS["ingest"], station_day.fingerprint)
    return f"archive/{day_name(station_day.day)}/{station_day.name}-{key}.zarr"


def _settings_key(stage: Stage, config: Config) -> str:
    return digest(stage.name, VERSIONS[stage.name], values_of(stage.settings, config.resolved()))


def _outside(problem: Row, start: float, end: float) -> bool:
    """Whether a problem is known to concern only times outside the period."""
    first, last = (problem.get(name) for name in ("start", "end"))
    return first is not None and last is not None and (first >= end or last < start)
