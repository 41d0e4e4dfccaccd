"""Final origins."""

from phasemill.locate.origins import locate_events
from phasemill.workflow.job import Job, read_table


def main(job: Job) -> None:
    events, picks = read_table(job.input.events), read_table(job.input.picks)
    job.write(locate_events(events, picks, job.travel_times(), job.params.repicking, job.map))
