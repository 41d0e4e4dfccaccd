"""Mend the samples, and store their band energies."""

from phasemill.waveforms.preprocess import preprocess
from phasemill.workflow.job import Job


def main(job: Job) -> None:
    params = job.params
    job.write(preprocess(job.archive(), params.preprocess, params.span, job.folder, job.map))
