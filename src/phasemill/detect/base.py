"""What every network detector takes and gives."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from phasemill.core.record import Floats
from phasemill.core.settings import Settings
from phasemill.detect.grid import Cell, Grid
from phasemill.detect.settings import DetectSettings
from phasemill.detect.triggers.base import Energy, Triggers


@dataclass(frozen=True)
class NetworkTriggers:
    """A day of the network. Stations go by number, and times are seconds from the first bin."""

    triggers: Sequence[Triggers]
    """Their strengths are multiples of the threshold."""
    spans_s: Sequence[Floats]
    """For each station, the start and end of each stretch with data."""
    energy: Callable[[int], Energy]
    """Reads one station's band energies."""
    grid: Grid | None
    """None only for `coincidence`, when the stations have no coordinates."""


class Candidate(NamedTuple):
    time_s: float
    """The origin, or the first trigger if there is no cell."""
    cell: Cell | None
    score: float


class Detector(Settings):
    """A method, with the settings that `detect.options` gives it."""

    @abstractmethod
    def find(self, network: NetworkTriggers, settings: DetectSettings) -> list[Candidate]:
        """An event may depend on the 300 s about it and no more, so that days agree."""
