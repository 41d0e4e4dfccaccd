"""Picking some of a study's events again, in memory, under other settings or a calibration."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import pandas as pd

from phasemill.archive.reader import Archive
from phasemill.archive.stations import Stations
from phasemill.config.model import DEFAULT_SCENARIO, Config
from phasemill.core.tables import EVENTS, conform
from phasemill.core.velocity import VelocityModel
from phasemill.quality.calibration import Calibration, Delays
from phasemill.stages import locate, pick_p, pick_s, quality
from phasemill.stages.job import DayJob
from phasemill.stages.sources import Earth
from phasemill.study.jobs import StoredDayJob, StoredJob
from phasemill.study.spread import Spread
from phasemill.study.store import Store
from phasemill.study.study import take_stock

_STAGES = {"pick_p": pick_p, "pick_s": pick_s, "quality": quality, "locate": locate}


class Catalog(NamedTuple):
    events: pd.DataFrame
    picks: pd.DataFrame

    def of(self, event_ids: Iterable[str]) -> Catalog:
        wanted = list(event_ids)
        return Catalog(*(table[table.event_id.isin(wanted)] for table in self))


@dataclass(frozen=True)
class Replay:
    """A job for the stages from pick_p to locate that spans all days and stores nothing."""

    config: Config
    stations: Stations
    model: VelocityModel
    archive: Archive
    candidates: pd.DataFrame
    """The events as picking first meets them: detected, or given."""
    calibration: Calibration = field(default_factory=Calibration)
    _outputs: dict[str, dict[str, pd.DataFrame]] = field(default_factory=dict, init=False)

    @classmethod
    def open(cls, config: Config, store: Store) -> Replay | None:
        """All events of a study, without calibration; None unless it is ready for picking."""
        if not store.results.is_dir():
            return None
        study = take_stock({DEFAULT_SCENARIO: config}, store)
        if any(block.stage in ("ingest", "detect") for block in study.pending.values()):
            return None
        plan, unused = study.plans[DEFAULT_SCENARIO], store.scratch
        days = (StoredDayJob(store.results, plan.inputs, d, unused, Spread()) for d in plan.days)
        tables = [
            day.catalog() if config.catalog else day.table("detect", "events") for day in days
        ]
        whole = StoredJob(store.results, plan.inputs, plan.stores, unused)
        candidates = conform(pd.concat(tables).sort_values(["time", "event_id"]), EVENTS)
        return cls(config, whole.stations, whole.model, whole.archive, candidates)

    def of(self, event_ids: Iterable[str]) -> Replay:
        chosen = self.candidates[self.candidates.event_id.isin(list(event_ids))]
        return replace(self, candidates=chosen.reset_index(drop=True))

    def under(self, config: Config | None = None, **calibration: Any) -> Replay:
        """With another config or other parts of a calibration. Picks that still hold are kept."""
        other = replace(
            self, config=config or self.config, calibration=replace(self.calibration, **calibration)
        )
        if other.delays() == self.delays():
            changed = {key for key, value in other.config if value != getattr(self.config, key)}
            kept = {"pick_p": changed <= {"pick_s"}, "pick_s": not changed}
            other._outputs.update({k: v for k, v in self._outputs.items() if kept.get(k)})
        return other

    def result(self, stage: str = "locate") -> Catalog:
        """What a stage gives. The picks of a rejected event count as rejected."""
        events, picks = self.table(stage, "events"), self.table(stage, "picks")
        failed = picks.event_id.isin(events.event_id[events.rejected != ""])
        return Catalog(events, picks.assign(rejected=picks.rejected.mask(failed, "event")))

    def earth(self) -> Earth:
        return Earth.of(cast(DayJob, self))

    # The rest is what the stages ask of their job.

    def table(self, stage: str, name: str) -> pd.DataFrame:
        if stage == "detect":
            return self.candidates
        if stage not in self._outputs:
            self._outputs[stage] = _STAGES[stage].run(self)
        return self._outputs[stage][name]

    def catalog(self) -> pd.DataFrame:
        return self.candidates

    def delays(self) -> Delays:
        return self.calibration.delays

    def classes(self) -> dict[str, dict[str, Any]]:
        return self.calibration.classes

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        return [function(item) for item in items]
