"""The envelope of a trace."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats


def envelope(x: Floats) -> Floats:
    """sqrt(x^2 + H(x)^2), where H is the Hilbert transform. The trace must have no gap."""
    hilbert = np.fft.irfft(-1j * np.fft.rfft(x), len(x))
    return np.hypot(x, hilbert)
