"""P picks."""

from __future__ import annotations

from phasemill.core.tables import Tables
from phasemill.locate.geometry import TravelTimeModel
from phasemill.picking.guided import GuidedPicker
from phasemill.picking.p_phase import pick_p
from phasemill.stages.job import DayJob

VERSION = 2


def run(job: DayJob) -> Tables:
    model = TravelTimeModel.build(job.stations, job.model, job.delays(), job.config.locate)
    events = job.table("detect", "events") if job.config.catalog is None else job.catalog()
    settings = job.config.pick_p
    guided = GuidedPicker.build(
        "P", settings, job.config.preset, job.archive, settings.max_distance_km
    )
    return pick_p(events, model, guided, job.map)
