"""Finding and removing the stored results that no scenario uses."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from phasemill.workflow.results_tree import MANIFEST, ZIPPED, ResultsTree, files_below, stage_of
from phasemill.workflow.stages import STAGES
from phasemill.workflow.status import StudyStatus

_DAY, _KEY = r"\d{4}-\d\d-\d\d", "[0-9a-f]{16}"
OUTPUT = re.compile(
    rf"stages/({'|'.join(STAGES)})/({_DAY}|all)-{_KEY}|archive/{_DAY}/[\w-]+-{_KEY}\.zarr"
)
ZARR_FILE = re.compile(r"([\w.-]+/)*(zarr\.json|c([./]\d+)*)")


@dataclass(frozen=True)
class Unused:
    output: str
    files: list[str]
    """Only those that a stage wrote. Anything else in the folder stays. A zip file has none."""
    size: int

    @property
    def stage(self) -> str:
        return stage_of(self.output)


def find_unused(study: StudyStatus) -> list[Unused]:
    results = study.tree.results
    used = {*study.jobs, *(store for plan in study.plans.values() for store in plan.station_days)}
    unused = []
    for folder in sorted([*results.glob("archive/*/*"), *results.glob("stages/*/*")]):
        output = folder.relative_to(results).as_posix()
        name = output.removesuffix(ZIPPED) if output.startswith("archive/") else output
        if name in used or not OUTPUT.fullmatch(name) or folder.is_symlink():
            continue
        if name != output and folder.is_file():
            unused.append(Unused(output, [], folder.stat().st_size))
        elif files := _own_files(study.tree, output):
            unused.append(Unused(output, files, sum((folder / f).lstat().st_size for f in files)))
    return unused


def remove(tree: ResultsTree, unused: Unused) -> None:
    folder = tree.results / unused.output
    if folder.is_file():
        folder.unlink()
    else:
        _remove_files(folder, unused.files)
    with suppress(OSError):  # it holds other outputs
        folder.parent.rmdir()


def _remove_files(folder: Path, files: list[str]) -> None:
    # It loses its name first: a half-removed output must never pass for a complete one.
    doomed = folder.rename(_free_name(folder))
    for name in files:
        (doomed / name).unlink(missing_ok=True)
    parents = {parent for name in files for parent in Path(name).parents}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):  # it holds something of the user's
            (doomed / parent).rmdir()


def _free_name(folder: Path) -> Path:
    while folder.exists():
        folder = folder.with_name(f"{folder.name}.cleaned")
    return folder


def _own_files(tree: ResultsTree, output: str) -> list[str]:
    present = files_below(tree.results / output)
    if output.startswith("archive/"):
        return list(filter(ZARR_FILE.fullmatch, present)) if "zarr.json" in present else []
    listed = tree.files(output)
    return sorted({*listed, MANIFEST}.intersection(present)) if listed else []
