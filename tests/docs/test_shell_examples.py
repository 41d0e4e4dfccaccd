"""The manual's shell commands, run as printed on the demo's archive.

Those of docs/cluster.md and the make targets belong to tests/cluster and .ci/run, and installing
to tests/workflow/test_demo.py.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import obspy
import pandas as pd
import pytest
import yaml
from manual_kit import PAGES, ROOT, blocks

RUN_HERE = ["README.md", "config/README.md"] + [
    f"docs/{name}.md" for name in ("tutorial", "report", "reruns", "pickers", "repicking")
]
RUN_ELSEWHERE = [
    "CONTRIBUTING.md",
    "docs/model-card.md",
    "docs/cluster.md",
    "docs/accuracy.md",
    "docs/speed.md",
]


def shell(script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{script}\n{done.stderr}"
    return done.stdout


def script(page):
    return "".join(content for _, content in blocks(page, "sh"))


def shows(printed, shown):
    """Whether the output holds what a page shows. Decimals may differ, and ... is anything."""

    def plain(words):
        return re.sub(r"-?\d+\.\d+", "#", " ".join(words.split()))

    parts = (re.escape(part.strip()) for part in plain(shown).split("..."))
    return bool(re.search(".*".join(parts), plain(printed)))


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The folder in which the tutorial was followed, and each output beside the page's."""
    folder, outputs = tmp_path_factory.mktemp("tutorial"), []
    for language, content in blocks("docs/tutorial.md", "sh", "text"):
        if language == "sh":
            printed = shell(content, folder)
            if content.startswith("phasemill init"):
                shutil.copy(folder / "config.yaml", folder / "first.yaml")
        else:
            outputs.append((printed, content))
    return folder, outputs


@pytest.fixture
def study(tutorial, tmp_path):
    """A copy of the tutorial's study, put back to the config that `init` wrote."""
    folder = shutil.copytree(tutorial[0], tmp_path / "work")
    shell("mv first.yaml config.yaml; phasemill run config.yaml", folder)
    return folder


def test_no_page_with_commands_is_left_out():
    assert {page for page in PAGES if script(page)} <= {*RUN_HERE, *RUN_ELSEWHERE}


def test_the_tutorial_prints_what_it_shows(tutorial):
    folder, outputs = tutorial
    assert len(outputs) >= 6
    for printed, shown in outputs:
        assert shows(printed, shown), f"{printed}\nis shown as\n{shown}"
    assert not shows(outputs[0][0], outputs[0][1].replace("60", "61"))
    shown = yaml.safe_load(blocks("docs/tutorial.md", "yaml")[0][1])
    assert yaml.safe_load((folder / "config.yaml").read_text()).items() >= shown.items()
    assert (folder / "largest.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "results/catalog/hypodd/dt.cc").read_text().startswith("# ")
    assert (folder / "results/scenarios/diehl/catalog/picks.csv").exists()


def test_the_readme_gives_a_catalogue(study):
    """In the demo's folder, with its stored stages to spare computing them a third time."""
    clone = study / "sample"
    for name in ("archive", "stages"):
        shutil.copytree(clone / "results" / name, clone / "study/results" / name)
    lines = script("README.md").replace("make demo", "phasemill demo").splitlines()
    printed = shell("\n".join(x for x in lines if not x.startswith(("make ", ". "))), clone)
    assert "12 of the 12 known events" in printed
    assert len(pd.read_csv(clone / "study/results/catalog/events.csv")) == 12
    assert (clone / "study/results/report.html").exists()


def test_both_ways_to_run_a_config(study):
    for name in ("Snakefile", "workflow", "config", "profiles"):
        (study / name).symlink_to(ROOT / name)
    (study / "config.yaml").rename(study / "study.yaml")
    assert "12 located" in shell(script("config/README.md"), study)


def test_the_plots(study):
    assert len(re.findall(r"Wrote \S+\.png", shell(script("docs/report.md"), study))) == 2
    assert (study / "why.png").exists() and (study / "selection.pdf").exists()


def test_the_dry_run_and_cleaning(study):
    assert "Removed" in shell(script("docs/reruns.md"), study)
    with (study / "config.yaml").open("a") as config:
        config.write("pick_s: {max_window_s: 6}\n")
    ((_, session),) = blocks("docs/reruns.md", "console")
    command, shown = session.removeprefix("$ ").split("\n", 1)
    assert shell(command, study).split("catalog:")[0] == shown.split("catalog:")[0]


def test_picking_single_records(study):
    stream = obspy.read(study / "data/waveforms/2024/XX/SY01/*/*.061")
    origin = obspy.UTCDateTime("2024-03-01T00:04:58.2")
    (study / "events").mkdir()
    stream.slice(origin - 20, origin + 30).write(study / "events/quake.mseed")
    assert shell(script("docs/pickers.md"), study).count("1 P and 1 S picks") == 2


def test_evaluating(study):
    """Both forms of `calibrate` are slow, and tests/cli/test_calibrate.py runs them."""
    (study / "analyst").mkdir()
    for name in ("events.csv", "picks.csv"):
        shutil.copy(study / f"data/true_{name}", study / "analyst" / name)
    (study / "study").mkdir()
    (study / "results").rename(study / "study/results")
    lines = [line for line in script("docs/repicking.md").splitlines() if "calibrate" not in line]
    assert re.search(r"reference found +1\.000", shell("\n".join(lines), study))
