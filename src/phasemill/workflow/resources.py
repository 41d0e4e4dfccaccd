"""The memory and time that a job asks of a cluster. Each retry doubles them."""

from __future__ import annotations

import math

from phasemill.waveforms.channels import DAY_S
from phasemill.workflow.job_specs import JobSpec

STATION_DAY = 3 * 100 * DAY_S
"""Samples of three channels at 100 Hz: the unit of the rules' figures."""
BASE_MB = 1000
BASE_MINUTES = 10
"""Enough to start, and to compile the kernels the first time. A block asks for it once."""


def memory_mb(
    job: JobSpec, threads: int, attempt: int, per_thread: float, per_station: float
) -> int:
    sizes = _station_days(job)
    needed = BASE_MB + per_thread * threads * max(sizes, default=0) + per_station * len(sizes)
    return math.ceil(needed) * 2 ** (attempt - 1)


def minutes(job: JobSpec, attempt: int, seconds_per_station_day: float) -> int:
    start_up = 1 if job.day_before else BASE_MINUTES
    needed = start_up + seconds_per_station_day * sum(_station_days(job)) / 60
    return math.ceil(needed) * 2 ** (attempt - 1)


def _station_days(job: JobSpec) -> list[float]:
    """The size of each of the job's own stores, without those of the neighbouring days."""
    own = (s for s in job.stores.values() if job.day_number in (None, s.day))
    return [station_day.samples / STATION_DAY for station_day in own]
