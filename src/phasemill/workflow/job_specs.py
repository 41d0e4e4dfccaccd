"""The jobs of a study, one for each output, and which of them have yet to run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from phasemill.config.model import DEFAULT_SCENARIO
from phasemill.waveforms.index import StationDay
from phasemill.workflow.days import Day
from phasemill.workflow.plan import DayPlan, Plan, report_output
from phasemill.workflow.results_tree import MANIFEST, ResultsTree, day_name, digest
from phasemill.workflow.stages import STAGES


@dataclass(slots=True)
class JobSpec:
    stage: str
    output: str
    """Its folder below results/, as stages/STAGE/DATE-KEY or stages/STAGE/all-KEY."""
    scenario: str
    """The first that wants it."""
    stores: Mapping[str, StationDay]
    """The sample stores that it may read, or for ingest write."""
    needs: list[str]
    """The outputs that it may read."""
    day_number: int | None = None
    day: Day | None = None
    """For the stages between ingest and catalog."""
    to_make: int = 0
    """How many outputs it lacks; for ingest, how many stores."""
    stale: bool = False
    """Whether it, or an output that it follows from, was begun again and not finished."""
    feeds: list[str] = field(default_factory=list)
    """The outputs that follow from it. This and the next are set only for Snakemake."""
    day_before: str | None = None
    """The result of the stage's job before it in the same block of days."""

    @property
    def result(self) -> str:
        return f"{self.output}/{STAGES[self.stage].result}"

    @property
    def forced(self) -> bool:
        """Whether, if Snakemake runs it, it replaces a result that others may follow from."""
        return self.stale or not self.to_make

    @property
    def name(self) -> str:
        """Its date, or `all`; then the scenario, unless that is the default."""
        return self.label(1)

    def label(self, block_days: int) -> str:
        number = self.day_number
        date = "all" if number is None else day_name(number - number % block_days)
        return date if self.scenario == DEFAULT_SCENARIO else f"{date}.{self.scenario}"


def list_jobs(plans: Mapping[str, Plan]) -> dict[str, JobSpec]:
    """By output, each after all that it needs. Scenarios share what they can."""
    ingest = _ingest_jobs(plans)
    jobs = {job.output: job for job in ingest.values()}

    def lists(stores: Mapping[str, StationDay]) -> list[str]:
        return [ingest[number].output for number in sorted({s.day for s in stores.values()})]

    for scenario, plan in plans.items():
        for job in _scenario_jobs(scenario, plan, lists):
            jobs.setdefault(job.output, job)
    report, stores = report_output(plans), plans[DEFAULT_SCENARIO].station_days
    needs = lists(stores) + [plan.catalog for plan in plans.values()]
    return jobs | {report: JobSpec("report", report, DEFAULT_SCENARIO, stores, needs)}


def _scenario_jobs(
    scenario: str, plan: Plan, lists: Callable[[Mapping[str, StationDay]], list[str]]
) -> Iterator[JobSpec]:
    """`lists` gives the outputs of the ingest jobs that make some stores."""

    def stores_of(day: DayPlan) -> dict[str, StationDay]:
        return {store: plan.station_days[store] for store in day.stores.values()}

    for day in plan.days:
        stores = stores_of(day)
        needs = lists(stores)
        for stage, output in day.outputs.items():
            yield JobSpec(stage, output, scenario, stores, needs, day.day.number, day.day)
            needs = [*needs, output]
    for day, windows, searched, times in plan.correlations:
        stores, date = stores_of(day), (day.day.number, day.day)
        needs = [*lists(stores), day.outputs["locate"]]
        yield JobSpec("cc_windows", windows, scenario, stores, needs, *date)
        yield JobSpec("correlate", times, scenario, stores, [*searched, windows], *date)

    needs = lists(plan.station_days) + [o for day in plan.days for o in day.outputs.values()]
    needs += [correlation.windows for correlation in plan.correlations]
    yield JobSpec("catalog", plan.catalog, scenario, plan.station_days, needs)
    if plan.correlations:
        needs = [plan.catalog, *(correlation.times for correlation in plan.correlations)]
        yield JobSpec("dt_cc", plan.merged["dt_cc"], scenario, plan.station_days, needs)


def _ingest_jobs(plans: Mapping[str, Plan]) -> dict[int, JobSpec]:
    """One for each day, with the stores of all scenarios."""
    by_day: dict[int, dict[str, StationDay]] = defaultdict(dict)
    for plan in plans.values():
        for store, station_day in plan.station_days.items():
            by_day[station_day.day][store] = station_day
    jobs = {}
    for number, stores in sorted(by_day.items()):
        output = f"stages/ingest/{day_name(number)}-{digest(sorted(stores))}"
        jobs[number] = JobSpec("ingest", output, DEFAULT_SCENARIO, stores, [], number)
    return jobs


def find_pending(jobs: Mapping[str, JobSpec], tree: ResultsTree) -> dict[str, JobSpec]:
    """Set each job's `to_make` and `stale`, and give the jobs that have work."""
    stores = [store for job in jobs.values() if job.stage == "ingest" for store in job.stores]
    missing = tree.missing([*jobs, *stores])
    results, stale = tree.results, set[str]()
    for output, job in jobs.items():
        whole = output not in missing and (results / job.result).exists()
        # Snakemake removes the results of a forced job before it starts, but not this list.
        begun_again = not whole and output not in missing and (results / output / MANIFEST).exists()
        job.stale = begun_again or bool(stale and not stale.isdisjoint(job.needs))
        if job.stale:
            stale.add(output)
        if job.stage == "ingest":
            job.to_make = len(job.stores if job.stale else missing.intersection(job.stores))
        else:
            job.to_make = int(job.stale or not whole)
    return {output: job for output, job in jobs.items() if job.to_make}
