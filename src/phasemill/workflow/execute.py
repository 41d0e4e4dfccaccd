"""Carrying out a rule's job, in the main Snakemake process or in one that it started."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from phasemill.config.model import DEFAULT_SCENARIO
from phasemill.core.errors import InputError
from phasemill.core.workers import ONE_THREAD, JobFailed
from phasemill.workflow.bundle import WORKFLOW
from phasemill.workflow.dask_map import DaskMap
from phasemill.workflow.job import Job, run_script
from phasemill.workflow.job_specs import JobSpec
from phasemill.workflow.provenance import Statistics
from phasemill.workflow.publish import publish
from phasemill.workflow.results_tree import ResultsTree
from phasemill.workflow.run import DASK_ADDRESS, Run
from phasemill.workflow.schedule import Schedule
from phasemill.workflow.summary import summarize


def execute(
    schedule: Schedule,
    spec: JobSpec,
    script: str,
    files: tuple[Any, Any, str],
    params: Any,
    threads: int,
) -> None:
    """`files` are the rule's input, output and log."""
    tree, (inputs, outputs, log) = ResultsTree(Path.cwd()), files
    if outputs[0] != f"results/{spec.result}":
        raise InputError(
            f"{outputs[0]} should be results/{spec.result}; the results cannot be moved, as a "
            "module's `prefix` does"
        )
    tree.mark_format()
    for output in spec.feeds if spec.forced else ():
        tree.discard(output)
    job = Job(
        _paths(inputs),
        _paths(outputs),
        SimpleNamespace(**dict(params.items())),
        DaskMap(threads, _dask_address(schedule)),
        tree.results / spec.output,
        tree,
        spec.stores,
        schedule.shared.inputs[DEFAULT_SCENARIO].config.waveforms,
    )
    statistics = schedule.path.parent / spec.stage / f"{spec.name}.json"
    computed = spec.to_make or (len(spec.stores) if spec.stage == "ingest" else 1)
    try:
        _call(WORKFLOW / script, job, tree.workdir / log, statistics, computed)
    except JobFailed as error:
        raise JobFailed(
            f"{spec.stage} failed on {spec.name}: {error}. The log is {tree.workdir / log}; "
            "the same command carries on from here"
        ) from None


def finish(schedule: Schedule) -> str:
    """Put the results in place, and give the summary."""
    statistics: Statistics = defaultdict(dict)
    for path in schedule.path.parent.glob("*/*.json"):
        with suppress(OSError, ValueError):  # times are not worth failing a run for
            statistics[path.parent.name][path.stem] = json.loads(path.read_bytes())
    notes = {n for jobs in statistics.values() for job in jobs.values() for n in job["notes"]}
    summary = summarize(publish(schedule.status, statistics), schedule.status.tree.results)
    return "\n".join([*sorted(notes), summary])


def _call(*arguments: Any) -> None:
    if Run.current:
        Run.current.workers.call(run_script, *arguments)
        return
    from threadpoolctl import threadpool_limits

    os.environ.update(ONE_THREAD)
    with threadpool_limits(1):
        run_script(*arguments)


def _paths(files: Mapping[str, Any]) -> SimpleNamespace:
    here = Path.cwd()
    return SimpleNamespace(
        **{
            name: here / value if isinstance(value, str) else [here / path for path in value]
            for name, value in files.items()
        }
    )


def _dask_address(schedule: Schedule) -> str | None:
    dask = schedule.shared.inputs[DEFAULT_SCENARIO].config.dask
    if not dask.jobqueue:
        return dask.address
    try:
        return schedule.path.with_name(DASK_ADDRESS).read_text()
    except FileNotFoundError:
        raise InputError(
            "dask.jobqueue starts in `onstart`, which Snakemake skips in a module and with "
            "--no-hooks; use dask.address there"
        ) from None
