"""Speed, memory and size against a plain ObsPy script, as ratios within one run.

    python benchmarks/speed.py TOOLS [--scratch DIR] [--only first reruns ...]
    python benchmarks/speed.py TOOLS --against PATH_TO_PHASEMILL [--size small]

TOOLS holds make_archive.py and obspy_baseline.py. CPU time is that of the whole process tree,
start-up included, with the kernels compiled and the files in the page cache. The archives take
about 8 GB; with --scratch they are kept for the next time. Linux only.

The runs behind a ratio take turns and are repeated, and a row gives the median and the range. The
groups days, events, stations, decade and catalog are run once.

The groups event_files, network and versions compare with another installation's `phasemill`
program. --against without --only runs the last of them alone.
"""

from __future__ import annotations

import argparse
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from speed_runs import (
    OURS,
    Cost,
    FirstRun,
    Row,
    Study,
    Usage,
    costs,
    cpu_s,
    in_turns,
    measure,
    ratio,
    wall_s,
)

# This process stays small: the peak memory of a child counts that of its parent.
HELPER = Path(__file__).with_name("speed_inputs.py")
DAYS, EVENTS_PER_DAY = 2, 50
REPEATED = ("first", "reruns", "cores", "slope", "phasenet", "event_files", "network", "versions")
GROUPS = (*REPEATED, "days", "events", "stations", "decade", "catalog")
SIZES = {"small": (6, 2), "full": (22, 10)}
"""For the group versions: the stations of the two days, and those of the ten years."""


