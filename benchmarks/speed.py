"""Speed, memory and size against a plain ObsPy script, as ratios within one run.

    python benchmarks/speed.py TOOLS [--scratch DIR] [--only first reruns ...]
    python benchmarks/speed.py TOOLS --against PATH_TO_PHASEMILL [--size small] [--repeats 3]

TOOLS holds make_archive.py and obspy_baseline.py. CPU time is that of the whole process tree,
start-up included, with the kernels compiled and the files in the page cache. The archives take
about 8 GB; with --scratch they are kept for the next time. Linux only.

With --against, this installation and another one's `phasemill` program take turns at the same
runs, and the ratios of their CPU times are given.
"""

from __future__ import annotations

import argparse
import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

# This process stays small: the peak memory of a child counts that of its parent.
HELPER = Path(__file__).with_name("speed_inputs.py")
STATIONS, DAYS, EVENTS_PER_DAY = 22, 2, 50
MEMORY_LIMIT_MB = 1500
PATH_KEYS = {"waveforms": "waveforms", "stations": "stations", "velocity": "velocity_model"}
GROUPS = ("first", "reruns", "cores", "slope", "days", "events", "stations", "decade", "catalog")
OURS = (sys.executable, "-m", "phasemill")
SIZES = {"small": (6, 2), "full": (STATIONS, 10)}
"""For --against: the stations of the two days, and those of the ten years."""
SLOWDOWN_LIMIT = 1.15


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float
    """Of the largest single process."""


class Row(NamedTuple):
    measure: str
    value: float
    detail: str
    at_most: float | None = None
    at_least: float | None = None

    def __str__(self) -> str:
        target = ""
        if self.at_most is not None:
            target = f"<= {self.at_most:g} {'met' if self.value <= self.at_most else 'MISSED'}"
        if self.at_least is not None:
            target = f">= {self.at_least:g} {'met' if self.value >= self.at_least else 'MISSED'}"
        value = f"{self.value:.2f}" if self.value < 100 else f"{self.value:.0f}"
        return f"| {self.measure} | {value} | {target} | {self.detail} |"


def ratio(measure: str, ours: float, theirs: float, unit: str = "s", **target: float) -> Row:
    return Row(measure, ours / theirs, f"{ours:.4g} {unit} / {theirs:.4g} {unit}", **target)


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


@dataclass
class Study:
    data: Path
    workdir: Path
    program: Sequence[str] = OURS

    def run(self, *arguments: str, cores: int = 2, **settings: Any) -> Cost:
        found = {PATH_KEYS[p.stem]: str(p) for p in self.data.iterdir() if p.stem in PATH_KEYS}
        self.workdir.mkdir(parents=True, exist_ok=True)
        config = self.workdir / "config.yaml"
        config.write_text(json.dumps(found | settings))
        command = ["run", config, "--workdir", self.workdir, "--cores", cores]
        return measure(*command, *arguments, cores=cores, program=self.program)

    def run_once(self, **settings: Any) -> tuple[Cost, dict[str, Any]]:
        """The cost and run.json of a first run, whose results are not kept."""
        cost, record = self.run(**settings), self.record()
        shutil.rmtree(self.workdir)
        return cost, record

    def record(self) -> dict[str, Any]:
        return json.loads((self.workdir / "results/run.json").read_bytes())


