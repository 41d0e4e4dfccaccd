"""Which stages will run and why, by comparison with the last finished run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from phasemill.config.model import DEFAULT_SCENARIO
from phasemill.workflow.given import GIVEN
from phasemill.workflow.job_specs import JobSpec
from phasemill.workflow.provenance import of_scenario
from phasemill.workflow.results_tree import day_name
from phasemill.workflow.stages import STAGES, VERSIONS, values_of
from phasemill.workflow.status import StudyStatus
from phasemill.workflow.summary import count

CHANGED_INPUTS = {"waveforms": "new or changed data"} | {n: g.changed for n, g in GIVEN.items()}


def explain(study: StudyStatus) -> Iterator[str]:
    """A line for each stage that has work, such as `pick_s: max_window_s 4 -> 6 (2 days)`."""
    groups: dict[tuple[str, str], list[JobSpec]] = defaultdict(list)
    for job in study.pending.values():
        groups[job.stage, job.scenario].append(job)
    for stage in STAGES:
        for scenario in study.plans:
            if jobs := groups.get((stage, scenario)):
                label = stage if scenario == DEFAULT_SCENARIO else f"{stage} in {scenario}"
                yield f"{label}: {_why(study, jobs)}{_extent(jobs)}"


def differences(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> list[str]:
    changes = []
    for key in {**new, **old}:
        before, after = old.get(key), new.get(key)
        if isinstance(before, Mapping) and isinstance(after, Mapping):
            changes += differences(before, after, f"{prefix}{key}.")
        elif before != after:
            changes.append(f"{prefix}{key} {_shown(before)} -> {_shown(after)}")
    return changes


def _why(study: StudyStatus, jobs: list[JobSpec]) -> str:
    stage, scenario = STAGES[jobs[0].stage], jobs[0].scenario
    plan = study.plans[scenario]
    if jobs[0].stale:
        return "a forced run of this or an earlier stage did not finish"
    earlier = of_scenario(study.previous, scenario)
    if earlier is None and scenario != DEFAULT_SCENARIO:
        base = study.plans[DEFAULT_SCENARIO]
        earlier = {"config": base.inputs.config.resolved(), "inputs": base.fingerprints}
    if earlier is None:
        return "not run yet"

    own = () if stage.name == "report" else stage.settings
    before = {study.pending[n].stage for job in jobs for n in job.needs if n in study.pending}
    if not before:  # the first stage to see other days or channels
        own += ("start", "end", "ingest")
    config = plan.inputs.config.resolved()
    changes = differences(values_of(own, earlier["config"]), values_of(own, config))
    reasons = [change.removeprefix(f"{stage.name}.") for change in changes]
    last = study.previous.get("stages", {}).get(stage.name, {}).get("version", VERSIONS[stage.name])
    if last != VERSIONS[stage.name]:
        reasons.append(f"algorithm version {last} -> {VERSIONS[stage.name]}")
    recorded = plan.fingerprints | earlier["inputs"]  # an earlier release knew fewer inputs
    changed = [name for name in stage.inputs if recorded[name] != plan.fingerprints[name]]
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


def _extent(jobs: list[JobSpec]) -> str:
    days = sorted({job.day_number for job in jobs if job.day_number is not None})
    if not days:
        return ""
    unit = "station-day" if jobs[0].stage == "ingest" else "day"
    span = " to ".join(dict.fromkeys(map(day_name, (days[0], days[-1]))))
    return f" ({count(sum(job.to_make for job in jobs), unit)}, {span})"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return (
        "default" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
    )
