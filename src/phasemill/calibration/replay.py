"""Picking some of a study's events again, in memory, under other settings or a calibration."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from phasemill.config.model import Config
from phasemill.core.tables import Tables
from phasemill.core.velocity import VelocityModel
from phasemill.locate.geometry import TravelTimeModel
from phasemill.locate.origins import locate_events
from phasemill.picking.grading import grade
from phasemill.picking.guided import GuidedPicker
from phasemill.picking.p_phase import pick_p
from phasemill.picking.s_phase import pick_s
from phasemill.quality.calibration import Calibration
from phasemill.stations.metadata import Stations
from phasemill.waveforms.reader import Archive


class Catalog(NamedTuple):
    events: pd.DataFrame
    picks: pd.DataFrame

    def of(self, event_ids: Iterable[str]) -> Catalog:
        wanted = list(event_ids)
        return Catalog(*(table[table.event_id.isin(wanted)] for table in self))


@dataclass(frozen=True)
class Replay:
    """The stages from pick_p to locate, for events of any days. Nothing is stored."""

    config: Config
    stations: Stations
    model: VelocityModel
    """Unless the calibration has one."""
    archive: Archive
    candidates: pd.DataFrame
    """The events as picking first meets them: detected, or given."""
    calibration: Calibration = field(default_factory=Calibration)
    _outputs: dict[str, Tables] = field(default_factory=dict, init=False)

    def of(self, event_ids: Iterable[str]) -> Replay:
        chosen = self.candidates[self.candidates.event_id.isin(list(event_ids))]
        return replace(self, candidates=chosen.reset_index(drop=True))

    def under(self, config: Config | None = None, **calibration: Any) -> Replay:
        """With another config or other parts of a calibration. Picks that still hold are kept."""
        other = replace(
            self, config=config or self.config, calibration=replace(self.calibration, **calibration)
        )
        new, old = other.calibration, self.calibration
        if (new.model, new.delays) == (old.model, old.delays):
            changed = {key for key, value in other.config if value != getattr(self.config, key)}
            kept = {"pick_p": changed <= {"pick_s"}, "pick_s": not changed}
            other._outputs.update({k: v for k, v in self._outputs.items() if kept.get(k)})
        return other

    def result(self, stage: str = "locate") -> Catalog:
        """What `quality` or `locate` gives. The picks of a rejected event count as rejected."""
        events, picks = self._tables(stage)["events"], self._tables(stage)["picks"]
        failed = picks.event_id.isin(events.event_id[events.rejected != ""])
        return Catalog(events, picks.assign(rejected=picks.rejected.mask(failed, "event")))

    def travel_time_model(self) -> TravelTimeModel:
        model, delays = self.calibration.model or self.model, self.calibration.delays
        return TravelTimeModel.build(self.stations, model, delays, self.config.locate)

    def _tables(self, stage: str) -> Tables:
        if stage not in self._outputs:
            self._outputs[stage] = self._compute(stage)
        return self._outputs[stage]

    def _compute(self, stage: str) -> Tables:
        config, model, given = self.config, self.travel_time_model(), bool(self.config.catalog)
        if stage == "pick_p":
            return pick_p(self.candidates, model, self._guided("P"))
        if stage == "locate":
            graded = self._tables("quality")
            return locate_events(graded["events"], graded["picks"], model, given)
        first = self._tables("pick_p")
        if stage == "pick_s":
            return pick_s(first["events"], first["picks"], model, self._guided("S"))
        return grade(
            first["events"],
            self._tables("pick_s")["picks"],
            first["searched_stations"],
            model,
            config.quality,
            self.calibration.classes,
            None if given else config.detect,
        )

    def _guided(self, phase: str) -> GuidedPicker:
        config = self.config
        settings = config.pick_p if phase == "P" else config.pick_s
        reach_km = config.pick_p.max_distance_km
        return GuidedPicker.build(phase, settings, config.preset, self.archive, reach_km)
