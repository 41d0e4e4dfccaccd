"""The functions with which the rules in workflow/rules name their files and settings.

A job's wildcards are its `day` and its `key`, which is enough to look up all the rest.
"""

from __future__ import annotations

import atexit
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient

from phasemill.config.model import DEFAULT_SCENARIO
from phasemill.core.errors import InputError
from phasemill.core.workers import JobFailed
from phasemill.workflow import resources
from phasemill.workflow.execute import execute, finish
from phasemill.workflow.given import GIVEN
from phasemill.workflow.inputs import Inputs
from phasemill.workflow.job_specs import JobSpec
from phasemill.workflow.publish import catalog_folder
from phasemill.workflow.results_tree import stage_of
from phasemill.workflow.run import SCHEDULE_VARIABLE, Run
from phasemill.workflow.schedule import Schedule
from phasemill.workflow.snakemake_config import load_snakemake_config
from phasemill.workflow.stages import STAGES, up_to

Lookup = Callable[..., Any]
"""What Snakemake calls with a job's wildcards."""


def is_planned() -> bool:
    """Whether `phasemill run` or the main Snakemake process has chosen the study already."""
    return Run.current is not None or _inherited_schedule() is not None


def _inherited_schedule() -> Path | None:
    path = Path(os.environ.get(SCHEDULE_VARIABLE, ""))
    return path if path.is_relative_to(Path.cwd()) else None


def open_study(workflow: Any, config: Mapping[str, Any]) -> Rules:
    """Plan the study, unless this is the process of a single job."""
    if not Run.current and (path := _inherited_schedule()):
        if not path.exists():
            raise SystemExit("phasemill: this job's run has ended, or another run holds the lock")
        return Rules(Schedule(path))
    try:
        cores = workflow.cores
    except WorkflowError:  # there is no limit on a cluster
        cores = 1
    try:
        run = _run(config, [Path(path) for path in workflow.configfiles], cores)
        rules = _rules(run, cores)
        rules.forcing = partial(_is_forcing, workflow)
        return rules
    except (InputError, OSError) as error:
        if Run.current:
            Run.current.failures.append(error)
        raise SystemExit(f"phasemill: {error}") from None


def _is_forcing(workflow: Any) -> bool:
    """Snakemake knows this only once it has read the rules."""
    asked = workflow.dag_settings
    return bool(asked and (asked.forcerun or asked.forceall or asked.forcetargets))


def _run(config: Mapping[str, Any], files: Sequence[Path], cores: int) -> Run:
    if Run.current and not config:
        return Run.current
    scenarios = load_snakemake_config(config, files)
    if Run.current is None:
        Run.current = Run(scenarios, Path.cwd(), cores)
        atexit.register(Run.current.close)
        Run.current.lock()
        print(Run.current.dry_run(), file=sys.stderr)
    elif scenarios != Run.current.scenarios:
        raise InputError("a folder holds one study; use `scenarios` to compare settings")
    return Run.current


@cache  # a module's Snakefile is read once for each `use rule`
def _rules(run: Run, cores: int) -> Rules:
    run.callback(_rules.cache_clear)
    return Rules(run.schedule(cores), run)


