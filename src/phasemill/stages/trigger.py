"""Station triggers."""

from __future__ import annotations

from phasemill.core.tables import Tables
from phasemill.detect.station_triggers import find_triggers
from phasemill.stages.job import DayJob
from phasemill.waveforms.energies import Energies

VERSION = 1


def run(job: DayJob) -> Tables:
    energies, config = Energies(job.folder("preprocess")), job.config
    return {"triggers": find_triggers(energies, config.trigger, config.preset, job.map)}
