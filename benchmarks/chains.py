"""The default pickers, the classical chain and a SeisBench model, each inside the whole workflow.

Usage: python benchmarks/chains.py DATA [--weights FILE] [--only CHAIN...] [--tasks TASK...]
                                        [--workdir DIR] [--write docs/pickers.md]

DATA holds networks/ridgecrest_2019, whataroa_2013 and corinth_2010. FILE is PhaseNet's weights, by
default DATA/models/phasenet_volpick.pt. With --workdir the studies are kept, and are not run twice.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import yaml
from accuracy_inputs import invented_events

from phasemill.workflow.results import Results

CLASSICAL = Path(__file__).resolve().parents[1] / "config/classical.yaml"
LABELS = {"default": "Default", "classical": "Classical", "seisbench": "PhaseNet, volpick weights"}
RIDGECREST = "ridgecrest_2019"
TASKS = ("repicking", "detecting", "invented", "whataroa", "corinth")
"""The columns of the table."""


def chain(name: str, weights: Path) -> dict[str, Any]:
    if name == "seisbench":
        section = {"picker": "seisbench", "options": {"weights": str(weights)}}
        return {"pick_p": section, "pick_s": section}
    return yaml.safe_load(CLASSICAL.read_text()) if name == "classical" else {}


def phasemill(*arguments: object) -> str:
    command = [sys.executable, "-m", "phasemill", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stdout


def run(network: Path, scratch: Path, settings: dict[str, Any], catalog: Path | None) -> Path:
    """The study's folder, whose catalogue is now that of these settings."""
    config = {"waveforms": network / "waveforms", "stations": network / "stations.csv"}
    if (network / "velocity.csv").exists():
        config["velocity_model"] = network / "velocity.csv"
    (work := scratch / network.name).mkdir(parents=True, exist_ok=True)
    text = json.dumps(config | settings | {"catalog": catalog}, default=str)
    (work / "config.yaml").write_text(text)
    phasemill("run", work / "config.yaml", "--workdir", work, "--cores", 1)
    return work


def measure(task: str, networks: Path, scratch: Path, settings: dict[str, Any]) -> str:
    """One cell of the table."""
    name = {"whataroa": "whataroa_2013", "corinth": "corinth_2010"}.get(task, RIDGECREST)
    network = networks / name
    if task == "invented":
        invented, possible = invented_events(network, scratch / "invented.csv")
        picks = Results(run(network, scratch, settings, invented)).table("picks")
        return f"{((picks.rejected == '') & (picks.weight < 4)).sum() / possible:.3f}"
    work = run(network, scratch, settings, None if task == "detecting" else network / "events.csv")
    found = json.loads(phasemill("evaluate", network, "--workdir", work, "--json"))
    if task == "detecting":
        return f"{found['events']['recall']:.3f} ({found['events']['found']:.0f})"
    p_s, s_s = {"repicking": (0.1, 0.2), "whataroa": (0.5, 0.5), "corinth": (0.2, 0.2)}[task]
    return f"{found['P'][f'hit_{p_s}']:.3f} / {found['S'][f'hit_{s_s}']:.3f}"


def write_cell(page: Path, label: str, task: str, text: str) -> None:
    rows = [line.split("|") for line in page.read_text(encoding="utf-8").split("\n")]
    own = [row for row in rows if row[:2] == ["", f" {label} "] and len(row) == len(TASKS) + 3]
    if len(own) != 1:
        sys.exit(f"{page} must have one row that begins with {label}")
    own[0][2 + TASKS.index(task)] = f" {text} "
    page.write_text("\n".join("|".join(row) for row in rows), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--weights", type=Path)
    parser.add_argument("--only", nargs="+", choices=LABELS, default=list(LABELS))
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    parser.add_argument("--workdir", type=Path)
    parser.add_argument("--write", type=Path, help="the page whose cells to replace")
    args = parser.parse_args()
    data = args.data.resolve()
    weights = (args.weights or data / "models/phasenet_volpick.pt").resolve()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = (args.workdir or Path(temporary)).resolve()
        scratch.mkdir(parents=True, exist_ok=True)
        for name, task in product(args.only, args.tasks):
            text = measure(task, data / "networks", scratch, chain(name, weights))
            print(f"{LABELS[name]}, {task}: {text}", flush=True)
            if args.write:
                write_cell(args.write, LABELS[name], task, text)


if __name__ == "__main__":
    main()
