"""Progress by stage: bars on a terminal, a line for each finished stage in a log."""

from __future__ import annotations

import sys
import threading
import time
from collections import Counter
from collections.abc import Collection
from typing import Any

from phasemill.workflow.job_specs import JobSpec
from phasemill.workflow.stages import STAGES


class Progress:
    def __init__(self, jobs: Collection[JobSpec]) -> None:
        self._jobs = Counter(job.stage for job in jobs)
        self._done: Counter[str] = Counter()
        self._began = time.monotonic()
        self._lock = threading.Lock()
        self._stream = sys.stderr
        self._bars: Any = None
        if self._stream.isatty():
            from rich import console, progress

            self._bars = progress.Progress(
                "{task.description:<10}",
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
                console=console.Console(file=self._stream),
                redirect_stdout=False,
                redirect_stderr=False,
                refresh_per_second=2,
            )
            self._rows = {
                stage: self._bars.add_task(stage, total=self._jobs[stage], start=False)
                for stage in filter(self._jobs.get, STAGES)
            }
            self._bars.start()

    def started(self, stage: str) -> None:
        if self._bars:
            self._bars.start_task(self._rows[stage])

    def finished(self, stage: str) -> None:
        if self._bars:
            self._bars.advance(self._rows[stage])
            return
        with self._lock:
            self._done[stage] += 1
            done, jobs = self._done[stage], self._jobs[stage]
            if done == jobs or (jobs >= 20 and done % (jobs // 10) == 0):
                seconds = time.monotonic() - self._began
                print(f"{seconds:6.0f} s  {stage:<10} {done}/{jobs} jobs", file=self._stream)

    def close(self) -> None:
        if self._bars:
            self._bars.stop()
