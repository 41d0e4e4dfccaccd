"""What every trigger method takes and gives."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.core.settings import Settings
from phasemill.detect.settings import TriggerSettings


class Energy(NamedTuple):
    """One station's mean squares in short bins."""

    values: NDArray[np.float32]
    """By component (vertical, horizontal), band and bin; NaN where there is no data."""
    rate_hz: float
    bands_hz: Sequence[tuple[float, float]]


class Triggers(NamedTuple):
    """One station's onsets, in order of time."""

    time_s: Floats
    """From the start of the first bin."""
    strength: Floats
    """In the units of the threshold."""
    p_share: Floats
    """How much each looks like P (1) and not S (0); 0.5 where the method cannot tell."""


class TriggerMethod(Settings):
    """A method, with the settings that `trigger.options` gives it."""

    @abstractmethod
    def find(self, energy: Energy, settings: TriggerSettings) -> Triggers:
        """A trigger may depend on the 300 s about it and no more, so that days agree."""
