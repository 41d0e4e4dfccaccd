"""The events and waveforms of a study, opened to be picked again in memory."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from phasemill.calibration.replay import Replay
from phasemill.config.model import DEFAULT_SCENARIO, Config
from phasemill.core.errors import InputError
from phasemill.core.tables import EVENTS, conform
from phasemill.quality.calibration import Calibration, load_calibration
from phasemill.waveforms.reader import Archive
from phasemill.workflow.inputs import configured_model
from phasemill.workflow.job import read_table
from phasemill.workflow.results_tree import ResultsTree
from phasemill.workflow.status import take_stock


def open_events(config: Config, workdir: Path, uncalibrated: Config) -> Replay:
    """All events of a study that has run, with its calibration or before it had that."""
    tree = ResultsTree(workdir.resolve())
    study = _open(config, tree) or (_open(uncalibrated, tree) if config.calibration else None)
    if study is None:
        raise InputError(
            f"{tree.results} lacks results for this config and its data; "
            "finish `phasemill run` first"
        )
    calibration = load_calibration(config.calibration) if config.calibration else Calibration()
    return replace(study, config=config, calibration=calibration.beside(study.model))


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
    return Replay(config, stations, configured_model(config), archive, candidates)
