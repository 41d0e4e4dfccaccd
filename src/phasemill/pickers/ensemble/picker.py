"""The default P and S pickers.

Every hundredth of a second is a trial onset. A fitted model turns the energy ratios about it, in
five bands and on both kinds of component, into odds. The predicted time, where there is one,
weighs those odds but is never shown to the model, so it cannot make an onset out of noise.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from phasemill.core.record import Floats, Record
from phasemill.pickers.base import Onset, Picker, Search
from phasemill.pickers.ensemble import features
from phasemill.pickers.ensemble.bands import BIN_S, Bands, live_rows, split_bands
from phasemill.pickers.ensemble.model import Model, fitted

_BLOCK_BINS = 20_000  # bounds the memory of a long search
_SOONEST_S_S = 0.12
_UNCLIPPED_S = 0.4
_SOFTENING = 2.5
_INTERVAL = (0.1, 0.9)
_ONSET_S = 0.7
_GUIDED_POWER = 0.4
_GUIDED_ODDS_S = 1.0
_FREEDOM = 6


@dataclass(frozen=True)
class Odds:
    """The waveform's evidence at each trial time, to be weighed again as a location improves."""

    picker: Ensemble
    times_s: Floats
    log_odds: Floats
    bands: Bands
    rows: list[int]
    rate_hz: float
    clipped_s: float
    """For S, when the record first clips after the P. What follows cannot be trusted."""

    @cached_property
    def softened(self) -> tuple[Floats, Floats]:
        """Each trial time's share of the onset about it, and that onset's odds.

        The model is surer of exact times than analysts agree with it, so shares go by a root.
        """
        roots = np.exp(np.clip(self.log_odds, -100, 100) / _SOFTENING)
        reach = self.bands.bins(_ONSET_S)
        window = np.minimum(2 - 2 * np.abs(np.arange(-reach, reach + 1)) / reach, 1)
        about = [np.convolve(values, window)[reach:-reach] for values in (roots, roots**_SOFTENING)]
        return roots / about[0], about[1]

    def weighed(self, search: Search) -> Floats:
        """The probability of each trial time; what is left over is that of no onset."""
        share, odds = self.softened
        prior = np.ones_like(odds)
        if search.expected_s is not None:
            # Between two plain onsets, the prediction should decide and not their size.
            odds = np.minimum(odds, odds**_GUIDED_POWER)
            # Student's t: a model's errors have long tails.
            sigmas = (self.times_s - search.expected_s) / search.sigma_s
            prior = (1 + sigmas**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
            prior *= _GUIDED_ODDS_S * self.picker.time_scale / search.sigma_s
        inside = (self.times_s >= search.start_s) & (self.times_s <= search.end_s)
        odds = share * odds * prior * inside * np.isfinite(self.log_odds)
        return odds / (1 + odds.sum())

    def choose(self, search: Search) -> Onset | None:
        picker, probability = self.picker, self.weighed(search)
        total = np.concatenate([[0.0], np.cumsum(probability)])
        reach, bins = self.bands.bins(picker.tolerance_s), np.arange(len(probability))
        near = total.take(bins + reach + 1, mode="clip") - total.take(bins - reach, mode="clip")
        centre = int(np.argmax(near))

        def quantiles(half_bins: int, shares: tuple[float, ...]) -> tuple[float, Floats]:
            low, high = total.take([centre - half_bins, centre + half_bins + 1], mode="clip")
            at = np.searchsorted(total, low + (high - low) * np.array(shares)) - 1
            return high - low, self.times_s.take(at, mode="clip")

        mass, (earliest_s, latest_s) = quantiles(self.bands.bins(0.6), _INTERVAL)
        if mass < picker.min_probability:
            return None
        time_s = float(quantiles(reach, (0.5,))[1][0])
        if time_s + _UNCLIPPED_S * picker.time_scale > self.clipped_s:
            return None
        slack_s = max(picker.tolerance_s * picker.time_scale / 4, 1 / self.rate_hz)
        return Onset(
            time_s,
            float(min(earliest_s, time_s)) - slack_s,
            float(max(latest_s, time_s)) + slack_s,
            self._best_row(time_s),
            float(mass),
        )

    def _best_row(self, time_s: float) -> int:
        if self.picker.phase == "P":
            return self.rows[0]
        first = round(time_s * self.rate_hz)
        after = self.bands.broad[:, first : first + self.bands.bins(0.5) * self.bands.stride]
        return max([row for row in self.rows if row] or [0], key=lambda row: after[row].var())


class Ensemble(Picker):
    phase: ClassVar[str]
    tolerance_s: ClassVar[float]
    """The pick is put where most probability lies within this of it."""

    time_scale: float = Field(1.0, ge=0.02, le=50)
    """Stretches all windows, and lowers all bands, by this factor."""
    min_probability: float = Field(0.3, gt=0, lt=1)
    """Less likely onsets are not picked."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"time_scale": 0.25},
        "regional": {"time_scale": 1.6},
        "teleseismic": {"time_scale": 6.0},
    }

    def margins_s(self) -> tuple[float, float]:
        return (features.CONTEXT_S * self.time_scale,) * 2

    def model(self) -> Model:
        return fitted(self.phase)

    def prepare(
        self, record: Record, search: Search
    ) -> tuple[Bands, list[int], slice, int | None] | None:
        """The bands, the rows in use, the bins to try and the bin of the P."""
        start_s, p_index = search.start_s, None
        if self.phase == "S":
            if search.p_s is None:
                return None
            p_index = record.index(search.p_s)
            start_s = max(start_s, search.p_s + _SOONEST_S_S * self.time_scale)
        first, last = record.index(start_s), record.index(min(search.end_s, record.duration_s))
        rows = live_rows(record, first, last) if last - first > 2 else []
        if not rows:
            return None
        bands = split_bands(record, rows, self.time_scale, p_index)
        trials = slice(first // bands.stride, last // bands.stride)
        p_bin = None if p_index is None else p_index // bands.stride
        return (bands, rows, trials, p_bin) if trials.stop > trials.start else None

    def odds(self, record: Record, search: Search) -> Odds | None:
        if (prepared := self.prepare(record, search)) is None:
            return None
        bands, rows, trials, p_bin = prepared
        blocks = [
            slice(first, min(first + _BLOCK_BINS, trials.stop))
            for first in range(trials.start, trials.stop, _BLOCK_BINS)
        ]
        log_odds = np.concatenate(
            [self.model().log_odds(features.features(bands, block, p_bin)) for block in blocks]
        ) + np.log(bands.bin_s / BIN_S)
        log_odds[~features.pickable(bands, trials)] = -np.inf
        times_s = np.arange(trials.start, trials.stop) * bands.stride / record.rate_hz
        clipped_s = np.inf
        if p_bin is not None and record.clipped is not None:
            after_p = np.flatnonzero(record.clipped[p_bin * bands.stride :]) + p_bin * bands.stride
            clipped_s = after_p[0] / record.rate_hz if len(after_p) else np.inf
        return Odds(self, times_s, log_odds, bands, rows, record.rate_hz, clipped_s)

    def pick(self, record: Record, search: Search) -> Onset | None:
        odds = self.odds(record, search)
        return odds.choose(search) if odds else None

    def curves(self, record: Record, search: Search) -> dict[str, Floats]:
        if (odds := self.odds(record, search)) is None:
            return {}
        times_s = np.arange(record.size) / record.rate_hz
        curves = {"log odds": np.maximum(odds.log_odds, -20), "probability": odds.weighed(search)}
        return {
            name: np.interp(times_s, odds.times_s, values, left=np.nan, right=np.nan)
            for name, values in curves.items()
        }


class EnsembleP(Ensemble):
    """Onset measures in five bands, weighed by a fitted model and by the predicted time."""

    phase: ClassVar[str] = "P"
    tolerance_s: ClassVar[float] = 0.08


class EnsembleS(Ensemble):
    """As for P, with the motion along and across the P wave's, and the level of its coda."""

    phase: ClassVar[str] = "S"
    tolerance_s: ClassVar[float] = 0.16
