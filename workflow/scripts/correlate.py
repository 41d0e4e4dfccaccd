"""One day's differential times."""

from phasemill.relocation.pairs import correlate_day
from phasemill.workflow.job import Job


def main(job: Job) -> None:
    *earlier, today = (path.parent for path in job.input.windows)
    tried = correlate_day(today, earlier, job.params.export, job.output.times)
    print(f"{tried} pairs of windows were correlated")
