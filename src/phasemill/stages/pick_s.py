"""S picks."""

from __future__ import annotations

from phasemill.core.tables import Tables
from phasemill.locate.geometry import TravelTimeModel
from phasemill.picking.guided import GuidedPicker
from phasemill.picking.s_phase import pick_s
from phasemill.stages.job import DayJob

VERSION = 1


def run(job: DayJob) -> Tables:
    model = TravelTimeModel.build(job.stations, job.model, job.delays(), job.config.locate)
    config = job.config
    guided = GuidedPicker.build(
        "S", config.pick_s, config.preset, job.archive, config.pick_p.max_distance_km
    )
    return pick_s(
        job.table("pick_p", "events"), job.table("pick_p", "picks"), model, guided, job.map
    )