class Benchmark:
    """Each name in GROUPS is a method that gives some rows."""

    def __init__(self, tools: Path, scratch: Path, runs: Path, few_stations: int) -> None:
        self._tools, self._scratch, self._runs, self._few = tools, scratch, runs, few_stations
        self.stage_table = ""

    def first(self) -> Iterator[Row]:
        study, cost, record = self._first_run
        baseline = self._baseline(DAYS)
        found = f", {record['summary']['events']} events"
        yield ratio(f"First run, CPU{found}", cost.cpu_s, baseline.cpu_s, at_most=1.5)
        yield ratio("First run, wall on 2 cores", cost.wall_s, baseline.wall_s, at_most=1.0)
        yield Row("Peak memory of a job, MB", cost.peak_mb, "2 cores", at_most=MEMORY_LIMIT_MB)
        sizes, inputs = _sizes(study.workdir / "results"), _sizes(study.data / "waveforms")
        yield ratio("results/ by miniSEED", sum(sizes) / 1e6, sum(inputs) / 1e6, "MB", at_most=1.5)
        per_station_day = len(sizes) / (STATIONS * DAYS)
        yield Row("Files per station-day", per_station_day, f"{len(sizes)} files", at_most=10)
        self.stage_table = _stage_table(record, cost)

    def reruns(self) -> Iterator[Row]:
        study, baseline_s = self._first_run[0], self._baseline(DAYS).cpu_s
        for label, settings, target in [
            ("nothing changed", {}, 0.1),
            ("S settings changed", {"pick_s": {"max_window_s": 5}}, 0.4),
            ("trigger threshold changed", {"trigger": {"threshold": self._threshold + 0.3}}, 0.7),
        ]:
            yield ratio(f"Rerun, {label}", study.run(**settings).cpu_s, baseline_s, at_most=target)

    def cores(self) -> Iterator[Row]:
        two = self._first_run[1]
        one, _ = self._study(self._archive()).run_once(cores=1)
        yield ratio("Speed-up, 1 to 2 cores", one.wall_s, two.wall_s, at_least=1.7)

    def slope(self) -> Iterator[Row]:
        short, added = self._first_run[1], STATIONS * (6 - DAYS)
        long, _ = self._study(self._archive(days=6)).run_once()
        ours = (long.cpu_s - short.cpu_s) / added
        theirs = (self._baseline(6).cpu_s - self._baseline(DAYS).cpu_s) / added
        yield ratio("CPU per added station-day", ours, theirs, at_most=1.0)
        decoding = [measure(HELPER, "decode", self._archive(days=days)).cpu_s for days in (DAYS, 6)]
        yield ratio("The same, by Steim2 decoding", ours, (decoding[1] - decoding[0]) / added)

    def days(self) -> Iterator[Row]:
        few, archive = f"{self._few} stations", self._archive(self._few, 10 * DAYS)
        short, (long, _) = self._small_run, self._study(archive).run_once()
        yield ratio(f"10 x the days, CPU, {few}", long.cpu_s, short.cpu_s, at_most=11)
        yield ratio("10 x the days, memory", long.peak_mb, short.peak_mb, "MB", at_most=1.2)
        blocks, _ = self._study(archive).run_once(block_days=10)
        yield ratio("10 x the block, memory", blocks.peak_mb, short.peak_mb, "MB", at_most=1.2)

    def events(self) -> Iterator[Row]:
        quiet = self._small_run
        busy, record = self._study(self._archive(self._few, events=10 * EVENTS_PER_DAY)).run_once()
        label = f"10 x the events ({record['summary']['events']}), CPU, {self._few} stations"
        yield ratio(label, busy.cpu_s, quiet.cpu_s, at_most=11)

    def stations(self) -> Iterator[Row]:
        self._study(self._generated("network", 20)).run_once()  # compiles the kernels
        runs = [self._study(self._generated("network", count)).run_once() for count in (200, 20)]
        found = " and ".join(str(record["summary"]["events"]) for _, record in runs)
        costs = (cost.cpu_s for cost, _ in runs)
        yield ratio(f"200 stations by 20, CPU, {found} events", *costs, at_most=15)
        detection = (record["stages"]["detect"]["cpu_seconds"] for _, record in runs)
        yield ratio("The same, association alone", *detection)

    def decade(self) -> Iterator[Row]:
        study = self._study(self._generated("decade", 10))
        study.run("--dry-run")  # indexes
        dry_s, baseline_s = study.run("--dry-run").wall_s, self._baseline(DAYS).wall_s
        yield ratio("Dry run, 10 years x 10 stations, wall", dry_s, baseline_s, at_most=1.0)

    def catalog(self) -> Iterator[Row]:
        cost = measure(HELPER, "catalog", self._runs / "catalog", 100_000)
        shutil.rmtree(self._runs / "catalog")
        label = "Writing 100,000 events and 3 million picks, MB"
        yield Row(label, cost.peak_mb, f"{cost.cpu_s:.0f} s CPU", at_most=MEMORY_LIMIT_MB)

    def against(self, other: Path, size: str, repeats: int) -> Iterator[Row]:
        """The median ratio of CPU times over the repeats, each from two runs back to back."""
        stations, decade_stations = SIZES[size]
        programs = OURS, (str(other.absolute()),)
        archive, decade = self._archive(stations), self._generated("decade", decade_stations)
        planned = [self._study(decade, program) for program in programs]
        for program, study in zip(programs, planned, strict=True):
            warm = self._study(archive, program)  # compiles the kernels, fills the page cache
            threshold = warm.run_once()[1]["config"]["trigger"]["threshold"]
            study.run("--dry-run")  # indexes
        runs: dict[str, dict[str, Any]] = {
            "First run": {},
            "Rerun, nothing changed": {},
            "Rerun, S settings changed": {"pick_s": {"max_window_s": 5}},
            "Rerun, trigger threshold changed": {"trigger": {"threshold": threshold + 0.3}},
        }
        costs: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
        for repeat in range(repeats):
            sides = (1, 0) if repeat % 2 else (0, 1)
            studies = [self._study(archive, program) for program in programs]
            for label, settings in runs.items():
                for side in sides:
                    costs[label][side].append(studies[side].run(**settings).cpu_s)
            for side in sides:
                costs["Planning ten years"][side].append(planned[side].run("--dry-run").cpu_s)
                shutil.rmtree(studies[side].workdir)
        for label, (ours, theirs) in costs.items():
            ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
            detail = f"{_spread(ours)} s / {_spread(theirs)} s; ratios {_spread(ratios)}"
            yield Row(f"{label}, CPU", statistics.median(ratios), detail, at_most=SLOWDOWN_LIMIT)

    def prepare(self, groups: list[str]) -> None:
        """Generate the large archives side by side, before anything is timed."""
        few, main = (self._few, DAYS), (STATIONS, DAYS)
        needs = {
            "slope": [(STATIONS, 6), main],
            "days": [(self._few, 10 * DAYS), few],
            "events": [(*few, 10 * EVENTS_PER_DAY), few],
            "stations": [],
            "catalog": [],
        }
        shapes = dict.fromkeys(shape for group in groups for shape in needs.get(group, [main]))
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda shape: self._archive(*shape), shapes))

    def _archive(
        self, stations: int = STATIONS, days: int = DAYS, events: int = EVENTS_PER_DAY
    ) -> Path:
        options = ["--stations", stations, "--days", days, "--events-per-day", events]
        name = f"archive-{stations}-{days}-{events}"
        return self._made(name, [self._tools / "make_archive.py"], options)

    def _generated(self, kind: str, stations: int) -> Path:
        return self._made(f"{kind}-{stations}", [HELPER, kind], [stations])

    def _made(self, name: str, before: list[Any], after: list[Any]) -> Path:
        folder, unfinished = self._scratch / name, self._runs / name
        if not folder.exists():
            subprocess.run([sys.executable, *map(str, [*before, unfinished, *after])], check=True)
            unfinished.rename(folder)
        return folder

    def _study(self, data: Path, program: Sequence[str] = OURS) -> Study:
        return Study(data, Path(tempfile.mkdtemp(dir=self._runs)), program)

    @cache  # noqa: B019 - there is one benchmark to a process
    def _baseline(self, days: int) -> Cost:
        waveforms = self._archive(days=days) / "waveforms"
        return measure(self._tools / "obspy_baseline.py", "detect", waveforms)

    @cached_property
    def _first_run(self) -> tuple[Study, Cost, dict[str, Any]]:
        self._study(self._archive()).run_once()  # compiles the kernels, fills the page cache
        study = self._study(self._archive())
        return study, study.run(), study.record()

    @cached_property
    def _small_run(self) -> Cost:
        return [self._study(self._archive(self._few)).run_once()[0] for _ in range(2)][-1]

    @property
    def _threshold(self) -> float:
        return self._first_run[2]["config"]["trigger"]["threshold"]


