"""What the Snakemake rules ask of a study.

The main Snakemake process takes stock of the study when it builds its graph, which therefore
holds only the work that is missing. A job on a cluster only reads its order.
"""

from __future__ import annotations

import atexit
import os
import pickle
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from phasemill.config.load import load_scenarios
from phasemill.core.errors import InputError
from phasemill.workflow import resources
from phasemill.workflow.blocks import Block
from phasemill.workflow.execute import RunFolder, run_block
from phasemill.workflow.publish import is_published
from phasemill.workflow.results_tree import ResultsTree
from phasemill.workflow.run import Run
from phasemill.workflow.stages import STAGES
from phasemill.workflow.workers import ONE_THREAD


class Rules:
    given: ClassVar[Run | None] = None
    """The run that `phasemill run` has set up. Plain Snakemake makes its own."""

    RECEIPT = ".phasemill/runs/{run}/{stage}/{block}.json"
    LOG = ".phasemill/runs/{run}/{stage}/{block}.log"
    """As in RunFolder. The results themselves are kept by key, a day at a time."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    def target(self, _: Any) -> list[str]:
        if not self._workflow.is_main_process:
            return []
        if is_published(self._run.study):
            return ["results/run.json"]
        return [self._receipt(self._run.name, "publish/all")]

    def needs(self, wildcards: Any) -> list[str]:
        if not self._workflow.is_main_process:
            return []
        if wildcards.stage == "publish":
            pending = self._run.study.pending
            needs = set(pending).difference(*(block.needs for block in pending.values()))
        else:
            needs = self._block(wildcards).needs
        return [self._receipt(wildcards.run, need) for need in sorted(needs)]

    def threads(self, wildcards: Any) -> int:
        """Jobs side by side use cores best; threads take up the cores that they leave idle."""
        if not (self._workflow.is_main_process and self._workflow.local_exec):
            return 1
        return max(self._cores // self._run.jobs[wildcards.stage], 1)

    def memory(self, per_thread_mb: float = 0, per_station_mb: float = 0) -> Callable[..., int]:
        return lambda wildcards, threads, attempt: resources.memory_mb(
            self._block(wildcards), threads, attempt, per_thread_mb, per_station_mb
        )

    def minutes(self, seconds_per_station_day: float) -> Callable[..., int]:
        return lambda wildcards, attempt: resources.minutes(
            self._block(wildcards), attempt, seconds_per_station_day
        )

    def execute(self, wildcards: Any, threads: int) -> None:
        if self._workflow.is_main_process:
            self._run.execute(self._block(wildcards), threads)
            return
        from threadpoolctl import threadpool_limits

        os.environ.update(ONE_THREAD)
        with threadpool_limits(1):
            block_id = self._block(wildcards).id
            run_block(ResultsTree(Path.cwd()), self._folder(wildcards), block_id, threads)

    def publish(self, receipt: str) -> None:
        try:
            print(self._run.finish(), flush=True)
        except OSError as error:
            self._run.failures.append(error)
            raise
        Path(receipt).touch()

    @cached_property
    def _run(self) -> Run:
        workflow = self._workflow
        try:
            run = Rules.given or self._own_run()
            settings = workflow.dag_settings
            forced = set(STAGES) if settings.forceall else set(map(str, settings.forcerun))
            if run.begun:
                pass
            elif workflow.executor_plugin is None or workflow.dryrun or workflow.touch:
                print(run.dry_run(self._cores, forced), file=sys.stderr)
            else:
                run.begin(self._cores, forced, local=workflow.local_exec)
        except (InputError, OSError) as error:
            raise SystemExit(f"phasemill: {error}") from None
        if workflow.execution_settings is not None:
            # A job only waits for a worker; by default each would start a Snakemake of its own.
            workflow.execution_settings.use_threads = True
            if workflow.local_exec:  # no queue to spare, and the limiter's timer delays the exit
                workflow.scheduling_settings.max_jobs_per_timespan = None
        return run

    @property
    def _cores(self) -> int:
        settings = self._workflow.resource_settings
        return (settings.cores if self._workflow.local_exec else settings.local_cores) or 1

    def _own_run(self) -> Run:
        workflow, workdir = self._workflow, Path.cwd()
        overrides = dict(workflow.config_settings.config or {})
        paths = list(workflow.config_settings.configfiles)
        if not paths and "waveforms" not in overrides:
            from phasemill.demo.examples import default_config

            paths = [default_config(workdir)]
        run = Run(load_scenarios(paths, workdir, overrides), workdir)
        atexit.register(run.close)
        return run

    def _block(self, wildcards: Any) -> Block:
        block_id = f"{wildcards.stage}/{wildcards.block}"
        if self._workflow.is_main_process:
            return self._run.study.pending[block_id]
        return pickle.loads(self._folder(wildcards).order(block_id).read_bytes())

    def _folder(self, wildcards: Any) -> RunFolder:
        return RunFolder(ResultsTree(Path.cwd()).state / "runs" / wildcards.run)

    def _receipt(self, run: str, block_id: str) -> str:
        stage, block = block_id.split("/")
        return self.RECEIPT.format(run=run, stage=stage, block=block)