class Benchmark:
    """Each name in GROUPS is a method that gives some rows."""

    def __init__(self, options: argparse.Namespace, scratch: Path, runs: Path) -> None:
        self._options, self._scratch, self._runs = options, scratch, runs
        self._programs = {"ours": OURS}
        if options.against:
            self._programs["other"] = (str(options.against.absolute()),)
        self.stage_table = ""

    def first(self) -> Iterator[Row]:
        runs, baseline = self._turns["ours"], self._turns["baseline"]
        ours, results = costs(runs), runs[0].results
        yield ratio(f"First run, CPU, {runs[0].events} events", cpu_s(ours), cpu_s(baseline))
        yield ratio("First run, wall on 2 cores", wall_s(ours), wall_s(baseline))
        yield Row("Peak memory of a job, MB", [cost.peak_mb for cost in ours], "2 cores")
        inputs = Usage.below(self._archive() / "waveforms")
        yield ratio("results/ by miniSEED", [results.megabytes], [inputs.megabytes], "MB")
        each = results.entries / (self._options.stations * DAYS)
        yield Row("Files and folders per station-day", [each], f"{results.entries} in all")
        self.stage_table = _stage_table(runs)

    def reruns(self) -> Iterator[Row]:
        runs, baseline = self._turns["ours"], self._turns["baseline"]
        for changed in runs[0].reruns:
            ours = cpu_s(run.reruns[changed] for run in runs)
            yield ratio(f"Rerun, {changed} changed", ours, cpu_s(baseline))

    def cores(self) -> Iterator[Row]:
        one, two = (wall_s(costs(self._turns[name])) for name in ("one core", "ours"))
        yield ratio("Speed-up, 1 to 2 cores", one, two)

    def slope(self) -> Iterator[Row]:
        label = f"CPU per added station-day, {DAYS} to {self._options.long_days} days"
        yield ratio(label, self._slopes("ours"), self._slopes("baseline"))
        yield ratio("The same, by Steim2 decoding", self._slopes("ours"), self._slopes("decoding"))

    def phasenet(self) -> Iterator[Row]:
        command = [sys.executable, HELPER, "phasenet", self._archive(), self._options.weights]
        said = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        ours = self._slopes("ours")
        label = "CPU per added station-day, by PhaseNet through SeisBench"
        yield ratio(label, ours, [float(said.split()[-1])] * len(ours))

    def event_files(self) -> Iterator[Row]:
        days = self._options.event_days
        archive = self._generated("event_files", days)
        firsts = self._first_runs(archive, warm_up=self._generated("event_files", 2))
        firsts["one core"] = partial(self._first_run, archive, cores=1)
        runs = in_turns(firsts, self._options.repeats)
        label, ours = f"Event files of {days} days", costs(runs["ours"])
        if "other" in runs:
            yield ratio(f"{label}, CPU by the other's", cpu_s(ours), cpu_s(costs(runs["other"])))
        yield ratio(f"{label}, 1 to 2 cores", wall_s(costs(runs["one core"])), wall_s(ours))
        entries = runs["ours"][0].results.entries
        yield Row(f"{label}, files and folders a day", [entries / days], f"{entries} in all")

    def network(self) -> Iterator[Row]:
        folder = self._options.network.resolve()
        runs = in_turns(self._first_runs(folder, warm_up=folder), self._options.repeats)
        ours, other = runs["ours"], runs["other"]
        label = f"{folder.name}, CPU by the other's, {ours[0].events} and {other[0].events} events"
        yield ratio(label, cpu_s(costs(ours)), cpu_s(costs(other)))

    def versions(self) -> Iterator[Row]:
        stations, decade_stations = SIZES[self._options.size]
        archive, repeats = self._archive(stations), self._options.repeats
        firsts = self._first_runs(archive, warm_up=archive, reruns=True)
        ours, other = in_turns(firsts, repeats).values()
        yield ratio("First run, CPU by the other's", cpu_s(costs(ours)), cpu_s(costs(other)))
        for changed in ours[0].reruns:
            both = (cpu_s(run.reruns[changed] for run in runs) for runs in (ours, other))
            yield ratio(f"Rerun, {changed} changed, CPU by the other's", *both)
        decade = self._generated("decade", decade_stations)
        plans = {
            n: partial(self._study(decade, p).run, "--dry-run") for n, p in self._programs.items()
        }
        in_turns(plans, 1)  # indexes
        both = map(cpu_s, in_turns(plans, repeats).values())
        yield ratio("Planning ten years, CPU by the other's", *both)

    def days(self) -> Iterator[Row]:
        few = self._options.few_stations
        archive, short = self._archive(few, 10 * DAYS), self._small_run
        long = self._first_run(archive).cost
        yield ratio(f"10 x the days, CPU, {few} stations", [long.cpu_s], [short.cpu_s])
        yield ratio("10 x the days, memory", [long.peak_mb], [short.peak_mb], "MB")
        blocks = self._first_run(archive, block_days=10).cost
        yield ratio("10 x the block, memory", [blocks.peak_mb], [short.peak_mb], "MB")

    def events(self) -> Iterator[Row]:
        few, quiet = self._options.few_stations, self._small_run
        busy = self._first_run(self._archive(few, events=10 * EVENTS_PER_DAY))
        label = f"10 x the events ({busy.events}), CPU, {few} stations"
        yield ratio(label, [busy.cost.cpu_s], [quiet.cpu_s])

    def stations(self) -> Iterator[Row]:
        self._first_run(self._generated("network", 20))  # compiles the kernels
        runs = [self._first_run(self._generated("network", count)) for count in (200, 20)]
        label = f"200 stations by 20, CPU, {runs[0].events} and {runs[1].events} events"
        yield ratio(label, *([run.cost.cpu_s] for run in runs))
        detection = ([run.record["stages"]["detect"]["cpu_seconds"]] for run in runs)
        yield ratio("The same, association alone", *detection)

    def decade(self) -> Iterator[Row]:
        study = self._study(self._generated("decade", 10))
        study.run("--dry-run")  # indexes
        dry_s, baseline_s = study.run("--dry-run").wall_s, self._baseline(DAYS).wall_s
        yield ratio("Dry run, 10 years x 10 stations, wall", [dry_s], [baseline_s])

    def catalog(self) -> Iterator[Row]:
        cost = measure(HELPER, "catalog", self._runs / "catalog", 100_000)
        shutil.rmtree(self._runs / "catalog")
        label = "Writing 100,000 events and 3 million picks, MB"
        yield Row(label, [cost.peak_mb], f"{cost.cpu_s:.0f} s CPU")

    def prepare(self) -> None:
        """Generate the large archives side by side, before anything is timed."""
        options = self._options
        few, main = (options.few_stations, DAYS), (options.stations, DAYS)
        needs: dict[str, list[Any]] = {
            **{group: [main] for group in ("first", "reruns", "cores", "decade")},
            **{g: [(options.stations, options.long_days), main] for g in ("slope", "phasenet")},
            "days": [(options.few_stations, 10 * DAYS), few],
            "events": [(*few, 10 * EVENTS_PER_DAY), few],
        }
        shapes = dict.fromkeys(shape for group in options.only for shape in needs.get(group, []))
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda shape: self._archive(*shape), shapes))

    @cached_property
    def _turns(self) -> dict[str, list[Any]]:
        """All the runs on the main archive that the chosen groups need."""
        groups, archive = set(self._options.only), self._archive()
        runs: dict[str, Callable[[], Any]] = {
            "baseline": partial(self._baseline, DAYS),
            "ours": partial(self._first_run, archive, reruns="reruns" in groups),
        }
        if "cores" in groups:
            runs["one core"] = partial(self._first_run, archive, cores=1)
        if groups & {"slope", "phasenet"}:
            longer = self._archive(days=self._options.long_days)
            measure(HELPER, "decode", longer)  # fills the page cache
            runs["ours, longer"] = partial(self._first_run, longer)
            runs["baseline, longer"] = partial(self._baseline, self._options.long_days)
            runs["decoding"] = partial(measure, HELPER, "decode", archive)
            runs["decoding, longer"] = partial(measure, HELPER, "decode", longer)
        self._first_run(archive)  # compiles the kernels, fills the page cache
        return in_turns(runs, self._options.repeats)

    def _slopes(self, name: str) -> list[float]:
        """The CPU seconds for each added station-day."""
        short, long = self._turns[name], self._turns[f"{name}, longer"]
        if name == "ours":
            short, long = costs(short), costs(long)
        added = self._options.stations * (self._options.long_days - DAYS)
        return [(b.cpu_s - a.cpu_s) / added for a, b in zip(short, long, strict=True)]

    def _first_runs(
        self, data: Path, warm_up: Path, reruns: bool = False
    ) -> dict[str, Callable[[], FirstRun]]:
        """One for each installation, whose kernels are compiled on `warm_up` first."""
        for program in self._programs.values():
            self._first_run(warm_up, program)
        return {
            name: partial(self._first_run, data, program, reruns=reruns)
            for name, program in self._programs.items()
        }

    def _first_run(self, data: Path, program: Sequence[str] = OURS, **options: Any) -> FirstRun:
        return self._study(data, program).first_run(**options)

    @cached_property
    def _small_run(self) -> Cost:
        archive = self._archive(self._options.few_stations)
        return [self._first_run(archive).cost for _ in range(2)][-1]

    def _baseline(self, days: int) -> Cost:
        waveforms = self._archive(days=days) / "waveforms"
        return measure(self._options.tools / "obspy_baseline.py", "detect", waveforms)

    def _study(self, data: Path, program: Sequence[str] = OURS) -> Study:
        return Study(data, Path(tempfile.mkdtemp(dir=self._runs)), program)

    def _archive(self, stations: int = 0, days: int = DAYS, events: int = EVENTS_PER_DAY) -> Path:
        stations = stations or self._options.stations
        options = ["--stations", stations, "--days", days, "--events-per-day", events]
        name = f"archive-{stations}-{days}-{events}"
        return self._made(name, [self._options.tools / "make_archive.py"], options)

    def _generated(self, kind: str, size: int) -> Path:
        return self._made(f"{kind}-{size}", [HELPER, kind], [size])

    def _made(self, name: str, before: list[Any], after: list[Any]) -> Path:
        folder, unfinished = self._scratch / name, self._runs / name
        if not folder.exists():
            subprocess.run([sys.executable, *map(str, [*before, unfinished, *after])], check=True)
            unfinished.rename(folder)
        return folder


