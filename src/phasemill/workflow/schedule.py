"""A study's jobs as the rules look them up, in the main Snakemake process or in a job's own.

The main process plans the study and saves the schedule. A job on a cluster reads only its day
from that file, so it neither plans again nor sees inputs that have changed since.
"""

from __future__ import annotations

import pickle
import zipfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from phasemill.workflow.inputs import Inputs
from phasemill.workflow.job_specs import JobSpec
from phasemill.workflow.status import StudyStatus

Jobs = dict[str, JobSpec]
"""The jobs of one date, or of `all`, by key."""


@dataclass(frozen=True)
class Shared:
    inputs: dict[str, Inputs]
    """By scenario."""
    threads: dict[str, int]
    """By stage."""


class Schedule:
    """Its parts are `shared`, `status`, and the jobs of each date."""

    def __init__(self, path: Path, parts: dict[str, Any] | None = None) -> None:
        self.path = path
        self._part = parts.__getitem__ if parts else cache(self._read)

    @classmethod
    def make(cls, path: Path, study: StudyStatus, cores: int) -> Schedule:
        _link_dependants(study)
        _link_blocks(study)
        # Jobs side by side use cores best; threads take up the cores that they leave idle.
        block_days, pending = study.config.block_days, study.pending.values()
        blocks = Counter(stage for stage, _ in {(j.stage, j.label(block_days)) for j in pending})
        threads = {stage: max(cores // count, 1) for stage, count in blocks.items()}
        by_date: dict[str, Jobs] = defaultdict(dict)
        for output, job in study.jobs.items():
            date, _, key = output.rpartition("/")[2].rpartition("-")
            by_date[date][key] = job
        inputs = {name: plan.inputs for name, plan in study.plans.items()}
        return cls(path, {"shared": Shared(inputs, threads), "status": study, **by_date})

    def save(self) -> None:
        dates = {output.rpartition("/")[2].rpartition("-")[0] for output in self.status.jobs}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(self.path, "w") as file:
            for name in ("shared", "status", *dates):
                file.writestr(name, pickle.dumps(self._part(name)))

    @property
    def shared(self) -> Shared:
        return self._part("shared")

    @property
    def status(self) -> StudyStatus:
        """The whole study, which a day's job does not need."""
        return self._part("status")

    def job(self, date: str, key: str) -> JobSpec:
        """Raises KeyError unless the config asks for that output."""
        return self._part(date)[key]

    def _read(self, name: str) -> Any:
        with zipfile.ZipFile(self.path) as file:
            return pickle.loads(file.read(name))


def _link_dependants(study: StudyStatus) -> None:
    feeds: dict[str, set[str]] = defaultdict(set)
    for output, job in reversed(study.jobs.items()):
        job.feeds = sorted(feeds[output])
        for need in job.needs:
            feeds[need].update([output, *job.feeds])


def _link_blocks(study: StudyStatus) -> None:
    """Snakemake submits jobs of one group together if they are linked, and runs them in turn."""
    last: dict[tuple[str, str, bool], str] = {}
    block_days = study.config.block_days
    for job in study.jobs.values() if block_days > 1 else ():
        block = job.stage, job.label(block_days), bool(job.to_make)
        job.day_before, last[block] = last.get(block), job.result
