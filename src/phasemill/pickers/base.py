"""What every picker takes and gives."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from phasemill.core.record import Floats, Record
from phasemill.core.settings import Settings


@dataclass(frozen=True)
class Search:
    """Where to look, in seconds from the record's start. The default is the whole record."""

    start_s: float = 0.0
    end_s: float = math.inf
    expected_s: float | None = None
    """The predicted arrival, if there is a location."""
    sigma_s: float = 1.0
    """The scatter of true arrivals about `expected_s`."""
    p_s: float | None = None
    """For S pickers: the P pick, or failing that the predicted P."""
    back_azimuth_deg: float | None = None
    detected: bool = False
    """Whether the network has shown that there was an event, so that a fainter onset will do."""


def log_closeness(times_s: Floats, search: Search) -> Floats:
    """The log likelihood of arrivals at some times: 0 at the predicted one, -inf outside a search.

    It is Student's t with four degrees of freedom, since a model's errors have long tails.
    """
    inside = (times_s >= search.start_s) & (times_s <= search.end_s)
    sigmas = 0.0 if search.expected_s is None else (times_s - search.expected_s) / search.sigma_s
    return np.where(inside, -2.5 * np.log1p(sigmas**2 / 4), -np.inf)


@dataclass(frozen=True)
class Onset:
    """A pick, in seconds from the record's start."""

    time_s: float
    earliest_s: float
    latest_s: float
    row: int = 0
    """The record's row that shows it best."""
    probability: float = math.nan
    """That this is the phase sought, from pickers that can tell."""
    weight: int = 0
    """The best quality class that the method's own grading allows."""


@dataclass(frozen=True)
class Evidence:
    """What a picker makes of one record, kept so that a better prediction can choose again."""

    picker: Picker
    record: Record

    def choose(self, search: Search, earlier: Onset | None = None) -> Onset | None:
        """The onset for a search. An earlier one stands if the prediction agrees with it."""
        if earlier and abs(earlier.time_s - (search.expected_s or math.nan)) < search.sigma_s:
            return earlier
        return self.picker.pick(self.record, search)


class Picker(Settings):
    """A method and its settings."""

    @abstractmethod
    def pick(self, record: Record, search: Search) -> Onset | None:
        """The onset within the search window of an unfiltered record, or None."""

    def _evidence(self, record: Record, search: Search) -> Evidence:
        """For the guided search. A picker that can weigh its work again overrides this."""
        return Evidence(self, record)

    def _evidences(self, searches: Sequence[tuple[Record, Search]]) -> list[Evidence]:
        """The evidence of several stations, in their order. A picker that gains by working on
        them together overrides this."""
        return [self._evidence(record, search) for record, search in searches]

    def _pinned(self, folders: Sequence[Path]) -> Self:
        """With any file that it needs found in `folders`, and the file's digest as a setting."""
        return self

    def curves(self, record: Record, search: Search) -> dict[str, Floats]:
        """The functions behind the decision, one value per sample, for plots."""
        return {}

    def margins_s(self) -> tuple[float, float]:
        """The data wanted before and after the search window (for S: before the P)."""
        return 10.0, 3.0
