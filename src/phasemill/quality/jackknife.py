"""The jackknife test: does a pick agree with the location that the other picks give?

Küperkoch et al. (2010) leave each pick out of a mean of P times. Leaving it out of the location
asks the same of a network whose stations lie at very different distances.
"""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats


def left_out_sigmas(residual_s: Floats, sigma_s: Floats, leverage: Floats) -> Floats:
    """Each pick's distance from the time predicted without it, in that difference's errors.

    Near the solution, leaving a pick out multiplies its residual by 1 / (1 - leverage), and the
    variance of that residual by the same, so nothing need be located again.
    """
    return np.abs(residual_s) / sigma_s / np.sqrt(np.maximum(1 - leverage, 1e-3))
