"""The events and waveforms of a study, opened to be picked again in memory."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from phasemill.calibration.replay import Replay
from phasemill.config.load import load_config, load_scenarios
from phasemill.config.model import DEFAULT_SCENARIO, Config
from phasemill.core.errors import InputError
from phasemill.core.tables import EVENTS, conform
from phasemill.textio.yaml_text import read_yaml
from phasemill.waveforms.reader import Archive
from phasemill.workflow.job import read_table
from phasemill.workflow.results_tree import ResultsTree
from phasemill.workflow.status import take_stock


def open_uncalibrated(config_path: Path, workdir: Path) -> Replay:
    """All events of a study that has run, under its config without the calibration."""
    tree = ResultsTree(workdir.resolve())
    plain = load_scenarios([config_path], workdir, {"calibration": None})[DEFAULT_SCENARIO]
    study = _open(plain, tree)
    if study is None and read_yaml(config_path).get("calibration"):
        # Perhaps only what was detected with an earlier calibration is stored.
        with suppress(InputError):
            study = _open(load_config(config_path, workdir), tree)
    if study is None:
        raise InputError(
            f"{tree.results} lacks results for {config_path} and its data; "
            "finish `phasemill run` first"
        )
    return replace(study, config=plain)


def _open(config: Config, tree: ResultsTree) -> Replay | None:
    """None unless the study is ready for picking."""
    if not tree.results.is_dir():
        return None
    study = take_stock({DEFAULT_SCENARIO: config}, tree)
    if any(job.stage in ("ingest", "detect") for job in study.pending.values()):
        return None
    plan = study.plans[DEFAULT_SCENARIO]
    tables = [
        conform(day.day.events, EVENTS)
        if config.catalog
        else read_table(tree.results / day.outputs["detect"] / "events.parquet")
        for day in plan.days
    ]
    candidates = conform(pd.concat(tables).sort_values(["time", "event_id"]), EVENTS)
    stations, stores = plan.inputs.stations, {k: tree.store(s) for k, s in plan.stores.items()}
    archive = Archive(stores, stations, config.sensors, config.repair)
    return Replay(config, stations, plan.inputs.model, archive, candidates)
