"""Which stages will run and why, by comparison with the last finished run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from phasemill.config.model import DEFAULT_SCENARIO
from phasemill.workflow.blocks import Block
from phasemill.workflow.provenance import of_scenario
from phasemill.workflow.results_tree import day_name
from phasemill.workflow.stages import STAGES, version
from phasemill.workflow.status import StudyStatus
from phasemill.workflow.summary import count

CHANGED_INPUTS = {
    "waveforms": "new or changed data",
    "stations": "the stations changed",
    "responses": "the responses changed",
    "velocity_model": "the velocity model changed",
    "catalog": "new or changed events to re-pick",
    "delays": "the station delays changed",
    "classes": "the quality classes changed",
}


def explain(study: StudyStatus) -> Iterator[str]:
    """A line for each stage that has work, such as `pick_s: max_window_s 4 -> 6 (2 days)`."""
    groups: dict[tuple[str, str], list[Block]] = defaultdict(list)
    for block in study.pending.values():
        groups[block.stage, block.scenario].append(block)
    for stage in STAGES:
        for scenario in study.plans:
            if blocks := groups.get((stage, scenario)):
                label = stage if scenario == DEFAULT_SCENARIO else f"{stage} in {scenario}"
                yield f"{label}: {_why(study, blocks)}{_extent(blocks)}"


def differences(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> list[str]:
    changes = []
    for key in {**new, **old}:
        before, after = old.get(key), new.get(key)
        if isinstance(before, Mapping) and isinstance(after, Mapping):
            changes += differences(before, after, f"{prefix}{key}.")
        elif before != after:
            changes.append(f"{prefix}{key} {_shown(before)} -> {_shown(after)}")
    return changes


def _why(study: StudyStatus, blocks: list[Block]) -> str:
    stage, scenario = STAGES[blocks[0].stage], blocks[0].scenario
    plan = study.plans[scenario]
    if blocks[0].forced:
        return "forced"
    earlier = of_scenario(study.previous, scenario)
    if earlier is None and scenario != DEFAULT_SCENARIO:
        base = study.plans[DEFAULT_SCENARIO]
        earlier = {"config": base.inputs.config.resolved(), "inputs": base.fingerprints}
    if earlier is None:
        return "not run yet"

    own = () if stage.name == "report" else stage.settings
    if not any(block.needs for block in blocks):  # the first stage to see other days or channels
        own += ("start", "end", "ingest")
    config = plan.inputs.config.resolved()
    old, new = ({key: values.get(key) for key in own} for values in (earlier["config"], config))
    changes = differences(old, new)
    reasons = [change.removeprefix(f"{stage.name}.") for change in changes]
    last = study.previous.get("stages", {}).get(stage.name, {}).get("version", version(stage.name))
    if last != version(stage.name):
        reasons.append(f"algorithm version {last} -> {version(stage.name)}")
    before = {study.pending[need].stage for block in blocks for need in block.needs}
    changed = [n for n in stage.inputs if earlier["inputs"].get(n) != plan.fingerprints[n]]
    if before or reasons:
        changed = [name for name in changed if name != "waveforms"]
    if "stations" in changed:
        changed = [name for name in changed if name != "responses"]
    reasons += [CHANGED_INPUTS[name] for name in changed]
    if reasons:
        return "; ".join(reasons[:4]) + ("; ..." if len(reasons) > 4 else "")
    if before:
        return f"follows {max(before, key=list(STAGES).index)}"
    return "no stored result for these settings"


def _extent(blocks: list[Block]) -> str:
    days = sorted({day for block in blocks for day in block.days})
    if not days:
        return ""
    unit = "station-day" if blocks[0].stage == "ingest" else "day"
    span = " to ".join(dict.fromkeys(map(day_name, (days[0], days[-1]))))
    return f" ({count(sum(len(block.work) for block in blocks), unit)}, {span})"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return (
        "default" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
    )
