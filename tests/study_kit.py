"""A small synthetic study in a folder, and the ways in which tests run and examine it."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest
import yaml

from phasemill.config.load import load_scenarios
from phasemill.demo.synthetic import MIDNIGHT, STATIONS, Event, write_study
from phasemill.workflow.bundle import SNAKEFILE
from phasemill.workflow.reasons import explain
from phasemill.workflow.results_tree import ResultsTree, files_below
from phasemill.workflow.status import take_stock

NOON = MIDNIGHT + 43_200
DAYS = ["2024-02-29", "2024-03-01", "2024-03-03"]
SITES = STATIONS[:5]
EVENTS = (
    Event(MIDNIGHT - 70.3, 45.03, 10.01, 7.0, 1.6),
    Event(MIDNIGHT - 2.6, 45.02, 9.99, 8.0, 1.8),
    Event(MIDNIGHT + 55.1, 44.98, 10.05, 5.0, 1.4),
    Event(NOON + 2 * 86_400 + 0.4, 45.05, 10.04, 9.0, 1.5),
    Event(NOON + 4 * 86_400 + 0.7, 45.00, 10.00, 6.0, 1.7),  # on a day that tests add later
)
SPANS = ((MIDNIGHT - 150, MIDNIGHT + 120), (EVENTS[3].time - 90.4, EVENTS[3].time + 59.6))
LATER_SPAN = (EVENTS[4].time - 90.7, EVENTS[4].time + 59.3)

DETECTION = ["preprocess", "trigger", "detect"]
AFTER_P = ["pick_s", "quality", "locate", "magnitude"]
DAY_STAGES = [*DETECTION, "pick_p", *AFTER_P]
MERGE = {"catalog": ["all"], "report": ["all"]}
PATHS = {
    "waveforms": "data/waveforms",
    "stations": "data/stations.xml",
    "velocity_model": "data/velocity.csv",
}


def jobs(stages, days=DAYS):
    """The jobs of some stages on some days, and those of the final merge."""
    return dict.fromkeys(stages, days) | MERGE


@dataclass
class Folder:
    path: Path

    @classmethod
    def create(cls, path):
        write_study(path / "data", SITES, EVENTS, SPANS)
        return cls(path).configure()

    def copy(self, path, results=True):
        """As `cp -r` would: every file gets a new modification time."""
        left_out = shutil.ignore_patterns(*[] if results else ["results", ".*"])
        return Folder(shutil.copytree(self.path, path, copy_function=shutil.copy, ignore=left_out))

    def configure(self, **keys):
        (self.path / "config.yaml").write_text(yaml.safe_dump(PATHS | keys), encoding="utf-8")
        return self

    def command(self, *arguments, name="run"):
        return [sys.executable, "-m", "phasemill", name, "config.yaml", *map(str, arguments)]

    def attempt(self, *arguments, name="run", **options):
        command = self.command(*arguments, name=name)
        options |= {"capture_output": True, "text": True, "timeout": 400}
        return subprocess.run(command, cwd=self.path, **options)

    def run(self, *arguments, cores=1):
        """Run to the end. Gives the jobs that ran, by stage."""
        before = set(self.path.glob(".phasemill/runs/*"))
        done = self.attempt("--cores", cores, *arguments)
        assert done.returncode == 0, done.stderr
        self.printed = done.stdout
        ran = {}
        for run in set(self.path.glob(".phasemill/runs/*")) - before:
            for job in sorted(run.glob("*/*.json"), key=lambda path: path.stem):
                ran.setdefault(job.parent.name, []).append(job.stem)
        return ran

    @contextmanager
    def running(self, *arguments):
        process = subprocess.Popen(
            self.command(*arguments),
            cwd=self.path,
            start_new_session=True,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        with process:
            try:
                yield process
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

    def study(self):
        scenarios = load_scenarios([self.path / "config.yaml"], self.path)
        return take_stock(scenarios, ResultsTree(self.path))

    def pending(self):
        """As `run`, but only planned."""
        planned = {}
        for job in self.study().pending.values():
            planned.setdefault(job.stage, []).append(job.name)
        return planned

    def reasons(self):
        return list(explain(self.study()))

    def finished_jobs(self):
        return list(self.path.glob(".phasemill/runs/*/*/*.json"))

    def catalog(self, folder="catalog"):
        """The bytes of every file of the catalogue."""
        top = self.path / "results" / folder
        files = {name: (top / name).read_bytes() for name in files_below(top)}
        assert files["picks.csv"].count(b"\n") > 1
        return files

    def record(self):
        return json.loads((self.path / "results/run.json").read_bytes())


def snakemake(folder, *arguments, snakefile=SNAKEFILE):
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile, "--cores", "1"]
    return subprocess.run([*command, *arguments], cwd=folder, capture_output=True, text=True)


def snapshot(folder):
    """Every file below a folder, with its content and modification time."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def alive(processes):
    return [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The study, run once on one core. Tests change only copies of it."""
    folder = Folder.create(tmp_path_factory.mktemp("finished"))
    inputs = snapshot(folder.path / "data")
    assert folder.run() == jobs(["ingest", *DAY_STAGES])
    assert snapshot(folder.path / "data") == inputs
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return finished.copy(tmp_path / "study")


@pytest.fixture
def fresh(finished, tmp_path):
    """The study's inputs without results."""
    return finished.copy(tmp_path / "fresh", results=False)
