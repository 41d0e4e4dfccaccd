"""Windows for cross-correlation."""

from phasemill.relocation.windows import cut_windows
from phasemill.workflow.job import Job, read_table


def main(job: Job) -> None:
    params = job.params
    events, picks = read_table(job.input.events), read_table(job.input.picks)
    problems = cut_windows(
        events, picks, job.archive(), params.stations, params.export, job.folder, job.map
    )
    job.write({"problems": problems})
