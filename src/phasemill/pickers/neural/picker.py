"""A model of SeisBench (Woollam and others, 2022), read only where an arrival is sought.

The model sees the waveform alone. The peaks of its probability are the candidates, and the
predicted time weighs their odds, so a faint peak at the right time can beat a high one far from it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from phasemill.core.errors import InputError
from phasemill.core.record import Floats, Record
from phasemill.pickers.base import Evidence, Onset, Picker, Search, log_closeness
from phasemill.pickers.candidates import peaks
from phasemill.pickers.neural.network import Curve, Network, find_weights, load_network

# In samples of the model: two peaks this close are one onset, and an S is at least this late.
_PEAK_SAMPLES, _SOONEST_S_SAMPLES = 25, 12
# The interval is where the probability stays above this share of its peak. Models are taught bell
# curves of a fixed width, so a lower share would give the width of that bell and not the error.
# On Ridgecrest, with PhaseNet, these intervals hold four fifths of the network's picks.
_INTERVAL_SHARES = {"P": 0.92, "S": 0.85}
# What is read before and after the middle of a search, in windows of the model. SeisBench then
# averages two overlapping windows, which on Ridgecrest times onsets better than one.
_BEFORE, _AFTER = 0.8, 0.6


@lru_cache(maxsize=4)
def _network(model: str, weights: str, checksum: str, phase: str) -> Network:
    network = load_network(model, find_weights(weights, [Path()]), phase)
    if checksum and network.checksum() != checksum:
        raise InputError(f"the weights {weights} have changed since the run was planned")
    return network


@dataclass(frozen=True)
class _CurveEvidence(Evidence):
    picker: SeisBench
    rows: list[int]
    curve: Curve | None

    def choose(self, search: Search, earlier: Onset | None = None) -> Onset | None:
        return (
            self.picker.choose(self.record, self.rows, self.curve, search) if self.curve else None
        )


class SeisBench(Picker):
    phase: ClassVar[str]

    model: str = "PhaseNet"
    """The name of a class in `seisbench.models`, such as PhaseNet or EQTransformer."""
    weights: str = ""
    """The name of weights on SeisBench's hub, such as `instance`, or the path of a .pt file that
    has its .json file beside it. It must be given."""
    checksum: str = ""
    """A digest of the weights' content, which a run fills in and records. If it is given, other
    weights are refused."""
    min_probability: float = Field(0.1, gt=0, lt=1)
    """A less likely onset is not picked. Near a predicted time, the model's own probability may be
    lower than this."""
    trust_s: float = Field(5.0, gt=0)
    """The weight of a predicted time. The odds of a peak at that time are multiplied by `trust_s`
    divided by the prediction's standard error."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"trust_s": 1.25},
        "regional": {"trust_s": 8.0},
        "teleseismic": {"trust_s": 30.0},
    }

    def _pinned(self, folders: Sequence[Path]) -> Self:
        """With the weights found and their checksum filled in, so that a stage's key holds it."""
        weights = find_weights(self._named_weights(), folders)
        checksum = load_network(self.model, weights, self.phase).checksum()
        if self.checksum not in ("", checksum):
            raise InputError(
                f"the weights {weights} have the checksum {checksum}, not {self.checksum}"
            )
        return self.model_copy(update={"weights": weights, "checksum": checksum})

    def _named_weights(self) -> str:
        if not self.weights.strip():
            raise InputError("the picker seisbench needs the option weights: a hub name or a path")
        return self.weights

    @property
    def network(self) -> Network:
        return _network(self.model, self._named_weights(), self.checksum, self.phase)

    def margins_s(self) -> tuple[float, float]:
        return _BEFORE * self.network.window_s, _AFTER * self.network.window_s

    def samples(self, record: Record, search: Search, rows: list[int]) -> tuple[Floats, float]:
        """What the model reads, and when that begins. Missing samples are mirrored from the rest.

        Zeros in their place would end in a step, which a model takes for an onset.
        """
        first, last = _span(record, search)
        before, after = (round(margin_s * record.rate_hz) for margin_s in self.margins_s())
        middle = (first + last) // 2
        edge = round(self.network.edge_s * record.rate_hz)
        start = min(middle - before, first - edge)
        size = max(middle + after, last + edge) - start
        gaps = np.flatnonzero(~np.isfinite(record.data[rows]).all(axis=0))
        low = max(start, int(gaps[gaps < first].max(initial=-1)) + 1)
        high = min(start + size, int(gaps[gaps >= last].min(initial=record.size)))
        known = record.data[rows, low:high]
        data = np.zeros((3, size))
        padding = (0, 0), (low - start, start + size - high)
        data[rows] = np.pad(known - known.mean(axis=1, keepdims=True), padding, mode="reflect")
        return data, start / record.rate_hz

    def _evidences(self, searches: Sequence[tuple[Record, Search]]) -> list[Evidence]:
        rows = [_usable_rows(*item) for item in searches]
        read = {i: self.samples(*item, rows[i]) for i, item in enumerate(searches) if rows[i]}
        windows = [(data, searches[i][0].rate_hz) for i, (data, _) in read.items()]
        curves = {
            i: curve._replace(times_s=read[i][1] + curve.times_s)
            for i, curve in zip(read, self.network.curves(windows, self.phase), strict=True)
            if curve
        }
        return [
            _CurveEvidence(self, record, rows[i], curves.get(i))
            for i, (record, _) in enumerate(searches)
        ]

    def _evidence(self, record: Record, search: Search) -> Evidence:
        return self._evidences([(record, search)])[0]

    def pick(self, record: Record, search: Search) -> Onset | None:
        return self._evidence(record, search).choose(search)

    def choose(self, record: Record, rows: list[int], curve: Curve, search: Search) -> Onset | None:
        times_s, probability, sample_s = curve
        reach = np.searchsorted(times_s, times_s[0] + _PEAK_SAMPLES * sample_s)
        tops = peaks(probability, int(reach))
        height = np.clip(probability[tops], 1e-9, 1 - 1e-6)
        odds = height / (1 - height) * np.exp(log_closeness(times_s[tops], search))
        if search.expected_s is not None:
            odds *= self.trust_s / search.sigma_s
        odds[(times_s[tops] < 0) | (times_s[tops] >= record.duration_s)] = 0
        if self.phase == "S" and search.p_s is not None:
            odds[times_s[tops] < search.p_s + _SOONEST_S_SAMPLES * sample_s] = 0
        if not odds.any():
            return None
        # Rivals share the probability, so a pick between two plain peaks gets a poor class.
        top, chance = int(tops[np.argmax(odds)]), float(odds.max() / (1 + odds.sum()))
        if odds.max() / (1 + odds.max()) < self.min_probability:
            return None
        low = np.flatnonzero(~(probability >= _INTERVAL_SHARES[self.phase] * probability[top]))
        first, last = low[low < top].max(initial=0), low[low > top].min(initial=len(times_s) - 1)
        time_s, earliest_s, latest_s = times_s[[top, first, last]].tolist()
        if (row := self.row(record, rows, search, time_s, latest_s)) is None:
            return None
        return Onset(time_s, earliest_s, latest_s, row, chance)

    def row(
        self, record: Record, rows: list[int], search: Search, time_s: float, latest_s: float
    ) -> int | None:
        """The vertical for P, and the livelier horizontal for S; None if an S is clipped."""
        if self.phase == "P":
            return rows[0]
        last = record.index(2 * latest_s - time_s) + 2
        if (
            record.clipped is not None
            and record.clipped[record.index(search.p_s or 0) : last].any()
        ):
            return None
        motion = np.nansum(np.diff(record.data[:, record.index(time_s) : last]) ** 2, axis=1)
        return max(rows, key=lambda row: (row > 0, motion[row]))

    def curves(self, record: Record, search: Search) -> dict[str, Floats]:
        evidence = self._evidence(record, search)
        assert isinstance(evidence, _CurveEvidence)
        if evidence.curve is None:
            return {}
        times_s = np.arange(record.size) / record.rate_hz
        return {"probability": np.interp(times_s, *evidence.curve[:2], left=np.nan, right=np.nan)}


def _span(record: Record, search: Search) -> tuple[int, int]:
    return record.index(search.start_s), record.index(min(search.end_s, record.duration_s))


def _usable_rows(record: Record, search: Search) -> list[int]:
    """The rows that are alive and have no gap within the search: the onset may be in a gap."""
    searched = record.data[:, slice(*_span(record, search))]
    rows = record.rows if searched.shape[1] > 2 else []
    return [row for row in rows if np.isfinite(searched[row]).all() and np.ptp(searched[row]) > 0]


class SeisBenchP(SeisBench):
    """Any picking model of SeisBench, such as PhaseNet. It needs the `seisbench` extra."""

    phase: ClassVar[str] = "P"


class SeisBenchS(SeisBench):
    """Any picking model of SeisBench, such as PhaseNet. It needs the `seisbench` extra."""

    phase: ClassVar[str] = "S"
