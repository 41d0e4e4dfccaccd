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
from phasemill.workflow.dask_map import DaskMap
from phasemill.workflow.jobs import StoredDayJob, StoredJob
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
    if any(block.stage in ("ingest", "detect") for block in study.pending.values()):
        return None
    plan, unused = study.plans[DEFAULT_SCENARIO], tree.scratch
    days = (StoredDayJob(tree.results, plan.inputs, d, unused, DaskMap()) for d in plan.days)
    tables = [day.catalog() if config.catalog else day.table("detect", "events") for day in days]
    whole = StoredJob(tree.results, plan.inputs, plan.stores, unused)
    candidates = conform(pd.concat(tables).sort_values(["time", "event_id"]), EVENTS)
    return Replay(config, whole.stations, whole.model, whole.archive, candidates)
