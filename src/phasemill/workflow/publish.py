"""The last step: copy the outputs that the config asks for to where users look for them.

They are copies, so that editing one cannot spoil what is stored.
"""

from __future__ import annotations

import csv
import filecmp
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from phasemill.config.model import DEFAULT_SCENARIO
from phasemill.workflow.provenance import Statistics, describe, make_record, of_scenario
from phasemill.workflow.reasons import differences
from phasemill.workflow.results_tree import COUNTS, SOURCES, ResultsTree
from phasemill.workflow.status import StudyStatus

COMPARISON = "scenarios.csv"
COMPARED = ("events", "located", "rejected_events", "p_picks", "s_picks", "rejected_picks")


def catalog_folder(scenario: str) -> str:
    return "catalog" if scenario == DEFAULT_SCENARIO else f"scenarios/{scenario}/catalog"


def is_published(study: StudyStatus) -> bool:
    if study.pending or any(study.previous.get(k) != v for k, v in describe(study).items()):
        return False
    results = study.tree.results
    return all((results / name).exists() for name in study.previous["files"]) and all(
        _same(results / source, results / name) for name, source in _copies(study).items()
    )


def publish(study: StudyStatus, statistics: Statistics) -> dict[str, Any]:
    """Write the catalogues, the report and, last of all, run.json, which is returned."""
    tree, copies = study.tree, _copies(study)
    for name, source in copies.items():
        if not _same(tree.results / source, tree.results / name):
            with tree.writing(name) as path:
                shutil.copy2(tree.results / source, path)
    files = [*copies, *([COMPARISON] if len(study.plans) > 1 else [])]
    record = make_record(study, statistics, files)
    if COMPARISON in files:
        with tree.writing(COMPARISON) as path:
            _write_comparison(record, list(study.plans), path)
    for name in set(study.previous.get("files", [])) - set(files):
        _withdraw(tree, name)
    tree.write_json("run.json", record)
    return record


def _copies(study: StudyStatus) -> dict[str, str]:
    """The stored source of each published file."""
    folders = [
        (f"{catalog_folder(scenario)}/", output)
        for scenario, plan in study.plans.items()
        for output in plan.merged.values()
    ]
    return {
        f"{prefix}{name}": f"{output}/{name}"
        for prefix, output in (*folders, ("", study.report))
        for name in study.tree.files(output)
        if name not in (COUNTS, SOURCES)
    }


def _same(source: Path, copy: Path) -> bool:
    return copy.is_file() and filecmp.cmp(source, copy)


def _withdraw(tree: ResultsTree, name: str) -> None:
    """Remove a copy that the config no longer asks for; it would pass for a current result."""
    if Path(name).is_absolute() or ".." in Path(name).parts:
        return
    (tree.results / name).unlink(missing_ok=True)
    with suppress(OSError):
        for folder in Path(name).parents[:-1]:
            (tree.results / folder).rmdir()


def _write_comparison(record: dict[str, Any], names: list[str], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["scenario", *COMPARED, "changes"])
        for name in names:
            scenario = of_scenario(record, name) or {}
            changes = differences(record["config"] | {"scenarios": {}}, scenario["config"])
            changed = "" if name == DEFAULT_SCENARIO else "; ".join(changes)
            writer.writerow([name, *(scenario["summary"][key] for key in COMPARED), changed])
