"""Classes and verdicts, with the day's corrections."""

from functools import partial

from phasemill.core.record import Site
from phasemill.locate.origins import locate_events
from phasemill.picking.corrections import Corrector
from phasemill.picking.grading import grade
from phasemill.workflow.job import Job, read_table


def main(job: Job) -> None:
    params, model = job.params, job.travel_times()
    grading = partial(
        grade,
        searched_stations=read_table(job.input.searched_stations),
        model=model,
        settings=params.quality,
        classes=params.classes,
        detection=params.detect,
        spread=job.map,
    )
    locating = partial(locate_events, model=model, repicking=params.repicking, spread=job.map)
    sites = [Site(*codes) for codes in params.sites]
    correct = Corrector(grading, locating, sites, params.quality, params.locate.origin_error_s)
    events, picks = read_table(job.input.events), read_table(job.input.picks)
    job.write(correct(events, picks, params.corrections))
