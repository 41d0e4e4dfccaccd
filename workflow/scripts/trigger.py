"""Station triggers."""

from phasemill.detect.station_triggers import find_triggers
from phasemill.waveforms.energies import Energies
from phasemill.workflow.job import Job


def main(job: Job) -> None:
    energies = Energies(job.input.energies.parents[1])
    triggers = find_triggers(energies, job.params.trigger, job.params.preset, job.map)
    job.write({"triggers": triggers})
