"""The examples, from a checkout and from the two kinds of installation."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from phasemill.catalog.bulletins import read_events, read_picks
from phasemill.textio.times import parse_time
from phasemill.workflow.results import Results

ROOT = Path(__file__).parents[2]
FOLDERS = ("src", "workflow", "config", "profiles")
SOURCES = (*FOLDERS, "Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore")


def call(folder, *command, **environment):
    options = {"cwd": folder, "env": os.environ | environment, "capture_output": True, "text": True}
    done = subprocess.run(list(map(str, command)), **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def python(folder, *arguments, **environment):
    return call(folder, sys.executable, "-m", *arguments, **environment)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Run by a bare `snakemake`, as in a checkout."""
    folder = tmp_path_factory.mktemp("demo")
    for name in ("Snakefile", "workflow", "config", "profiles"):
        (folder / name).symlink_to(ROOT / name)
    python(folder, "snakemake", "--cores", 2)
    return folder


def test_the_known_events_come_back(demo):
    truth = read_events(demo / "demo/synthetic/true_events.csv")
    found = Results(demo).table("events")
    assert len(found) == len(truth) == 12
    for known, event in zip(truth.itertuples(), found.itertuples(), strict=True):
        metres = gps2dist_azimuth(known.latitude, known.longitude, event.latitude, event.longitude)
        assert metres[0] / 1000 < min(0.2, event.horizontal_error_km)
        assert abs(event.depth_km - known.depth_km) < min(0.5, event.depth_error_km)
        assert abs(event.time - known.time) < 0.05
        assert abs(event.magnitude - known.magnitude) < 0.15


@pytest.mark.parametrize("scenario", ["default", "classical"])
def test_the_known_arrivals_come_back(demo, scenario):
    truth = read_picks(demo / "demo/synthetic/true_picks.csv")
    picks = Results(demo, scenario).table("picks").query("rejected == ''")
    for phase, limit_s in (("P", 0.05), ("S", 0.1)):
        errors_s = [
            (picks.time[(picks.station == true.station) & (picks.phase == phase)] - true.time)
            .abs()
            .min()
            for true in truth[truth.phase == phase].itertuples()
        ]
        assert np.mean(np.array(errors_s) < limit_s) >= 0.95


def test_the_demo_command_is_the_same_study(demo):
    printed = python(demo, "phasemill", "demo")
    assert "Synthetic 12 of the 12 known events were found" in printed
    assert len(list(demo.glob("results/stages/catalog/*"))) == 2


def test_the_demo_leaves_another_study_alone(tmp_path):
    (tmp_path / "results").mkdir()
    (tmp_path / "results/run.json").write_text(
        '{"format_version": 1, "config": {"waveforms": "x"}}'
    )
    with pytest.raises(AssertionError, match="holds the results of another study"):
        python(tmp_path, "phasemill", "demo")


def test_the_real_record_gives_the_events_of_obspys_tutorial(tmp_path):
    assert "nothing is located" in python(tmp_path, "phasemill", "demo", "--real", "--cores", 1)
    picks = Results(tmp_path).table("picks").query("phase == 'P' and rejected == ''")
    for first_trigger in ("2010-05-27T16:24:33.21", "2010-05-27T16:27:30.51"):
        near = picks[(picks.time - parse_time(first_trigger)).between(-0.3, 1.5)]
        assert near.event_id.nunique() == 1
        assert sorted(near.station) == ["UH1", "UH2", "UH3", "UH4"]


def lend_compiled_kernels(site):
    """Saves a minute. Numba trusts a cache whose source has the same size and time."""
    for index in (ROOT / "src").rglob("*.nbi"):
        cache = index.parent.relative_to(ROOT / "src")
        source = cache.with_name(f"{index.name.split('.')[0]}.py")
        if (site / source).exists():
            shutil.copystat(ROOT / "src" / source, site / source)
            for file in index.parent.glob(f"{index.stem}.*"):
                shutil.copy(file, site / cache)


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installation_carries_the_workflow(way, demo, tmp_path):
    source, site, elsewhere = (tmp_path / name for name in ("source", "site", "elsewhere"))
    source.mkdir()
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    if way == "wheel":
        python(source, "build", "--no-isolation", "--outdir", tmp_path)
        (wanted,) = tmp_path.glob("*.whl")
    elif not shutil.which("git"):
        pytest.skip("git is not installed")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
            call(source, "git", *command)
        wanted = f"git+{source.as_uri()}"
    python(
        tmp_path, "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, wanted
    )
    shutil.rmtree(source)
    lend_compiled_kernels(site)
    elsewhere.mkdir()

    where = "from phasemill.workflow.bundle import SNAKEFILE; print(SNAKEFILE)"
    assert call(elsewhere, sys.executable, "-c", where, PYTHONPATH=str(site)).startswith(str(site))
    call(elsewhere, site / "bin/phasemill", "demo", PYTHONPATH=str(site))
    for name in ("events.csv", "picks.csv"):
        path = f"results/catalog/{name}"
        assert (elsewhere / path).read_bytes() == (demo / path).read_bytes()