def _spread(values: list[float]) -> str:
    return f"{statistics.median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def _sizes(folder: Path) -> list[int]:
    return [path.stat().st_size for path in folder.rglob("*") if path.is_file()]


def _stage_table(record: dict[str, Any], total: Cost) -> str:
    spent = {name: stage.get("cpu_seconds") for name, stage in record["stages"].items()}
    spent = {name: seconds for name, seconds in spent.items() if seconds is not None}
    spent["index, start-up and Snakemake"] = total.cpu_s - sum(spent.values())
    rows = (f"| {name} | {s:.1f} | {s / total.cpu_s:.0%} |" for name, s in spent.items())
    return "\n".join(["", "| Stage of the first run | CPU s | Share |", "|---|---|---|", *rows])


def _hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return f"{next(names, platform.machine())}, Python {platform.python_version()}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tools", type=Path)
    parser.add_argument("--scratch", type=Path, help="where generated archives are kept")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=GROUPS)
    parser.add_argument("--few-stations", type=int, default=6, help="for the ten-times rows")
    parser.add_argument("--against", type=Path, help="the phasemill program to compare with")
    parser.add_argument("--size", choices=SIZES, default="small", help="for --against")
    parser.add_argument("--repeats", type=int, default=3, help="for --against")
    arguments = parser.parse_args()
    if arguments.scratch:
        arguments.scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as temporary:
        runs = Path(temporary).resolve() / "runs"
        runs.mkdir()
        scratch = (arguments.scratch or Path(temporary)).resolve()
        benchmark = Benchmark(arguments.tools, scratch, runs, arguments.few_stations)
        print(f"{_hardware()}\n\n| Measure | Result | Target | From |\n|---|---|---|---|")
        if arguments.against:
            rows = benchmark.against(arguments.against, arguments.size, arguments.repeats)
            print(*rows, sep="\n")
            return
        groups = [group for group in GROUPS if group in arguments.only]
        benchmark.prepare(groups)
        for group in groups:
            for row in getattr(benchmark, group)():
                print(row, flush=True)
        print(benchmark.stage_table)


if __name__ == "__main__":
    main()
