"""Where the work inside a job runs. None of this changes a result."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from phasemill.core.settings import Settings


class JobQueueSettings(Settings):
    """Dask workers that dask-jobqueue submits to a batch system for the length of the run."""

    system: Literal["slurm", "pbs", "sge", "lsf", "htcondor", "oar", "moab"] = "slurm"
    """The batch system."""
    jobs: int = Field(2, ge=1, le=10_000)
    """How many batch jobs are submitted to run workers."""
    cores: int = Field(1, ge=1, le=1024)
    """Cores of each batch job. Each core gets a worker process."""
    memory_gb: float = Field(2.0, gt=0)
    """Memory of each batch job."""
    interface: str | None = None
    """The network interface, such as ib0, on which other nodes reach the scheduler. Without it
    the scheduler listens on loopback only."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Further arguments of dask-jobqueue's cluster class, such as queue, account or walltime."""


class DaskSettings(Settings):
    """Where a job's work on single stations or events runs. By default, in the job's threads."""

    address: str | None = Field(None, pattern=r"^(\w+://)?\S+:\d+$")
    """The address of a running Dask scheduler, such as tcp://127.0.0.1:8786."""
    jobqueue: JobQueueSettings | None = None
    """Start a scheduler and submit its workers to a batch system."""

    @model_validator(mode="after")
    def _one_scheduler(self) -> Self:
        if self.address and self.jobqueue:
            raise ValueError("give either address or jobqueue, not both")
        return self
