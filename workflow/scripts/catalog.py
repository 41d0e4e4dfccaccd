"""Merge the days, holding only a few at a time."""

import json

import pandas as pd

from phasemill.catalog.corrections import correction_problems
from phasemill.catalog.merge import write_catalog
from phasemill.core.errors import InputError
from phasemill.core.tables import COVERAGE, PROBLEMS, conform
from phasemill.waveforms.store import store_problems
from phasemill.workflow.job import Job, read_table
from phasemill.workflow.results import sources_of


def main(job: Job) -> None:
    plan, files = job.params.plan, job.input
    days = (
        {"events": read_table(events), "picks": read_table(picks), "amplitudes": read_table(sizes)}
        for events, picks, sizes in zip(files.events, files.picks, files.amplitudes, strict=True)
    )
    stations, config = plan.inputs.stations, plan.inputs.config
    counts = write_catalog(
        job.folder,
        days,
        coverage(job),
        problems(job),
        stations.track,
        job.params.export,
        stations.position,
        measures=config.pick_p.measures or config.pick_s.measures,
    )
    if not counts["covered_s"]:
        kinds = ", ".join(f"{n} {kind}" for kind, n in counts["problems"].items()) or "too short"
        raise InputError(f"no usable data in {plan.inputs.config.waveforms} ({kinds})")
    counts["calibrated_model"] = plan.inputs.calibration.model is not None
    job.output.counts.write_text(json.dumps(counts))
    job.output.sources.write_text(json.dumps(sources_of(plan)))


def coverage(job: Job) -> pd.DataFrame:
    if job.input.coverage:
        return pd.concat(map(read_table, job.input.coverage))
    # Re-picking scans no day, so it knows only from when to when the stations have data.
    return conform([s._asdict() for s in job.params.plan.station_days.values()], COVERAGE)


def problems(job: Job) -> pd.DataFrame:
    """What the index, the stores, the stages, the corrections and the station files set aside."""
    plan = job.params.plan
    days, rows = {day.day.number for day in plan.days}, list(plan.problems)
    for (_, _, day), store in sorted(job.stores().items()):
        if day in days:
            rows += store_problems(store)
    if plan.inputs.corrections:
        outcomes = pd.concat(map(read_table, job.input.corrections)).to_dict("records")
        rows += correction_problems(plan.inputs.corrections, outcomes)
    of_stages = [table for table in map(read_table, job.input.problems) if len(table)]
    of_stations = conform(plan.inputs.stations.problems, PROBLEMS)
    return pd.concat([conform(rows, PROBLEMS), *of_stages, of_stations])
