"""A study as it stands: what its config asks for, and how much of that is there."""

from __future__ import annotations

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from phasemill.config.model import DEFAULT_SCENARIO, Config
from phasemill.core.errors import InputError
from phasemill.waveforms.scan import scan_archive
from phasemill.workflow.blocks import Block, pending_blocks
from phasemill.workflow.plan import Plan, make_plans, report_output
from phasemill.workflow.results_tree import ResultsTree, read_json


@dataclass(frozen=True)
class StudyStatus:
    store: ResultsTree
    index_seconds: float
    plans: dict[str, Plan]
    """By scenario; the first is the config's own."""
    report: str
    pending: dict[str, Block]
    previous: dict[str, Any]
    """The run.json of the last run that finished."""

    @property
    def config(self) -> Config:
        return self.plans[DEFAULT_SCENARIO].inputs.config


def take_stock(
    scenarios: Mapping[str, Config],
    store: ResultsTree,
    cores: int = 1,
    forced: Collection[str] = (),
) -> StudyStatus:
    """Bring the index up to date and work out every key. Nothing under results/ is written."""
    store.check_format()
    for config in scenarios.values():
        _refuse_overwriting(config, store)
    previous = read_json(store.results / "run.json")
    config = scenarios[DEFAULT_SCENARIO]
    store.state.mkdir(parents=True, exist_ok=True)
    ours = [store.results, store.state, store.workdir / ".snakemake"]
    began = time.perf_counter()
    index = scan_archive(
        config.waveforms, store.state / "index.json", config.ingest, cores=cores, skip=ours
    )
    index_seconds = time.perf_counter() - began
    plans = make_plans(scenarios, index)
    pending = pending_blocks(plans, store, forced)
    return StudyStatus(store, index_seconds, plans, report_output(plans), pending, previous)


def _refuse_overwriting(config: Config, store: ResultsTree) -> None:
    """Such as re-picking results/catalog/events.csv in the folder that it came from."""
    rewritten = [(store.results / name).resolve() for name in ("catalog", "scenarios")]
    for path in filter(None, (config.catalog, config.velocity_model, *config.stations)):
        if any(map(path.is_relative_to, rewritten)):
            raise InputError(f"{path} would be overwritten by this run; copy it out of results/")
