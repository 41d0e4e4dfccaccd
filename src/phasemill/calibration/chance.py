"""How much of a catalogue chance would give: the events that appear when no station lines up."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasemill.calibration.replay import Catalog, Replay
from phasemill.calibration.shifted_clocks import (
    ScannedDay,
    ShiftedArchive,
    draw_shifts,
    shifted_days,
    spans_by_site,
)
from phasemill.core.errors import InputError
from phasemill.detect.events import detect_events
from phasemill.waveforms.channels import DAY_S
from phasemill.waveforms.tracks import join_spans

MOST_DAYS = 40
MOST_STATION_DAYS = 150
"""Of recording in all the shifted runs together, unless a single day has more."""
MOST_RUNS = 3
ENOUGH_EVENTS = 100
"""So many chance events give their rate to 10%, and no further run is made."""

# Between the shifts of two stations, in units of `detect.coincidence_s`. Longer steps would set
# one station's noisy day against another's quiet night, and shorter ones leave events in line.
_USUAL_STEP, _LEAST_STEP = 20.0, 4.0
_SCORE_STEPS = (1, 4 / 3, 5 / 3, 2, 3, 5)  # the bands of score, as multiples of the lowest


@dataclass(frozen=True)
class Sample:
    """Some days of a study that detects its events."""

    study: Replay
    days: Sequence[ScannedDay]

    def recorded_s(self) -> list[float]:
        """By station."""
        return [float(np.diff(spans).sum()) for spans in spans_by_site(self.days).values()]

    def usual_stretch_s(self) -> float:
        """How long the network records without a break."""
        spans = np.vstack(list(spans_by_site(self.days).values()))
        return float(np.diff(join_spans(map(tuple, spans), 0.0)).mean())

    def step_s(self) -> float:
        recorded_s, settings = self.recorded_s(), self.study.config.detect
        if len(recorded_s) < 2 or settings.min_stations < 2:
            raise InputError(
                "shifting stations against one another shows nothing where one station makes an "
                f"event; {len(recorded_s)} have data, and detect.min_stations is "
                f"{settings.min_stations}"
            )
        usual_s, least_s = float(np.median(recorded_s)), _LEAST_STEP * settings.coincidence_s
        if usual_s < least_s * len(recorded_s):
            raise InputError(
                f"the recordings are too short to be shifted: setting {len(recorded_s)} stations "
                f"{least_s:g} s apart takes {least_s * len(recorded_s):,.0f} s of data at each, "
                f"and most have {usual_s:,.0f} s or less"
            )
        return min(_USUAL_STEP * settings.coincidence_s, usual_s / len(recorded_s))

    def shifted_run(self, seed: int = 0) -> Catalog:
        """Every candidate, rejected or not, with its picks. Each seed shifts in another way."""
        shifts = draw_shifts(spans_by_site(self.days), self.step_s(), seed)
        study = replace(self.study, archive=ShiftedArchive(self.study.archive, shifts))
        config, found = study.config, []
        for day in shifted_days(self.days, shifts):
            candidates = detect_events(
                day.triggers,
                day.energies,
                study.stations,
                study.model,
                config.detect,
                config.preset,
                day.span,
            )["events"]
            found.append(replace(study, candidates=candidates).result())
        return Catalog(*(pd.concat(t, ignore_index=True) for t in zip(*found, strict=True)))


class Count(NamedTuple):
    """The catalogue's events from one score up to another, and how many of them chance gives."""

    min_score: float
    max_score: float
    events: int
    shifted_events: int
    """In all runs together."""
    runs: int

    @property
    def by_chance(self) -> float:
        return self.shifted_events / self.runs

    @property
    def share(self) -> float:
        return min(self.by_chance / self.events, 1.0) if self.events else math.nan

    def share_range(self) -> tuple[float, float]:
        """The 90% confidence interval of a Poisson count (Garwood, 1936)."""
        from scipy.special import gammaincinv

        counts = np.nan_to_num(gammaincinv(self.shifted_events + np.arange(2), [0.05, 0.95]))
        low, high = np.minimum(counts / self.runs / (self.events or math.nan), 1.0)
        return float(low), float(high)


@dataclass(frozen=True)
class Chance:
    scores: pd.Series
    """Of the catalogue's events on the sampled days."""
    shifted_scores: pd.Series
    runs: int

    def count(self, low: float = -math.inf, high: float = math.inf) -> Count:
        ours, shifted = (
            int(scores.between(low, high, "left").sum())
            for scores in (self.scores, self.shifted_scores)
        )
        return Count(low, high, ours, shifted, self.runs)

    def bands(self) -> list[Count]:
        scores = [*self.scores, *self.shifted_scores]
        if not scores:
            return []
        lowest = math.floor(min(scores))
        edges = {lowest, *(round(max(lowest, 3) * step) for step in _SCORE_STEPS)}
        lows = sorted(edge for edge in edges if edge <= max(scores))
        return list(map(self.count, lows, [*lows[1:], math.inf]))


def measure_chance(sample: Sample, events: pd.DataFrame, say: Callable[[str], object]) -> Chance:
    """`events` is the study's catalogue. A short sample is shifted several times."""
    sample.step_s()
    room = min(MOST_STATION_DAYS * DAY_S / sum(sample.recorded_s()), MOST_DAYS / len(sample.days))
    most_runs = int(np.clip(room, 1, MOST_RUNS))
    found: list[pd.Series] = []
    while len(found) < most_runs and sum(map(len, found)) < ENOUGH_EVENTS:
        say(f"Detecting and picking with the stations shifted, run {len(found) + 1}")
        shifted = sample.shifted_run(seed=len(found)).events
        found.append(shifted.score[shifted.rejected == ""])
    sampled = np.any([events.time.between(*day.span, "left") for day in sample.days], axis=0)
    return Chance(events.score[sampled].dropna(), pd.concat(found), len(found))