def _stage_table(runs: Sequence[FirstRun]) -> str:
    total_s = statistics.median(cpu_s(costs(runs)))
    spent = {
        name: statistics.median(run.record["stages"][name]["cpu_seconds"] for run in runs)
        for name, stage in runs[0].record["stages"].items()
        if "cpu_seconds" in stage
    }
    spent["index, start-up and Snakemake"] = total_s - sum(spent.values())
    rows = (f"| {name} | {s:.1f} | {s / total_s:.0%} |" for name, s in spent.items())
    return "\n".join(["", "| Stage of the first run | CPU s | Share |", "|---|---|---|", *rows])


def _hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return f"{next(names, platform.machine())}, Python {platform.python_version()}"


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("tools", type=Path)
    add("--scratch", type=Path, help="where generated archives are kept")
    add("--only", nargs="+", choices=GROUPS)
    add("--repeats", type=int, default=3)
    add("--stations", type=int, default=22, help="of the main archive")
    add("--long-days", type=int, default=6, help=f"the slope is from {DAYS} days to so many")
    add("--event-days", type=int, default=300, help="for event_files")
    add("--few-stations", type=int, default=6, help="for the ten-times rows")
    add("--network", type=Path, help="a folder with waveforms, stations.csv and velocity.csv")
    add("--weights", default="instance", help="PhaseNet's: a name, or a path without its ending")
    add("--against", type=Path, help="the phasemill program to compare with")
    add("--size", choices=SIZES, default="small", help="for versions")
    options = parser.parse_args()
    lacking = {
        "phasenet": not find_spec("seisbench") and "SeisBench",
        "network": not (options.network and options.against) and "--network and --against",
        "versions": not options.against and "--against",
    }
    wanted = options.only or (["versions"] if options.against else GROUPS)
    for group in filter(lacking.get, wanted):
        print(f"The group {group} is left out: it needs {lacking[group]}.", file=sys.stderr)
    options.only = [group for group in GROUPS if group in wanted and not lacking.get(group)]
    return options


def main() -> None:
    options = _options()
    if options.scratch:
        options.scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.scratch) as temporary:
        runs = Path(temporary).resolve() / "runs"
        runs.mkdir()
        benchmark = Benchmark(options, (options.scratch or Path(temporary)).resolve(), runs)
        benchmark.prepare()
        print(f"{_hardware()}\n\n| Measure | Median (range) | From |\n|---|---|---|")
        for group in options.only:
            for row in getattr(benchmark, group)():
                print(row, flush=True)
        print(benchmark.stage_table)


if __name__ == "__main__":
    main()
