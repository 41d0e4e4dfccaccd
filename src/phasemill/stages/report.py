"""The report on a finished study."""

from __future__ import annotations

from typing import Any

import pandas as pd

from phasemill.catalog.results import read_result, result_pieces
from phasemill.config.model import PATH_KEYS, SCHEDULING_KEYS, SECTIONS, Config
from phasemill.report.page import Contents, render
from phasemill.report.summary import summarise
from phasemill.stages.job import ReportJob

VERSION = 1


def _settings(config: Config) -> dict[str, Any]:
    """What shaped the results. Files go by name alone: a report is passed on, and studies move."""
    settings = config.resolved()
    for key in filter(settings.get, PATH_KEYS):
        paths = getattr(config, key)
        settings[key] = [path.name for path in paths] if isinstance(paths, tuple) else paths.name
    return {k: v for k, v in settings.items() if k not in (*SCHEDULING_KEYS, "scenarios")}


def _defaults(config: Config) -> dict[str, Any]:
    sections = {name: section.for_preset(config.preset) for name, section in SECTIONS.items()}
    return Config.model_validate({"waveforms": "", **sections}).resolved()


def run(job: ReportJob) -> None:
    folder = next(iter(job.catalogs.values()))
    reasons = pd.concat(result_pieces(folder, "rejected_events", ["rejected"])).rejected
    contents = Contents(
        scenarios={name: summarise(path) for name, path in job.catalogs.items()},
        rejected_events=reasons.value_counts().sort_index(),
        stations=read_result(folder, "stations"),
        coverage=read_result(folder, "coverage"),
        problems=read_result(folder, "problems"),
        archive=job.archive,
        preset=job.config.preset,
        settings=_settings(job.config),
        defaults=_defaults(job.config),
        overrides=job.config.scenarios,
    )
    (job.output / "report.html").write_text(render(contents), encoding="utf-8", errors="replace")
