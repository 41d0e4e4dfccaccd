"""What speed.py measures with: timed processes, turns between them, and rows of ratios."""

from __future__ import annotations

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

OURS = (sys.executable, "-m", "phasemill")
PATH_KEYS = {"waveforms": "waveforms", "velocity": "velocity_model", "catalog": "catalog"}


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float
    """Of the largest single process."""


class Row(NamedTuple):
    measure: str
    values: Sequence[float]
    """One from each repeat."""
    detail: str

    def __str__(self) -> str:
        result = _short(statistics.median(self.values))
        if min(self.values) < max(self.values):
            result += f" ({_short(min(self.values))} to {_short(max(self.values))})"
        return f"| {self.measure} | {result} | {self.detail} |"


def _short(value: float) -> str:
    return f"{value:.2f}" if abs(value) < 100 else f"{value:.0f}"


def ratio(measure: str, ours: Sequence[float], theirs: Sequence[float], unit: str = "s") -> Row:
    """Each ratio is from one repeat, so that the machine's drift cancels as far as it can."""
    medians = (f"{statistics.median(values):.4g} {unit}" for values in (ours, theirs))
    return Row(measure, [a / b for a, b in zip(ours, theirs, strict=True)], " / ".join(medians))


def cpu_s(costs: Iterable[Cost]) -> list[float]:
    return [cost.cpu_s for cost in costs]


def wall_s(costs: Iterable[Cost]) -> list[float]:
    return [cost.wall_s for cost in costs]


def in_turns(runs: Mapping[str, Callable[[], T]], repeats: int) -> dict[str, list[T]]:
    """Call each in turn, and in the opposite order on every second repeat."""
    results: dict[str, list[T]] = {name: [] for name in runs}
    for repeat in range(repeats):
        for name in list(runs)[:: -1 if repeat % 2 else 1]:
            print(f"{repeat + 1}/{repeats}: {name}", file=sys.stderr)
            results[name].append(runs[name]())
    return results


def measure(*arguments: object, cores: int = 2, program: Sequence[str] = OURS[:1]) -> Cost:
    """Run Python or another program, held to a number of cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    command, began = [*program, *map(str, arguments)], time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(
            command, stdout=log, stderr=log, preexec_fn=lambda: os.sched_setaffinity(0, allowed)
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read()}")
    return Cost(
        usage.ru_utime + usage.ru_stime, time.perf_counter() - began, usage.ru_maxrss / 1024
    )


class Usage(NamedTuple):
    """Of a file system."""

    entries: int
    """Files and folders."""
    megabytes: float

    @classmethod
    def below(cls, folder: Path) -> Usage:
        paths = list(folder.rglob("*"))
        return cls(len(paths), sum(path.stat().st_size for path in paths if path.is_file()) / 1e6)


class FirstRun(NamedTuple):
    cost: Cost
    record: dict[str, Any]
    """Its run.json."""
    results: Usage
    reruns: dict[str, Cost]
    """By what had changed."""

    @property
    def events(self) -> int:
        return self.record["summary"]["events"]


@dataclass
class Study:
    data: Path
    """It holds `waveforms`, and any of `stations`, `stationxml`, `velocity` and `catalog`."""
    workdir: Path
    program: Sequence[str] = OURS

    def run(self, *arguments: str, cores: int = 2, **settings: Any) -> Cost:
        paths = sorted(self.data.iterdir())
        found = {PATH_KEYS[path.stem]: str(path) for path in paths if path.stem in PATH_KEYS}
        stations = [str(path) for path in paths if path.stem in ("stations", "stationxml")]
        self.workdir.mkdir(parents=True, exist_ok=True)
        config = self.workdir / "config.yaml"
        config.write_text(json.dumps(found | {"stations": stations} | settings))
        command = ["run", config, "--workdir", self.workdir, "--cores", cores]
        return measure(*command, *arguments, cores=cores, program=self.program)

    def first_run(self, reruns: bool = False, **settings: Any) -> FirstRun:
        """Its results are not kept."""
        cost, results = self.run(**settings), self.workdir / "results"
        record, usage = json.loads((results / "run.json").read_bytes()), Usage.below(results)
        threshold = record["config"]["trigger"]["threshold"]
        changes: dict[str, dict[str, Any]] = {
            "nothing": {},
            "`pick_s.max_window_s`": {"pick_s": {"max_window_s": 5}},
            "`trigger.threshold`": {"trigger": {"threshold": threshold + 0.3}},
        }
        again = {name: self.run(**changed) for name, changed in changes.items()} if reruns else {}
        shutil.rmtree(self.workdir)
        return FirstRun(cost, record, usage, again)


def costs(runs: Iterable[FirstRun]) -> list[Cost]:
    return [run.cost for run in runs]
