"""Classes and verdicts."""

from __future__ import annotations

from phasemill.core.tables import Tables
from phasemill.locate.geometry import TravelTimeModel
from phasemill.picking.grading import grade
from phasemill.stages.job import DayJob

VERSION = 1


def run(job: DayJob) -> Tables:
    model = TravelTimeModel.build(job.stations, job.model, job.delays(), job.config.locate)
    min_stations = job.config.detect.min_stations if job.config.catalog is None else None
    return grade(
        job.table("pick_p", "events"),
        job.table("pick_s", "picks"),
        job.table("pick_p", "searched_stations"),
        model,
        job.config.quality,
        job.classes(),
        min_stations,
        job.map,
    )
