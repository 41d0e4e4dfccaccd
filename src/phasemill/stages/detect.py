"""Candidate events."""

from __future__ import annotations

from phasemill.core.tables import Tables
from phasemill.detect.events import detect_events
from phasemill.stages.job import DayJob
from phasemill.waveforms.energies import Energies

VERSION = 1


def run(job: DayJob) -> Tables:
    return detect_events(
        job.table("trigger", "triggers"),
        Energies(job.folder("preprocess")),
        job.stations,
        job.model,
        job.config.detect,
        job.config.preset,
        (job.start, job.end),
    )
