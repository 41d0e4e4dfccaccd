"""Waveform correlation, after Withers, Aster and Young (1999): the local system, LWCEDS.

Each record becomes an STA/LTA envelope. Each distance has a master trace, with a pulse at the
time of each phase. A station's value is the dot product of the two, and an event is declared
where the mean over stations is high. A dot product with pulses equals smoothing the envelope by
the pulse and reading it at the travel times, which is how it is computed.

Departures. The masters hold the first P and S only, at each node's own times and not by distance
bin. The ratio is compressed to 0..1, so that one loud station cannot make an event.
"""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field

from phasemill.core.record import Floats
from phasemill.detect.stacking import StackingDetector
from phasemill.dsp.stalta import classic_sta_lta


class EnvelopeCorrelation(StackingDetector):
    """STA/LTA envelopes correlated with travel-time pulses (Withers and others, 1999)."""

    threshold: float = Field(0.3, gt=0, le=1)
    """The least correlation that makes an event."""

    def envelope(self, bands: Floats, n_short: int, n_long: int) -> Floats:
        """The logarithm of the clearest band's STA/LTA, as a share of the most that it can be."""
        ratios = np.fmax.reduce([classic_sta_lta(band, n_short, n_long) for band in bands])
        return np.log(np.maximum(ratios, 1)) / math.log(max(n_long / n_short, 2))

    def pulse(self, n_short: int) -> Floats:
        """A half sine of unit area that starts at the arrival and lasts as long as its STA."""
        shape = np.sin(np.pi * (np.arange(n_short) + 0.5) / n_short)
        return shape / shape.sum()

    def trace(self, bands: Floats, n_short: int, n_long: int) -> Floats:
        padded = np.append(self.envelope(bands, n_short, n_long), np.full(n_short, np.nan))
        return np.correlate(padded, self.pulse(n_short), "valid")[:-1]
