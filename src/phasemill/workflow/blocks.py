"""The outputs that are still missing, grouped into Snakemake's jobs: one per stage and block."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from phasemill.config.model import DEFAULT_SCENARIO
from phasemill.workflow.days import Day
from phasemill.workflow.plan import Plan, report_output
from phasemill.workflow.results_tree import ResultsTree, day_name
from phasemill.workflow.stages import STAGES


@dataclass
class Block:
    stage: str
    name: str
    """Its first date, or `all`; then the scenario, unless that is the default."""
    scenario: str
    work: dict[str, Any] = field(default_factory=dict)
    """What each output is made from: a StationDay, a DayPlan, a Plan, or for the report all."""
    days: set[int] = field(default_factory=set)
    needs: set[str] = field(default_factory=set)
    """The ids of the blocks that must finish first."""
    samples: int = 0
    """How many samples its days hold, from which its time on a cluster is estimated."""
    peak_samples: int = 0
    """The same for its largest station-day, which sets the memory."""
    peak_stations: int = 0
    forced: bool = False
    """Whether outputs that exist are to be made again."""

    @property
    def id(self) -> str:
        return f"{self.stage}/{self.name}"


def pending_blocks(
    plans: Mapping[str, Plan], store: ResultsTree, forced: Collection[str] = ()
) -> dict[str, Block]:
    """By id. A forced stage takes all later ones with it."""
    names = list(STAGES)
    redo = names[min((names.index(name) for name in forced if name in names), default=len(names)) :]
    report = report_output(plans)
    wanted = [*(pair for plan in plans.values() for pair in plan.outputs()), ("report", report)]
    missing = store.missing([output for _, output in wanted])
    missing |= {output for stage, output in wanted if stage in redo}
    block_days = plans[DEFAULT_SCENARIO].inputs.config.block_days
    blocks: dict[str, Block] = {}
    makers: dict[str, str] = {}

    def add(stage: str, scenario: str, day: int | None, output: str, work: Any) -> Block | None:
        if output not in missing or output in makers:  # scenarios share what they can
            return None
        name = "all" if day is None else day_name(day - day % block_days)
        name += "" if scenario == DEFAULT_SCENARIO else f".{scenario}"
        if f"{stage}/{name}" not in blocks:
            blocks[f"{stage}/{name}"] = Block(stage, name, scenario, forced=stage in redo)
        block = blocks[f"{stage}/{name}"]
        block.work[output] = work
        block.days |= set() if day is None else {day}
        makers[output] = block.id
        return block

    def wait(block: Block, outputs: Iterable[str]) -> None:
        block.needs.update(makers[output] for output in outputs if output in makers)

    for scenario, plan in plans.items():
        for output, station_day in plan.station_days.items():
            if block := add("ingest", scenario, station_day.day, output, station_day):
                block.samples += station_day.samples
                block.peak_samples = max(block.peak_samples, station_day.samples)
        for day in plan.days:
            earlier: list[str] = []
            for stage, output in day.outputs.items():
                if block := add(stage, scenario, day.day.number, output, day):
                    wait(block, [*earlier, *day.stores.values()])
                    _weigh(block, day.day)
                earlier.append(output)
        if block := add("catalog", scenario, None, plan.catalog, plan):
            for day in plan.days:
                wait(block, day.outputs.values())
            wait(block, plan.station_days)
            block.samples = sum(station_day.samples for station_day in plan.station_days.values())
    if block := add("report", DEFAULT_SCENARIO, None, report, dict(plans)):
        wait(block, [plan.catalog for plan in plans.values()])
        wait(block, plans[DEFAULT_SCENARIO].station_days)
        block.samples = sum(s.samples for s in plans[DEFAULT_SCENARIO].station_days.values())
    _drop_implied(blocks)
    return blocks


def _weigh(block: Block, day: Day) -> None:
    own = [s.samples for s in day.station_days if s.day == day.number]
    block.samples += sum(own)
    block.peak_samples = max([block.peak_samples, *own])
    block.peak_stations = max(block.peak_stations, len(own))


def _drop_implied(blocks: dict[str, Block]) -> None:
    """Leave out the needs that another need waits for: Snakemake pays for every edge."""
    for block in blocks.values():
        implied: set[str] = set()
        unseen = [need for direct in block.needs for need in blocks[direct].needs]
        while unseen:
            if (need := unseen.pop()) not in implied:
                implied.add(need)
                unseen += blocks[need].needs
        block.needs -= implied
