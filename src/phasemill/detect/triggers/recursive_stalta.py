"""The recursive STA/LTA trigger, as defined by Withers and others (1998)."""

from __future__ import annotations

from phasemill.core.record import Floats
from phasemill.detect.triggers.ratios import RatioTrigger
from phasemill.dsp.stalta import recursive_sta_lta


class RecursiveStaLta(RatioTrigger):
    """STA/LTA with averages that forget exponentially (Withers and others, 1998).

    It is smoother than the classic ratio, and slower to recover after a large event.
    """

    def onsets(
        self, energy: Floats, n_sta: int, n_lta: int, threshold: float
    ) -> list[tuple[float, float]]:
        return self.crossings(recursive_sta_lta(energy, n_sta, n_lta), threshold)
