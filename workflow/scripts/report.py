"""The report on a finished study."""

from phasemill.waveforms.reader import Archive
from phasemill.workflow.job import Job
from phasemill.workflow.reporting import write_report


def main(job: Job) -> None:
    inputs, folders = job.params.plan.inputs, (path.parent for path in job.input.catalogs)
    archive = Archive(job.stores(), inputs.stations, inputs.config.sensors, inputs.config.repair)
    catalogs = dict(zip(job.params.scenarios, folders, strict=True))
    write_report(
        job.output.report, catalogs, archive, inputs.model, inputs.config, inputs.corrections
    )
