"""Local magnitudes."""

from phasemill.magnitude.amplitudes import measure_magnitudes
from phasemill.workflow.job import Job, read_table


def main(job: Job) -> None:
    params = job.params
    events, picks = read_table(job.input.events), read_table(job.input.picks)
    tables = measure_magnitudes(
        events, picks, job.archive(), params.stations, params.magnitude, job.map
    )
    job.write(tables)
