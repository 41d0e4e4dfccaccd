"""Warnings on a location: each says why its stated errors may not tell the whole story."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phasemill.core.record import Floats
from phasemill.core.tables import Row, accepted
from phasemill.locate.geometry import MIN_PLAIN_PROBABILITY
from phasemill.locate.hypocentre import LocationProblem, Solution
from phasemill.locate.posterior import Posterior
from phasemill.locate.receivers import DEPTH
from phasemill.locate.settings import LocateSettings

OUTLIER_TESTS = ("residual", "jackknife", "wadati")
_POOR_SCALE = 2.0
_MOST_OUTLIERS = 1 / 3
_FEWEST_PLAIN_PICKS = 6  # two more than a hypocentre uses up


def location_flags(
    problem: LocationProblem,
    solution: Solution,
    posterior: Posterior,
    picks: list[Row],
    network_km: Floats,
    settings: LocateSettings,
) -> list[str]:
    """`picks` include the rejected ones, and `network_km` holds the places of all stations."""
    depth_km, depths = solution.source[DEPTH], problem.depths
    below_km = max(depth_km - depths.ground_km, 0)
    outliers = sum(pick["rejected"] in OUTLIER_TESTS for pick in picks)
    plain = [not pick["probability"] < MIN_PLAIN_PROBABILITY for pick in accepted(picks)]
    nearest_km = np.hypot(*(network_km[:, :DEPTH] - solution.source[:DEPTH]).T).min()
    tests = {
        "depth_at_bound": np.abs(np.subtract(depths, depth_km)).min() < 1e-4,
        "depth_unresolved": np.sqrt(posterior.covariance(solution.source)[DEPTH, DEPTH])
        > max(below_km / 3, settings.usual_depth_km / 4),
        "above_ground": depth_km < depths.ground_km - 1e-4,
        "poor_fit": problem.own_scale(problem.solution_at(solution.source)) > _POOR_SCALE
        or outliers > _MOST_OUTLIERS * (outliers + len(problem.time_s)),
        "doubtful_picks": not all(plain) and sum(plain) < _FEWEST_PLAIN_PICKS,
        "second_solution": posterior.has_second_solution() or _in_line(problem.receivers.places_km),
        "outside_network": nearest_km > np.hypot(*np.ptp(network_km[:, :DEPTH], axis=0)) / 2,
    }
    return [flag for flag, raised in tests.items() if raised]


def _in_line(places_km: Floats) -> bool:
    """Stations in a line cannot tell an event from its mirror image."""
    length_km, width_km = np.linalg.svd((places_km - places_km.mean(axis=0))[:, :DEPTH])[1]
    return bool(width_km < 0.02 * length_km)


def lacks_moveout(picks: Sequence[Row]) -> bool:
    """Whether one instant fits the P times as well as the hypocentre, or within their errors."""
    rows = [
        (p["time"], p["residual_s"], p["latest"] - p["earliest"])
        for p in picks
        if p["phase"] == "P"
    ]
    if len(rows) < 3:
        return False
    time, residual_s, width_s = np.array(rows).T
    return bool(time.std() <= np.fmax(residual_s.std(), np.median(width_s) / 4))
