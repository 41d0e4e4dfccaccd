"""Local magnitudes."""

from __future__ import annotations

from phasemill.core.tables import Tables
from phasemill.magnitude.amplitudes import measure_magnitudes
from phasemill.stages.job import DayJob

VERSION = 1


def run(job: DayJob) -> Tables:
    events, picks = job.table("locate", "events"), job.table("locate", "picks")
    return measure_magnitudes(
        events, picks, job.archive, job.stations, job.config.magnitude, job.map
    )
