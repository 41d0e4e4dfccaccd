"""P picks."""

from phasemill.core.tables import EVENTS, conform
from phasemill.picking.guided import GuidedPicker
from phasemill.picking.p_phase import pick_p
from phasemill.workflow.job import Job, read_table


def main(job: Job) -> None:
    params, detected = job.params, job.input.events
    events = read_table(detected) if detected else conform(params.catalog, EVENTS)
    guided = GuidedPicker.build(
        "P", params.pick_p, params.preset, job.archive(), params.pick_p.max_distance_km
    )
    job.write(pick_p(events, job.travel_times(), guided, job.map))
