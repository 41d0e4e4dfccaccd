"""run.json: what was run, on what, with what, and what came of it."""

from __future__ import annotations

import json
import platform
import re
from collections import Counter
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from phasemill.config.model import DEFAULT_SCENARIO, PATH_KEYS
from phasemill.workflow.plan import Plan
from phasemill.workflow.results_tree import COUNTS
from phasemill.workflow.stages import STAGES, VERSIONS
from phasemill.workflow.status import StudyStatus

Statistics = dict[str, dict[str, dict[str, Any]]]
"""What each job of a run computed and took, by its stage and name."""


def describe(study: StudyStatus) -> dict[str, Any]:
    """The part of the record that a run with nothing to do would write again."""
    scenarios = {name: _scenario(study, plan) for name, plan in study.plans.items()}
    return {**scenarios.pop(DEFAULT_SCENARIO), "scenarios": scenarios, "report": study.report}


def of_scenario(record: dict[str, Any], name: str) -> dict[str, Any] | None:
    return (record or None) if name == DEFAULT_SCENARIO else record.get("scenarios", {}).get(name)


def make_record(study: StudyStatus, statistics: Statistics, files: list[str]) -> dict[str, Any]:
    return {
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        **describe(study),
        "versions": _versions(),
        "stages": _stages(study, statistics),
        "files": files,
    }


def _scenario(study: StudyStatus, plan: Plan) -> dict[str, Any]:
    config = plan.inputs.config.resolved()
    for key in PATH_KEYS:
        if isinstance(config[key], list):
            config[key] = [_portable(path, study.tree.workdir) for path in config[key]]
        elif config[key]:
            config[key] = _portable(config[key], study.tree.workdir)
    placed: dict[tuple[str, str], bool] = {}
    for s in plan.station_days.values():
        if not placed.get(s[:2]):
            placed[s[:2]] = plan.inputs.stations.position(s[:2], s.start) is not None
    summary: dict[str, Any] = {}
    for output in plan.merged.values():
        summary |= json.loads((study.tree.results / output / COUNTS).read_bytes())
    summary |= {
        "start": plan.days[0].day.start,
        "end": plan.days[-1].day.end,
        "days": len(plan.days),
        "stations_with_data": len(placed),
        "stations_without_coordinates": sorted(".".join(s) for s in placed if not placed[s]),
    }
    return {"config": config, "inputs": plan.fingerprints, "summary": summary, "key": plan.catalog}


def _portable(path: str, workdir: Path) -> str:
    """A path inside the study's folder stays true when the folder is moved."""
    inside = Path(path).is_relative_to(workdir)
    return Path(path).relative_to(workdir).as_posix() if inside else path


def _versions() -> dict[str, str]:
    required = [line for line in metadata.requires("phasemill") or [] if "extra ==" not in line]
    names = ["phasemill", *(re.split(r"[^\w.-]", line)[0] for line in required)]
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in names}


def _stages(study: StudyStatus, statistics: Statistics) -> dict[str, dict[str, Any]]:
    """A stage that computed nothing this time keeps the times of the last run in which it did."""
    outputs: Counter[str] = Counter()
    for spec in study.jobs.values():
        outputs[spec.stage] += len(spec.stores) if spec.stage == "ingest" else 1
    stages: dict[str, dict[str, Any]] = {"index": {"seconds": round(study.index_seconds, 2)}}
    for name in filter(outputs.get, STAGES):
        taken = statistics.get(name, {}).values()
        stages[name] = study.previous.get("stages", {}).get(name, {}) | {
            "version": VERSIONS[name],
            "outputs": outputs[name],
            "computed": sum(job["computed"] for job in taken),
            "jobs": sorted(statistics.get(name, {})),
        }
        if taken:
            stages[name] |= {
                "seconds": round(sum(job["seconds"] for job in taken), 2),
                "cpu_seconds": round(sum(job["cpu_seconds"] for job in taken), 2),
                "peak_memory_mb": round(max(job["peak_memory_mb"] for job in taken)),
            }
    return stages
