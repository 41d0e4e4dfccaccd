"""Final origins."""

from __future__ import annotations

from phasemill.core.tables import Tables
from phasemill.locate.geometry import TravelTimeModel
from phasemill.locate.origins import locate_events
from phasemill.stages.job import DayJob

VERSION = 1


def run(job: DayJob) -> Tables:
    model = TravelTimeModel.build(job.stations, job.model, job.delays(), job.config.locate)
    events, picks = job.table("quality", "events"), job.table("quality", "picks")
    return locate_events(events, picks, model, job.config.catalog is not None, job.map)
