"""Runs the commands as a user would, with the shipped or with held-out models, and scores them."""

from __future__ import annotations

import json
import os
import runpy
import shutil
import subprocess
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

Scores = dict[str, dict[str, float]]
Rows = Iterator[list[str]]
PROJECT = Path(__file__).resolve().parents[1]


class Bench:
    def __init__(self, shared: Path, scratch: Path, models: Path | None) -> None:
        self.shared, self.scratch, self.models = shared, scratch, models
        self.networks = shared / "data/networks"
        self.scorer = runpy.run_path(str(shared / "tools/score.py"))
        self.folds = sorted(models.glob("fold-*")) if models else []
        self.count = 0

    def folder(self) -> Path:
        self.count += 1
        (folder := self.scratch / f"result{self.count}").mkdir()
        return folder

    def command(self, model: Path | None, *arguments: object) -> None:
        """Other models are put into a copy of the project, which the command then imports."""
        environment = dict(os.environ)
        if model:
            copy = self.scratch / "project"
            if not copy.exists():
                for name in "src", "workflow", "config":
                    shutil.copytree(PROJECT / name, copy / name)
                shutil.copy(PROJECT / "Snakefile", copy)
            shutil.copytree(model, copy / "src/phasemill/pickers/ensemble", dirs_exist_ok=True)
            environment["PYTHONPATH"] = str(copy / "src")
        command = [sys.executable, "-m", "phasemill", *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)

    def run(self, network: Path, model: Path | None = None, **settings: object) -> Path:
        """The catalogue's folder. Picking is forced, since a model is no part of a stage's key."""
        config = {"waveforms": network / "waveforms", "stations": network / "stations.csv"}
        if (network / "velocity.csv").exists():
            config["velocity_model"] = network / "velocity.csv"
        work, out = self.scratch / "studies" / network.name, self.folder()
        (out / "config.yaml").write_text(json.dumps(config | settings, default=str))
        options = "--workdir", work, "--cores", 2, "--", "--forcerun", "pick_p"
        self.command(model, "run", out / "config.yaml", *options)
        for name in "events.csv", "picks.csv":
            shutil.copy(work / "results/catalog" / name, out)
        return out

    def score(self, reference: Path, result: Path, *limits: float) -> Scores:
        return self.scorer["score"](reference, result, *limits)

    @staticmethod
    def table(folder: Path, name: str) -> pd.DataFrame:
        ids = {"event_id": str, "record_id": str}
        return pd.read_csv(folder / f"{name}.csv", dtype=ids, keep_default_na=False)

    def _fold_of(self, event_id: str) -> int:
        """As in training/ensemble/examples.py."""
        return zlib.crc32(event_id.encode()) % len(self.folds)

    def without(self, name: str) -> Path | None:
        """The models that were fitted without a set, if there are any."""
        for folder in sorted(self.models.glob("without-*")) if self.models else ():
            if name.startswith(tuple(folder.name.removeprefix("without-").split("+"))):
                return folder
        return None

    def _owners(self, reference: Path, result: Path) -> dict[str, int]:
        """The fold of each of a result's events that the reference knows."""
        read = self.scorer["read"]
        pairs = self.scorer["pair_events"](
            read(reference / "events.csv"), read(result / "events.csv"), 2, 15
        )
        return dict(zip(pairs.event_id, pairs.event_id_ref.map(self._fold_of), strict=True))

    def _cross_validated(self, reference: Path, run: Callable[[Path | None], Path]) -> Path:
        """Each fold's run gives the events that its model never saw; the first, any others too."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for fold, model in enumerate(self.folds):
            owners = self._owners(reference, result := run(model))
            for path in result.glob("*.csv"):
                table = self.table(result, path.stem)
                mine = table.event_id.map(owners).fillna(0) == fold
                parts.setdefault(path.name, []).append(table[mine])
        pooled = self.folder()
        for name, tables in parts.items():
            pd.concat(tables).to_csv(pooled / name, index=False)
        return pooled

    def network(
        self, name: str, fitted: bool = False, limits: tuple[float, ...] = (), **settings: object
    ) -> Iterator[tuple[str, Scores]]:
        folder = self.networks / name

        def run(model: Path | None) -> Path:
            return self.run(folder, model, **settings)

        if fitted and self.folds:
            yield "cross-validated", self.score(folder, self._cross_validated(folder, run), *limits)
        if fitted and (model := self.without(name)):
            yield "set left out", self.score(folder, run(model), *limits)
        yield "as shipped", self.score(folder, run(None), *limits)

    def pick(self, records: Path, preset: str, model: Path | None = None) -> Path:
        """The folder of the picks.csv that `phasemill pick` makes of a set of single records."""
        out = self.folder()
        options = "--preset", preset, "--out", out / "picks.csv"
        self.command(model, "pick", records / "waveforms", *options)
        return out
