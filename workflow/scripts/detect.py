"""Candidate events."""

from phasemill.detect.events import detect_events
from phasemill.waveforms.energies import Energies
from phasemill.workflow.job import Job, read_table


def main(job: Job) -> None:
    params = job.params
    tables = detect_events(
        read_table(job.input.triggers),
        Energies(job.input.energies.parents[1]),
        params.stations,
        params.velocity_model,
        params.detect,
        params.preset,
        params.span,
    )
    job.write(tables)
