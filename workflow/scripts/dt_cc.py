"""dt.cc for hypoDD and GrowClust."""

import json

from phasemill.relocation.dt_cc import write_dt_cc
from phasemill.workflow.job import Job


def main(job: Job) -> None:
    job.output.dt_cc.parent.mkdir()
    counts = write_dt_cc(job.input.catalog.parent / "hypodd", job.input.times, job.output.dt_cc)
    job.output.counts.write_text(json.dumps(counts))
