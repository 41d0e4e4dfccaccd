"""Gathering what the report shows from the catalogues of a study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from phasemill.catalog.corrections import Correction
from phasemill.catalog.results import read_result, result_pieces
from phasemill.config.model import PATH_KEYS, SCHEDULING_KEYS, SECTIONS, Config
from phasemill.core.velocity import VelocityModel
from phasemill.report.page import Contents, render
from phasemill.report.summary import summarise
from phasemill.waveforms.reader import Archive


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


def write_report(
    path: Path,
    catalogs: Mapping[str, Path],
    archive: Archive,
    model: VelocityModel,
    config: Config,
    corrections: Sequence[Correction] = (),
) -> None:
    """`catalogs` has the folder of each scenario, the config's own first."""
    folder = next(iter(catalogs.values()))
    reasons = pd.concat(result_pieces(folder, "rejected_events", ["rejected"])).rejected
    contents = Contents(
        scenarios={name: summarise(each) for name, each in catalogs.items()},
        rejected_events=reasons.value_counts().sort_index(),
        stations=read_result(folder, "stations"),
        coverage=read_result(folder, "coverage"),
        problems=read_result(folder, "problems"),
        archive=archive,
        model=model,
        preset=config.preset,
        settings=_settings(config),
        defaults=_defaults(config),
        overrides=config.scenarios,
        corrections=corrections,
    )
    path.write_text(render(contents), encoding="utf-8", errors="replace")
