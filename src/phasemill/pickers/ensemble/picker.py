"""The default P and S pickers.

Every hundredth of a second is a trial onset. A small neural network turns the energy ratios about
it, in five bands and on both kinds of component, into odds. The predicted time, where there is one,
weighs those odds but is never shown to the model, so it cannot make an onset out of noise. A P with
no predicted time, as in a single record, is also judged by what precedes and follows it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from phasemill.core.record import Floats, Record
from phasemill.pickers.base import Evidence, Onset, Picker, Search
from phasemill.pickers.ensemble import features
from phasemill.pickers.ensemble.bands import BIN_S, LOWEST_RATE_HZ, live_rows, split_bands
from phasemill.pickers.ensemble.model import fitted
from phasemill.pickers.ensemble.odds import ONSET_REACH_S, Odds
from phasemill.pickers.ensemble.prominence import log_prominence
from phasemill.pickers.ensemble.scan import scan
from phasemill.pickers.ensemble.timing import aic_shift

_SOONEST_S_S = 0.12
_ONSET_S = 0.25  # the part of an S that must not be clipped
_MAIN_EVENT_POWER = 0.7  # with nothing predicted, the P of the largest event is the one sought
_MIN_PROBABILITY, _MIN_DETECTED_PROBABILITY = 0.3, 0.2
_MIN_UNGUIDED_P_PROBABILITY = 0.5  # nothing else says that there was an event
_EARLY_SHARE = 0.7  # of an unguided P's interval; the odds trail off too slowly before it
_S_POWER, _S_LOG_ODDS = 0.6, (-1.0, 6.0)  # many records end before the S, so none counts for little


@dataclass(frozen=True)
class _OddsEvidence(Evidence):
    picker: Ensemble
    odds: Odds | None

    def choose(self, search: Search, earlier: Onset | None = None) -> Onset | None:
        return self.picker.choose(self.record, self.odds, search) if self.odds else None


class Ensemble(Picker):
    phase: ClassVar[str]
    tolerance_s: ClassVar[float]
    """The pick is put where most probability lies within this of it."""
    trust_s: ClassVar[float]
    """A predicted time that is surer than this raises the odds about it."""

    time_scale: float = Field(1.0, ge=0.02, le=50)
    """Stretches all windows, and lowers all bands, by this factor."""
    min_probability: float | None = Field(None, gt=0, lt=1)
    """Less likely onsets are not picked. Unset, it is 0.3. It is 0.5 for a P with no predicted
    time, and 0.2 for a detected event, except for S on a vertical alone."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"time_scale": 0.25},
        "regional": {"time_scale": 1.6},
        "teleseismic": {"time_scale": 3.0},  # keeps the lowest band above the microseism
    }

    def margins_s(self) -> tuple[float, float]:
        return (features.CONTEXT_S * self.time_scale,) * 2

    def earliest_s(self, search: Search, time_scale: float) -> float | None:
        """Where the search begins; None if there can be none."""
        return search.start_s

    def least_probability(self, search: Search) -> float:
        usual = _MIN_DETECTED_PROBABILITY if search.detected else _MIN_PROBABILITY
        return self.min_probability or usual

    def prepare(self, record: Record, search: Search) -> features.Features | None:
        """What the model is shown; None if there is nothing to search."""
        time_scale = max(self.time_scale, LOWEST_RATE_HZ / record.rate_hz)
        if (start_s := self.earliest_s(search, time_scale)) is None:
            return None
        first, last = record.index(start_s), record.index(min(search.end_s, record.duration_s))
        rows = live_rows(record, first, last) if last - first > 2 else []
        if not rows:
            return None
        p_index = record.index(search.p_s or 0.0) if self.phase == "S" else None
        bands = split_bands(record, rows, time_scale, p_index)
        if search.expected_s is not None:
            # The odds rise ahead of a plain onset. If that lies just past the search, it must be
            # seen, or the rise would be picked.
            last = record.index(min(search.end_s + ONSET_REACH_S * time_scale, record.duration_s))
        trials = slice(first // bands.stride, last // bands.stride)
        p_bin = None if p_index is None else p_index // bands.stride
        return features.Features(bands, trials, p_bin) if trials.stop > trials.start else None

    def odds(self, record: Record, search: Search) -> Odds | None:
        if (shown := self.prepare(record, search)) is None:
            return None
        bands, trials = shown.bands, shown.trials
        log_odds = scan(fitted(self.phase), shown) + np.log(bands.bin_s / BIN_S)
        log_odds[~features.pickable(bands, trials)] = -np.inf
        times_s = np.arange(trials.start, trials.stop) * bands.stride / record.rate_hz
        if self.phase == "P" and search.expected_s is None:
            log_odds += _MAIN_EVENT_POWER * features.log_size(bands, shown.envelope, trials)
            best = int(log_odds.argmax())
            log_odds += log_prominence(bands, trials.start + best)
            log_odds += _support_from_s(record, times_s[best], self.time_scale)
        return Odds(times_s, log_odds, bands.bin_s, bands.time_scale, self.trust_s)

    def choose(self, record: Record, odds: Odds, search: Search) -> Onset | None:
        onset = odds.likeliest(search, self.tolerance_s)
        if self.phase == "S" and record.rows == [0]:  # on a vertical alone, a faint S is a guess
            search = replace(search, detected=False)
        if onset.probability < self.least_probability(search):
            return None
        first, last = (record.index(onset.time_s + s * odds.time_scale) for s in (0.0, _ONSET_S))
        rows = live_rows(record, first, last)
        if search.p_s is not None and self.phase == "S":
            if record.clipped is not None and record.clipped[record.index(search.p_s) : last].any():
                return None
            motion = np.square(np.diff(record.data[:, first:last])).sum(axis=1)
            rows.sort(key=lambda row: (not row, -motion[row]))
        return replace(onset, row=rows[0]) if rows else None

    def pick(self, record: Record, search: Search) -> Onset | None:
        return self._evidence(record, search).choose(search)

    def _evidence(self, record: Record, search: Search) -> Evidence:
        return _OddsEvidence(self, record, self.odds(record, search))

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
    tolerance_s: ClassVar[float] = 0.09
    trust_s: ClassVar[float] = 3.0

    def least_probability(self, search: Search) -> float:
        if search.expected_s is None:
            return self.min_probability or _MIN_UNGUIDED_P_PROBABILITY
        return super().least_probability(search)

    def choose(self, record: Record, odds: Odds, search: Search) -> Onset | None:
        onset = super().choose(record, odds, search)
        if onset is None:
            return None
        time_s = onset.time_s
        if record.rate_hz * self.time_scale < LOWEST_RATE_HZ:
            time_s += aic_shift(record.data[onset.row], record.index(time_s)) / record.rate_hz
            time_s = min(max(time_s, search.start_s), search.end_s)
        early_share = _EARLY_SHARE if search.expected_s is None else 1.0
        return replace(
            onset,
            time_s=time_s,
            earliest_s=time_s - early_share * (onset.time_s - onset.earliest_s),
            latest_s=time_s + onset.latest_s - onset.time_s,
        )


class EnsembleS(Ensemble):
    """As for P, with polarization, AR-AIC and the level of the P coda as further evidence."""

    phase: ClassVar[str] = "S"
    tolerance_s: ClassVar[float] = 0.2
    trust_s: ClassVar[float] = 1.8  # more would let noise pass for S

    min_lag_s: float = Field(0.0, ge=0)
    """The shortest time from P to an S that is not predicted."""

    presets: ClassVar[dict[str, dict[str, Any]]] = Ensemble.presets | {
        "teleseismic": {"time_scale": 6.0, "min_lag_s": 60.0}
    }

    def earliest_s(self, search: Search, time_scale: float) -> float | None:
        if search.p_s is None:
            return None
        lag_s = max(_SOONEST_S_S * time_scale, self.min_lag_s if search.expected_s is None else 0)
        return max(search.start_s, search.p_s + lag_s)


def _support_from_s(record: Record, p_s: float, time_scale: float) -> float:
    """What to add to the log odds of a P: a faint one is more credible if an S follows it."""
    odds = EnsembleS(time_scale=time_scale).odds(record, Search(p_s=p_s))
    return _S_POWER * float(np.clip(np.log(odds.of_onset.max()), *_S_LOG_ODDS)) if odds else 0.0
