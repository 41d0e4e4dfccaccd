"""The clearest events of a sample, found without knowing how fast the ground is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from phasemill.config.model import Config
from phasemill.core.record import Site
from phasemill.core.velocity import DEFAULT_MODEL, VelocityModel
from phasemill.detect.events import detect_events
from phasemill.detect.station_triggers import find_triggers
from phasemill.stations.metadata import Stations
from phasemill.waveforms.energies import Energies
from phasemill.waveforms.preprocess import preprocess
from phasemill.waveforms.reader import Archive

TRIAL_MODELS = (
    DEFAULT_MODEL.with_mantle(),
    *(VelocityModel((0.0,), (vp,), (vp / 1.78,)) for vp in (2.1, 2.7, 3.5, 4.5, 6.7)),
)
"""Near enough to each other that one of them finds the events, whatever the ground."""

_MOST_MEASURED = 150


@dataclass(frozen=True)
class ScannedDay:
    span: tuple[float, float]
    energies: Energies
    triggers: pd.DataFrame

    @classmethod
    def scan(
        cls, archive: Archive, span: tuple[float, float], config: Config, folder: Path
    ) -> ScannedDay:
        folder.mkdir()
        preprocess(archive, config.preprocess, span, folder)
        energies = Energies(folder)
        return cls(span, energies, find_triggers(energies, config.trigger, config.preset))

    def events(self, stations: Stations, model: VelocityModel, config: Config) -> pd.DataFrame:
        given = self.triggers, self.energies, stations, model, config.detect, config.preset
        return detect_events(*given, self.span)["events"]


def busiest_moments(days: Sequence[ScannedDay], count: int, length_s: float) -> list[ScannedDay]:
    """The days with only the triggers of the windows in which the network triggered most.

    This bounds the work of association, however many events a swarm brings.
    """
    triggers = pd.concat([day.triggers for day in days]).sort_values("time")
    times = triggers.time.to_numpy()
    total = np.r_[0, np.cumsum(np.log1p(triggers.strength) ** 2)]
    sums = total[np.searchsorted(times, times + length_s / 2)] - total[:-1]
    starts: list[float] = []
    while len(starts) < count and sums.any():
        starts.append(times[sums.argmax()] - length_s / 4)
        sums[(times > starts[-1] - length_s / 4) & (times < starts[-1] + length_s)] = 0
    kept = [
        replace(
            day, triggers=day.triggers[_since_last(starts, day.triggers.time) < 1.25 * length_s]
        )
        for day in days
    ]
    return [day for day in kept if len(day.triggers)]


def _since_last(starts: Sequence[float], times: pd.Series) -> pd.Series:
    ordered = np.sort(np.r_[-np.inf, starts])
    return times - ordered[np.searchsorted(ordered, times) - 1]


def likeliest_model(
    days: Sequence[ScannedDay], stations: Stations, configs: Sequence[Config]
) -> int:
    """The number of the trial model under which the events stand out most."""
    totals = [
        sum(day.events(stations, model, config).score.pow(2).sum() for day in days)
        for model, config in zip(TRIAL_MODELS, configs, strict=True)
    ]
    return int(np.argmax(totals))


def dominant_frequency_hz(
    days: Sequence[ScannedDay], times: Sequence[float], window_s: float, sta_s: float
) -> float | None:
    """The middle of the events' spectra once the noise is made white, at stations that trigger."""
    found = []
    for day in days:
        lag_s = _since_last(times, day.triggers.time + sta_s)
        own = day.triggers[lag_s < window_s].nlargest(_MOST_MEASURED // len(days) + 5, "strength")
        energies, size = day.energies, max(round(sta_s * day.energies.rate_hz), 1)
        log_hz, width_hz = np.log(energies.bands_hz).mean(axis=1), np.ptp(energies.bands_hz, axis=1)
        for trigger in own.itertuples():
            at = round((trigger.time - energies.start) * energies.rate_hz)
            values = energies.read(Site(*trigger[1:3]), at - 5 * size, at + 2 * size)
            noise, signal = (np.nansum(part, axis=0) for part in np.split(values, [4 * size], -1))
            ratio = signal.mean(axis=1) / np.maximum(noise.mean(axis=1), 1e-30)
            if (weights := np.maximum(ratio - 2.5, 0) * width_hz).any():
                found.append(np.average(log_hz, weights=weights))
    return float(np.exp(np.median(found))) if len(found) >= 4 else None
