"""Dask: how one job's work is spread over stations or events."""

from __future__ import annotations

import shlex
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from phasemill.config.settings import DaskSettings, JobQueueSettings
from phasemill.core.errors import InputError
from phasemill.core.workers import ONE_THREAD

T = TypeVar("T")
R = TypeVar("R")

CLUSTER_CLASSES = {"htcondor": "HTCondorCluster", "moab": "MoabCluster"}
"""The others are the system's name in capitals."""


@dataclass(frozen=True)
class DaskMap:
    """A `map` over the job's threads, or over the workers of the scheduler at an address."""

    threads: int = 1
    address: str | None = None

    def __call__(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        # Bound as calls, the items are not searched for Dask's keys and tasks.
        name = uuid.uuid4().hex
        graph = {(name, n): (partial(function, item),) for n, item in enumerate(items)}
        return list(self._scheduler()(graph, list(graph))) if graph else []

    def _scheduler(self) -> Callable[..., Any]:
        from dask import local, threaded

        if self.address:
            return _client(self.address).get
        return (
            partial(threaded.get, num_workers=self.threads) if self.threads > 1 else local.get_sync
        )


@cache
def _client(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, set_as_default=False, timeout=10)
    except OSError as error:
        raise InputError(f"dask.address: no Dask scheduler answers at {address}") from error


def check_installed(settings: DaskSettings) -> None:
    wanted = "dask_jobqueue" if settings.jobqueue else "distributed" if settings.address else None
    if wanted and not find_spec(wanted):
        raise InputError(f"the dask section needs {wanted}: pip install 'phasemill[cluster]'")


@contextmanager
def job_queue(settings: JobQueueSettings, logs: Path) -> Iterator[str]:
    """Start a scheduler and its batch jobs, and give its address."""
    import dask_jobqueue

    name = CLUSTER_CLASSES.get(settings.system, f"{settings.system.upper()}Cluster")
    options = {"processes": settings.cores, "log_directory": str(logs), **settings.options}
    exports = [f"export {key}={shlex.quote(value)}" for key, value in ONE_THREAD.items()]
    options["job_script_prologue"] = [*options.get("job_script_prologue", []), *exports]
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    scheduler = no_dashboard | options.pop("scheduler_options", {})
    worker = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if not settings.interface:
        scheduler["host"] = "127.0.0.1"
        worker += ["--host", "127.0.0.1"]
    options["worker_extra_args"] = [*worker, *options.get("worker_extra_args", [])]
    try:
        cluster = getattr(dask_jobqueue, name)(
            cores=settings.cores,
            memory=f"{settings.memory_gb}GB",
            interface=settings.interface,
            scheduler_options=scheduler,
            **options,
        )
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"dask.jobqueue: {' '.join(str(error).split())}") from error
    with cluster:
        cluster.scale(jobs=settings.jobs)
        try:
            cluster.sync(_submitted, cluster)
        except (OSError, RuntimeError) as error:
            cluster._created.clear()  # or closing would insist that the refused jobs had ended
            reason = " ".join(str(error).split())
            raise InputError(f"dask.jobqueue: submitting workers failed: {reason}") from error
        yield cluster.scheduler_address


async def _submitted(cluster: Any) -> None:
    """Raises what the batch system said to a job it refused; Dask would wait for it for ever."""
    await cluster
    for job in list(cluster.workers.values()):
        await job
