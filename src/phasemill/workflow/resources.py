"""The memory and time that a job asks of a cluster. Each retry doubles them."""

from __future__ import annotations

import math

from phasemill.workflow.blocks import Block

STATION_DAY = 3 * 100 * 86_400
"""Samples of three channels at 100 Hz: the unit of the rules' figures."""
BASE_MB = 1000
BASE_MINUTES = 10
"""Enough to start, and to compile the kernels the first time."""


def memory_mb(
    block: Block, threads: int, attempt: int, per_thread: float, per_station: float
) -> int:
    """A job holds one day at a time, so its memory does not grow with the block."""
    largest = block.peak_samples / STATION_DAY
    needed = BASE_MB + per_thread * threads * largest + per_station * block.peak_stations
    return math.ceil(needed) * 2 ** (attempt - 1)


def minutes(block: Block, attempt: int, seconds_per_station_day: float) -> int:
    needed = BASE_MINUTES + seconds_per_station_day * block.samples / STATION_DAY / 60
    return math.ceil(needed) * 2 ** (attempt - 1)