class Rules:
    def __init__(self, schedule: Schedule, run: Run | None = None) -> None:
        """`run` is known only in the main process."""
        self._schedule = schedule
        self._run = run
        self.forcing: Callable[[], bool] = lambda: False
        """Whether the user has told Snakemake to run finished jobs again."""

    # Inputs and outputs

    def earlier(self, stage: str, name: str) -> Lookup:
        """A file of an earlier stage on the same day; none if the config leaves that stage out."""

        def file(wildcards: Any) -> str | list[str]:
            found = self.each(stage, name)(wildcards)
            return found[0] if found else []

        return file

    def each(self, stages: str | tuple[str, ...], name: str) -> Lookup:
        """That file of every day or scenario that the job covers, in order."""
        wanted = (stages,) if isinstance(stages, str) else stages

        def files(wildcards: Any) -> list[str]:
            job = self._job(wildcards)
            hidden = self._hidden(job)
            needs = (need for need in job.needs if stage_of(need) in wanted and need not in hidden)
            return [f"results/{need}/{name}" for need in needs]

        return files

    def day_before(self, wildcards: Any) -> list[str]:
        """Links the days of a block, so that a cluster gets them as one job."""
        result = self._job(wildcards).day_before
        return [ancient(f"results/{result}")] if result else []

    def stored(self, stage: str, name: str) -> Lookup:
        """For `publish`: that file of each output of a stage."""
        return lambda _: [
            f"results/{output}/{name}"
            for output, job in self._schedule.status.jobs.items()
            if job.stage == stage
        ]

    def lost(self, _: Any) -> list[str]:
        """For `publish`: missing outputs that Snakemake would pass over, as later ones exist."""
        study = self._schedule.status
        whole = study.jobs.keys() - {o for o, job in study.pending.items() if not job.stale}
        return [
            f"results/{j.result}" for j in study.pending.values() if not whole.isdisjoint(j.feeds)
        ]

    def catalogs(self, stage: str = "catalog") -> list[str]:
        """The catalogue's folder for each scenario whose config asks for that stage."""
        return [
            f"results/{catalog_folder(name)}"
            for name, inputs in self._schedule.shared.inputs.items()
            if STAGES[stage].wanted(inputs.config)
        ]

    # Params

    def setting(self, key: str) -> Lookup:
        """A key of the config; None if the config leaves out the stages that depend on it."""

        def value(wildcards: Any) -> Any:
            job = self._job(wildcards)
            config = self._inputs(job).config
            stages = [stage for stage in up_to(job.stage) if key in stage.settings]
            _require_in_key(key, job, bool(stages))
            return getattr(config, key) if any(stage.wanted(config) for stage in stages) else None

        return value

    def fields(self, section: str) -> Lookup:
        """Of a section, only the fields that are listed singly in the job's key."""

        def value(wildcards: Any) -> SimpleNamespace:
            job = self._job(wildcards)
            keyed = (key.partition(".") for stage in up_to(job.stage) for key in stage.settings)
            names = [field for key, _, field in keyed if key == section and field]
            _require_in_key(section, job, bool(names))
            whole = getattr(self._inputs(job).config, section)
            return SimpleNamespace(**{name: getattr(whole, name) for name in names})

        return value

    def given(self, name: str) -> Lookup:
        """The day's part of one of the user's small inputs, as read when the run began."""

        def value(wildcards: Any) -> Any:
            job = self._job(wildcards)
            inputs = self._inputs(job)
            stages = (stage for stage in up_to(job.stage) if stage.wanted(inputs.config))
            _require_in_key(name, job, any(name in stage.inputs for stage in stages))
            assert job.day, "a job across days takes `plan`"
            return GIVEN[name].of_day(inputs, job.day)

        return value

    def span(self, wildcards: Any) -> tuple[float, float]:
        """The day, cut to the study's period. It owns the events with start <= time < end."""
        day = self._job(wildcards).day
        assert day
        return day.start, day.end

    def sites(self, wildcards: Any) -> list[tuple[str, str]]:
        """The network and station codes that have data for the day."""
        day = self._job(wildcards).day
        assert day
        return sorted(day.sites)

    def repicking(self, wildcards: Any) -> bool:
        return self._inputs(self._job(wildcards)).config.catalog is not None

    def waveform_folder(self, _: Any) -> Path:
        return self._schedule.shared.inputs[DEFAULT_SCENARIO].config.waveforms

    def station_days(self, wildcards: Any) -> Any:
        """For ingest: each store with the files that go into it."""
        return self._job(wildcards).stores

    def forced(self, wildcards: Any) -> bool:
        return self._job(wildcards).forced

    def plan(self, wildcards: Any) -> Any:
        """For a job across days: its scenario's inputs, days and outputs."""
        return self._schedule.status.plans[self._job(wildcards).scenario]

    def scenarios(self, _: Any) -> list[str]:
        return list(self._schedule.shared.inputs)

    # Scheduling

    def block(self, wildcards: Any) -> str | None:
        """The group: one for each stage and `block_days` days."""
        job = self._job(wildcards)
        days = self._inputs(job).config.block_days
        return f"{job.stage}_{job.label(days)}" if days > 1 else None

    def threads(self, wildcards: Any) -> int:
        return self._schedule.shared.threads.get(self._job(wildcards).stage, 1)

    def memory(self, per_thread_mb: float = 0, per_station_mb: float = 0) -> Lookup:
        return lambda wildcards, threads, attempt: resources.memory_mb(
            self._job(wildcards), threads, attempt, per_thread_mb, per_station_mb
        )

    def minutes(self, seconds_per_station_day: float) -> Lookup:
        return lambda wildcards, attempt: resources.minutes(
            self._job(wildcards), attempt, seconds_per_station_day
        )

    # Running

    def start(self) -> None:
        try:
            with self._noting_failure():
                if self._run:
                    self._run.start()
        except InputError as error:
            raise SystemExit(f"phasemill: {error}") from None

    def script(
        self,
        path: str,
        input: Any,
        output: Any,
        params: Any,
        wildcards: Any,
        threads: int,
        log: Any,
    ) -> None:
        """Like `script:`, but in a worker that has the library imported and its kernels loaded."""
        job, progress = self._job(wildcards), self._run and self._run.progress
        if progress:
            progress.started(job.stage)
        with self._noting_failure():
            if self._hidden(job):
                raise InputError(
                    f"results/{job.output} lacks a file, and an output that it was made from is "
                    "missing too; the same command makes both again"
                )
            execute(self._schedule, job, path, (input, output, log[0]), params, threads)
        if progress:
            progress.finished(job.stage)

    def publish(self, log: Any) -> None:
        if self._run and self._run.progress:
            self._run.progress.close()
        with self._noting_failure():
            summary = finish(self._schedule)
            Path(log[0]).write_text(f"{summary}\n", encoding="utf-8", errors="replace")
        print(summary, flush=True)

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        """So that `phasemill run` can end with one line."""
        try:
            if self._run and self._run.refusal:
                raise self._run.refusal
            yield
        except (InputError, JobFailed, OSError) as error:
            if self._run:
                self._run.failures.append(error)
            raise

    def _job(self, wildcards: Any) -> JobSpec:
        try:
            return self._schedule.job(wildcards.get("day", "all"), wildcards.key)
        except KeyError:
            raise InputError(f"the config asks for no output with key {wildcards.key}") from None

    def _inputs(self, job: JobSpec) -> Inputs:
        return self._schedule.shared.inputs[job.scenario]

    def _hidden(self, job: JobSpec) -> set[str]:
        """The lost outputs that a finished job was made from. They come back the same.

        If they were named as its inputs, even as `ancient` ones, Snakemake would run it again.
        """
        if job.to_make or not self._run or self.forcing():
            return set()
        return self._run.study.pending.keys() & job.needs


def _require_in_key(name: str, job: JobSpec, keyed: bool) -> None:
    if not keyed:
        raise LookupError(
            f"rule {job.stage} reads {name}, which is not in its key; list it in workflow/stages.py"
        )
