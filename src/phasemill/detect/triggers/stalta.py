"""The classic STA/LTA trigger, as defined by Withers and others (1998)."""

from __future__ import annotations

from phasemill.core.record import Floats
from phasemill.detect.triggers.ratios import RatioTrigger
from phasemill.dsp.stalta import classic_sta_lta


class ClassicStaLta(RatioTrigger):
    """Mean energy in a short window over that in a long one (Withers and others, 1998).

    Both windows end at the present, so the threshold must be below lta_s / sta_s.
    """

    def onsets(
        self, energy: Floats, n_sta: int, n_lta: int, threshold: float
    ) -> list[tuple[float, float]]:
        return self.crossings(classic_sta_lta(energy, n_sta, n_lta), threshold)
