"""One run of a study in its main process: the lock, the plan, the workers and the progress."""

from __future__ import annotations

import os
import secrets
import shutil
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import ClassVar

from phasemill.config.model import DEFAULT_SCENARIO, Config
from phasemill.core.errors import InputError
from phasemill.core.workers import Workers
from phasemill.workflow.align import align
from phasemill.workflow.bundle import WORKFLOW
from phasemill.workflow.dask_map import check_installed, job_queue
from phasemill.workflow.lock import locked
from phasemill.workflow.progress import Progress
from phasemill.workflow.publish import is_published
from phasemill.workflow.reasons import explain
from phasemill.workflow.results_tree import ResultsTree
from phasemill.workflow.schedule import Schedule
from phasemill.workflow.status import StudyStatus, take_stock

SCHEDULE_VARIABLE = "PHASEMILL_SCHEDULE"
"""In the environment of the processes that Snakemake starts: the path of the run's schedule."""
DASK_ADDRESS = "dask_address"
"""Beside the schedule, once dask-jobqueue's scheduler is up."""


class Run(ExitStack):
    """Whatever a run starts ends when it is closed."""

    current: ClassVar[Run | None] = None
    """The one that the rules of this process work for."""

    def __init__(self, scenarios: Mapping[str, Config], workdir: Path, cores: int) -> None:
        super().__init__()
        self.scenarios = scenarios
        self.cores = cores
        self.tree = ResultsTree(workdir.resolve())
        name = f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{secrets.token_hex(2)}"
        self.folder = self.tree.state / "runs" / name
        """For the schedule and the statistics of the jobs."""
        self.failures: list[Exception] = []
        self.refusal: InputError | None = None
        """Why the lock could not be had. Without it a run may only look."""
        self.workers = Workers()
        self.progress: Progress | None = None

    def lock(self) -> None:
        try:
            self.enter_context(locked(self.tree))
        except InputError as error:
            self.refusal = error
        self.callback(self.workers.close)

    @cached_property
    def study(self) -> StudyStatus:
        return take_stock(self.scenarios, self.tree, self.cores)

    def dry_run(self) -> str:
        """What a run would do, and why."""
        if self.study.pending:
            return "\n".join(explain(self.study))
        if is_published(self.study):
            return "Nothing to be done: the results are up to date."
        return "No stage has to run: stored results will be put in place."

    def schedule(self, cores: int) -> Schedule:
        """Make ready for Snakemake, whose jobs may share so many cores."""
        schedule = Schedule.make(self.folder / "schedule.zip", self.study, cores)
        if not self.refusal:
            # Without its schedule, a job that a killed run left in the queue touches nothing.
            for left in self.folder.parent.glob("*/schedule.zip"):
                if left != schedule.path:
                    left.unlink()
            self.tree.sweep()
            align(self.study)
            schedule.save()
            self.callback(self._remove_schedule, schedule.path)
        os.environ[SCHEDULE_VARIABLE] = str(schedule.path)
        self.callback(os.environ.pop, SCHEDULE_VARIABLE, None)
        return schedule

    def start(self) -> None:
        """Snakemake is about to run jobs."""
        if self.refusal:
            raise self.refusal
        dask = self.scenarios[DEFAULT_SCENARIO].dask
        check_installed(dask)
        for folder in self.folder.parent.iterdir():
            if folder != self.folder:
                shutil.rmtree(folder, ignore_errors=True)
        if dask.jobqueue:
            address = self.enter_context(job_queue(dask.jobqueue, self.folder / "dask"))
            (self.folder / DASK_ADDRESS).write_text(address)

    def warm_up(self) -> None:
        """Have the workers import the library while this process imports Snakemake."""
        jobs = Counter(job.stage for job in self.study.pending.values())
        scripts = [str(WORKFLOW / f"scripts/{stage}.py") for stage in jobs]
        scripts.append(str(Path(__file__).with_name("preload.py")))
        self.workers.warm(min(self.cores, max(jobs.values())), scripts)

    def show_progress(self) -> None:
        self.progress = Progress(self.study.pending.values())
        self.callback(self.progress.close)

    def _remove_schedule(self, path: Path) -> None:
        path.unlink(missing_ok=True)
        if self.folder.is_dir() and not any(self.folder.iterdir()):
            self.folder.rmdir()
