"""A sample of a finished study's days, opened to be searched for events again in memory."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
import pandas as pd

from phasemill.calibration.chance import MOST_DAYS, MOST_STATION_DAYS, Sample
from phasemill.calibration.replay import Replay
from phasemill.calibration.shifted_clocks import ScannedDay, own_spans
from phasemill.core.errors import InputError
from phasemill.core.tables import EVENTS, conform
from phasemill.detect.station_triggers import find_triggers
from phasemill.quality.calibration import Calibration
from phasemill.waveforms.channels import DAY_S
from phasemill.waveforms.energies import Energies
from phasemill.workflow.job import read_table
from phasemill.workflow.results import Results

T = TypeVar("T")


def open_sample(results: Results) -> Sample:
    """Days spread evenly over the study, with the inputs that the run used."""
    config = results.config
    if config.catalog:
        raise InputError(
            "this study re-picks a `catalog`, so it detects nothing, by chance or otherwise"
        )
    folders, (start, end) = results.energy_folders(), config.period()
    scanned = []
    for day in _spread(sorted(folders), MOST_DAYS):
        if not folders[day].is_dir():
            raise InputError(f"{folders[day]} is missing; run the study again")
        span = max(day * DAY_S, start), min((day + 1) * DAY_S, end)
        scanned.append((day, Energies(folders[day]), span))
    recorded_s = sum(
        np.diff(own_spans(energies, site, span)).sum()
        for _, energies, span in scanned
        for site in energies.sites
    )
    most = int(len(scanned) * MOST_STATION_DAYS * DAY_S / max(recorded_s, 1.0))
    days = [
        ScannedDay(energies, _triggers(results, day, energies), span)
        for day, energies, span in _spread(scanned, max(most, 1))
    ]
    calibration = Calibration(results.delays, classes=results.classes)
    archive, no_events = results.archive, conform([], EVENTS)
    return Sample(
        Replay(config, results.stations, results.model, archive, no_events, calibration), days
    )


def _spread(items: list[T], most: int) -> list[T]:
    """From the middles of equal parts, as the first and last days are often short."""
    count = min(most, len(items))
    return [items[int((part + 0.5) * len(items) / count)] for part in range(count)]


def _triggers(results: Results, day: int, energies: Energies) -> pd.DataFrame:
    if path := results.trigger_file(day):
        return read_table(path)
    return find_triggers(energies, results.config.trigger, results.config.preset)
