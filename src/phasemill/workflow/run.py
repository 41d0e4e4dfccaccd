"""One run of a study: its lock, its workers and its orders, from taking stock to the summary."""

from __future__ import annotations

import json
import pickle
import secrets
import shutil
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from phasemill.config.model import DEFAULT_SCENARIO, Config
from phasemill.core.errors import InputError
from phasemill.workflow.blocks import Block
from phasemill.workflow.dask_map import check_installed, job_queue
from phasemill.workflow.execute import RunFolder, run_block
from phasemill.workflow.lock import locked
from phasemill.workflow.progress import Progress
from phasemill.workflow.publish import is_published, publish
from phasemill.workflow.reasons import explain
from phasemill.workflow.results_tree import ResultsTree
from phasemill.workflow.status import StudyStatus, take_stock
from phasemill.workflow.summary import summarize
from phasemill.workflow.workers import JobFailed, Workers


class Run(ExitStack):
    """Whatever a run starts ends when it is closed."""

    def __init__(self, scenarios: Mapping[str, Config], workdir: Path) -> None:
        super().__init__()
        self.scenarios = scenarios
        self.store = ResultsTree(workdir.resolve())
        # A name of its own means that Snakemake never meets the locks and marks of a killed run.
        self.name = f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{secrets.token_hex(2)}"
        self.folder = RunFolder(self.store.state / "runs" / self.name)
        self.failures: list[Exception] = []
        self.study: StudyStatus
        self.begun = False
        self._workers = Workers()
        self._progress: Progress | None = None

    def dry_run(self, cores: int, forced: Collection[str] = ()) -> str:
        """What a run would do, and why."""
        self.study, self.begun = take_stock(self.scenarios, self.store, cores, forced), True
        if self.study.pending:
            return "\n".join(explain(self.study))
        if is_published(self.study):
            return "Nothing to be done: the results are up to date."
        return "No stage has to run: stored results will be put in place."

    def begin(self, cores: int, forced: Collection[str] = (), *, local: bool = True) -> None:
        """Take the lock, find what is missing and write the orders for it."""
        dask = self.scenarios[DEFAULT_SCENARIO].dask
        check_installed(dask)
        self.enter_context(locked(self.store))
        self.callback(self._workers.close)
        self.study, self.begun = take_stock(self.scenarios, self.store, cores, forced), True
        self.store.prepare()
        if not self.study.pending:
            return
        if local:
            modules = [f"phasemill.stages.{stage}" for stage in self.jobs]
            self._workers.warm(
                min(cores, max(self.jobs.values())), [run_block.__module__, *modules]
            )
        shutil.rmtree(self.folder.path.parent, ignore_errors=True)
        for stage in self.jobs:
            (self.folder.path / stage).mkdir(parents=True)
        for block in self.study.pending.values():
            self.folder.order(block.id).write_bytes(pickle.dumps(block))
        address = dask.address
        if dask.jobqueue and any(block.days for block in self.study.pending.values()):
            address = self.enter_context(job_queue(dask.jobqueue, self.folder.path / "dask"))
        inputs = {name: plan.inputs for name, plan in self.study.plans.items()}
        self.folder.shared.write_bytes(pickle.dumps((inputs, address)))

    @cached_property
    def jobs(self) -> Counter[str]:
        """How many each stage has."""
        return Counter(block.stage for block in self.study.pending.values())

    def show_progress(self) -> None:
        self._progress = Progress(self.study.pending.values())
        self.callback(self._progress.close)

    def execute(self, block: Block, threads: int) -> None:
        if self._progress:
            self._progress.started(block.stage)
        try:
            self._workers.call(run_block, self.store, self.folder, block.id, threads)
        except (InputError, JobFailed) as error:
            failure = error
            if isinstance(error, JobFailed):
                failure = JobFailed(
                    f"{block.stage} failed on {block.name}: {error}. The log is "
                    f"{self.folder.log(block.id)}; the same command carries on from here"
                )
            self.failures.append(failure)
            raise failure from None
        if self._progress:
            self._progress.finished(block.stage)

    def finish(self) -> str:
        """Put the results in place, and give the summary."""
        if self._progress:
            self._progress.close()
        record = self.study.previous
        if not is_published(self.study):
            receipts = {}
            for block_id in self.study.pending:
                with suppress(OSError, ValueError):  # times are not worth failing a run for
                    receipts[block_id] = json.loads(self.folder.receipt(block_id).read_bytes())
            record = publish(self.study, receipts)
        return summarize(record, self.store.results)
