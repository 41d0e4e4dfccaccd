"""Every output that a scenario needs, named by a key of all that it depends on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from phasemill.config.model import Config
from phasemill.stations.checks import check_against_waveforms
from phasemill.waveforms.index import Index, StationDay
from phasemill.workflow.days import Day, days_with_data, days_with_events
from phasemill.workflow.given import GIVEN
from phasemill.workflow.inputs import InputReader, Inputs, Row
from phasemill.workflow.results_tree import day_name, digest
from phasemill.workflow.stages import ACROSS_DAYS, DAILY, REPORT, VERSIONS, Stage

Stores = dict[tuple[str, str, int], str]
"""The Zarr store of each network, station and day. Outputs are paths below results/."""


@dataclass(frozen=True)
class DayPlan:
    day: Day
    stores: Stores
    outputs: dict[str, str]
    """By stage."""


@dataclass(frozen=True)
class Plan:
    inputs: Inputs
    days: list[DayPlan]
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

    stores = {s: _store(s) for s in dict.fromkeys(s for day in days for s in day.station_days)}
    settings = {stage: _settings_key(stage, config) for stage in DAILY if stage.wanted(config)}
    planned = [_plan_day(inputs, day, stores, settings) for day in days]
    fingerprints = {"waveforms": digest(sorted(s.fingerprint for s in stores))}
    fingerprints |= {name: given.fingerprint(inputs, days) for name, given in GIVEN.items()}
    merged = {}
    key = digest(
        [[*day.outputs.values()][-1] for day in planned], problems, inputs.stations.problems
    )
    for stage in (stage for stage in ACROSS_DAYS if stage.wanted(config)):
        key = digest(key, _settings_key(stage, config), [fingerprints[n] for n in stage.inputs])
        merged[stage.name] = f"stages/{stage.name}/all-{key}"
    station_days = {store: station_day for station_day, store in stores.items()}
    return Plan(inputs, planned, station_days, problems, fingerprints, merged)


def _plan_day(
    inputs: Inputs, day: Day, all_stores: dict[StationDay, str], settings: dict[Stage, str]
) -> DayPlan:
    stores = {(s.network, s.station, s.day): all_stores[s] for s in day.station_days}
    fingerprints = {name: (g.day_key or g.of_day)(inputs, day) for name, g in GIVEN.items()}
    fingerprints["waveforms"] = digest(sorted(stores.values()))
    outputs, key = {}, digest(day.start, day.end)
    for stage, settings_key in settings.items():
        key = digest(key, settings_key, [fingerprints[name] for name in stage.inputs])
        outputs[stage.name] = f"stages/{stage.name}/{day_name(day.number)}-{key}"
    return DayPlan(day, stores, outputs)


def _store(station_day: StationDay) -> str:
    key = digest(VERSIONS["ingest"], station_day.fingerprint)
    return f"archive/{day_name(station_day.day)}/{station_day.name}-{key}.zarr"


def _settings_key(stage: Stage, config: Config) -> str:
    resolved = config.resolved()
    return digest(stage.name, VERSIONS[stage.name], {key: resolved[key] for key in stage.settings})


def _outside(problem: Row, start: float, end: float) -> bool:
    """Whether a problem is known to concern only times outside the period."""
    first, last = (problem.get(name) for name in ("start", "end"))
    return first is not None and last is not None and (first >= end or last < start)
