"""The jackknife tests: does a pick agree with what the other picks say?

Küperkoch, Meier and Diehl (2011) leave each pick out of the variance of an event's P times. That
serves for events without a location. Leaving a pick out of the location asks the same of a network
whose stations lie at very different distances.
"""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats

FEWEST_TIMES = 4


def left_out_sigmas(residual_s: Floats, sigma_s: Floats, leverage: Floats) -> Floats:
    """Each pick's distance from the time predicted without it, in that difference's errors.

    Near the solution, leaving a pick out multiplies its residual by 1 / (1 - leverage), and the
    variance of that residual by the same, so nothing need be located again.
    """
    return np.abs(residual_s) / sigma_s / np.sqrt(np.maximum(1 - leverage, 1e-3))


def variance_sigmas(times_s: Floats, least_scatter_s: float) -> Floats:
    """How much each time adds to the variance of all, in standard deviations of the others.

    What time i adds is the jackknife's pseudovalue, n V(all) - (n - 1) V(all but i). The published
    test compares it with the mean pseudovalue, of which the outlier is itself a part, and so can
    reject nothing among six stations. Here it is compared with the variance of the other times.
    """
    count = len(times_s)
    if count < FEWEST_TIMES:
        return np.zeros(count)
    squares = (times_s - times_s.mean()) ** 2
    added = count / (count - 1) * squares
    of_others = (squares.sum() - added) / (count - 2)
    return np.sqrt(added / np.maximum(of_others, least_scatter_s**2))
