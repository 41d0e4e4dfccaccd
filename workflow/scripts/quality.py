"""Classes and verdicts."""

from phasemill.picking.grading import grade
from phasemill.workflow.job import Job, read_table


def main(job: Job) -> None:
    params = job.params
    tables = grade(
        read_table(job.input.events),
        read_table(job.input.picks),
        read_table(job.input.searched_stations),
        job.travel_times(),
        params.quality,
        params.classes,
        params.detect.min_stations if params.detect else None,
        job.map,
    )
    job.write(tables)
