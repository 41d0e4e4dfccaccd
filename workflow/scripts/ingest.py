"""Store each station's samples of one day, and list the stores."""

from functools import partial

from phasemill.workflow.ingesting import make_store
from phasemill.workflow.job import Job
from phasemill.workflow.store_lists import write_store_list


def main(job: Job) -> None:
    params = job.params
    work = partial(make_store, job.tree, params.waveforms, params.forced)
    job.map(work, params.station_days.items())
    write_store_list(job.output.stores, params.station_days)
