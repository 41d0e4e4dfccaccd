"""A finished study, opened for reading."""

from __future__ import annotations

import json
from dataclasses import astuple
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasemill.config.messages import not_a_choice
from phasemill.config.model import DEFAULT_SCENARIO, PATH_KEYS, Config
from phasemill.core.errors import InputError
from phasemill.core.velocity import VelocityModel
from phasemill.quality.calibration import load_calibration
from phasemill.stations.metadata import Stations, read_stations
from phasemill.textio.times import parse_time
from phasemill.waveforms.channels import DAY_S
from phasemill.workflow.plan import Plan
from phasemill.workflow.provenance import of_scenario
from phasemill.workflow.publish import catalog_folder
from phasemill.workflow.results_tree import SOURCES, ResultsTree, read_json

if TYPE_CHECKING:
    import pandas as pd

    from phasemill.waveforms.reader import Archive


def sources_of(plan: Plan) -> dict[str, Any]:
    """What `Results` needs to know of how a catalogue was made."""
    return {
        "stores": [(*key, store) for key, store in plan.stores.items()],
        "energies": [d.outputs["preprocess"] for d in plan.days if "preprocess" in d.outputs],
        "triggers": {d.day.number: d.outputs.get("trigger") for d in plan.days},
        "coordinates": plan.inputs.header_coordinates,
        "model": astuple(plan.inputs.model),
        "delays": [(*key, delay_s) for key, delay_s in plan.inputs.calibration.delays.items()],
        "classes": plan.inputs.calibration.classes,
    }


class Results:
    """The tables and waveforms of a study. `workdir` is the folder that holds results/."""

    def __init__(self, workdir: str | Path = ".", scenario: str = DEFAULT_SCENARIO) -> None:
        workdir = Path(workdir).resolve()
        if workdir.name == "results" and (workdir / "run.json").exists():
            workdir = workdir.parent
        self._tree = ResultsTree(workdir)
        self.record = read_json(self._tree.results / "run.json")
        """The content of run.json."""
        if not self.record:
            raise InputError(f"{workdir} holds no finished run: results/run.json is missing")
        own = of_scenario(self.record, scenario)
        if own is None:
            names = [DEFAULT_SCENARIO, *self.record["scenarios"]]
            raise InputError(not_a_choice("the scenario", scenario, names))
        self._own = own
        self.folder = self._tree.results / catalog_folder(scenario)
        """Where the catalogue's files are."""

    @cached_property
    def config(self) -> Config:
        values = dict(self._own["config"])
        for key in filter(values.get, PATH_KEYS):
            paths = values[key]
            at = self._tree.workdir.joinpath
            values[key] = [at(path) for path in paths] if isinstance(paths, list) else at(paths)
        return Config.model_validate(values)

    def table(self, name: str, *, dates: bool = False) -> pd.DataFrame:
        """A table such as `events` or `picks`. Times are seconds since 1970, unless `dates`."""
        from phasemill.catalog.results import read_result

        names = sorted(path.stem for path in self.folder.glob("*.csv"))
        if names and name not in names:
            raise InputError(not_a_choice("the table", name, names))
        return read_result(self.folder, name, dates=dates)

    @cached_property
    def stations(self) -> Stations:
        return read_stations(self.config.stations).with_fallback(self._sources["coordinates"])

    @property
    def model(self) -> VelocityModel:
        """The velocity model that the run used."""
        return VelocityModel(*map(tuple, self._sources["model"]))

    @property
    def delays(self) -> dict[tuple[str, str, str], float]:
        """The station delays that the run used, in seconds by network, station and phase."""
        return {
            (network, station, phase): s for network, station, phase, s in self._sources["delays"]
        }

    @property
    def classes(self) -> dict[str, dict[str, Any]]:
        """The calibrated quality classes that the run used."""
        if "classes" in self._sources or not self.config.calibration:
            return self._sources.get("classes", {})
        return load_calibration(self.config.calibration).classes  # phasemill 0.1.0 kept no copy

    @cached_property
    def archive(self) -> Archive:
        """The stored waveforms of the whole study."""
        from phasemill.waveforms.reader import Archive

        stores = {(n, s, day): self._tree.store(p) for n, s, day, p in self._sources["stores"]}
        return Archive(stores, self.stations, self.config.sensors, self.config.repair)

    def energy_folders(self) -> dict[int, Path]:
        """The output of the preprocess stage on each day, counted from 1970."""
        if self.config.catalog:
            raise InputError("a study that re-picks a `catalog` computes no energies")
        if "energies" in self._sources:
            folders = [self._tree.results / output for output in self._sources["energies"]]
        else:  # phasemill 0.1.0 did not list them
            folders = sorted(self._tree.results.glob("stages/preprocess/*-*"))
        by_day = {int(parse_time(folder.name[:10]) // DAY_S): folder for folder in folders}
        if len(by_day) < len(folders):
            raise InputError("several versions of the energies are stored; run the study again")
        return by_day

    def trigger_file(self, day: int) -> Path | None:
        """None if it is gone, or if the run did not list it, as phasemill 0.1.0 did not."""
        output = self._sources.get("triggers", {}).get(str(day))
        path = self._tree.results / output / "triggers.parquet" if output else None
        return path if path and path.exists() else None

    @cached_property
    def _sources(self) -> dict[str, Any]:
        try:
            return json.loads((self._tree.results / self._own["key"] / SOURCES).read_bytes())
        except FileNotFoundError as error:
            raise InputError(f"{error.filename} is missing; run the study again") from None
