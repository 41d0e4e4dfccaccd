"""S picks."""

from phasemill.picking.guided import GuidedPicker
from phasemill.picking.s_phase import pick_s
from phasemill.workflow.job import Job, read_table


def main(job: Job) -> None:
    params = job.params
    events, picks = read_table(job.input.events), read_table(job.input.picks)
    guided = GuidedPicker.build(
        "S", params.pick_s, params.preset, job.archive(), params.pick_p.max_distance_km
    )
    job.write(pick_s(events, picks, job.travel_times(), guided, job.map))
