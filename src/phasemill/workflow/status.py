"""A study as it stands: what its config asks for, and how much of that is there."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from phasemill.config.model import DEFAULT_SCENARIO, Config
from phasemill.core.errors import InputError
from phasemill.waveforms.scan import scan_archive
from phasemill.workflow.job_specs import JobSpec, find_pending, list_jobs
from phasemill.workflow.plan import Plan, make_plans
from phasemill.workflow.results_tree import ResultsTree, read_json


@dataclass(frozen=True)
class StudyStatus:
    tree: ResultsTree
    index_seconds: float
    plans: dict[str, Plan]
    """By scenario; the first is the config's own."""
    jobs: dict[str, JobSpec]
    """By output, in an order in which they could run."""
    pending: dict[str, JobSpec]
    previous: dict[str, Any]
    """The run.json of the last run that finished."""

    @property
    def config(self) -> Config:
        return self.plans[DEFAULT_SCENARIO].inputs.config

    @property
    def report(self) -> str:
        return next(reversed(self.jobs))


def take_stock(scenarios: Mapping[str, Config], tree: ResultsTree, cores: int = 1) -> StudyStatus:
    """Bring the index up to date and work out every key. Nothing under results/ is written."""
    tree.check_format()
    for config in scenarios.values():
        _refuse_overwriting(config, tree)
    previous = read_json(tree.results / "run.json")
    config = scenarios[DEFAULT_SCENARIO]
    tree.state.mkdir(parents=True, exist_ok=True)
    ours = [tree.results, tree.state, tree.workdir / ".snakemake"]
    began = time.perf_counter()
    index = scan_archive(
        config.waveforms, tree.state / "index.json", config.ingest, cores=cores, skip=ours
    )
    index_seconds = time.perf_counter() - began
    plans = make_plans(scenarios, index)
    jobs = list_jobs(plans)
    return StudyStatus(tree, index_seconds, plans, jobs, find_pending(jobs, tree), previous)


def _refuse_overwriting(config: Config, tree: ResultsTree) -> None:
    """Such as re-picking results/catalog/events.csv in the folder that it came from."""
    rewritten = [(tree.results / name).resolve() for name in ("catalog", "scenarios")]
    paths = (config.catalog, config.corrections, config.velocity_model, *config.stations)
    for path in filter(None, paths):
        if any(map(path.is_relative_to, rewritten)):
            raise InputError(f"{path} would be overwritten by this run; copy it out of results/")
