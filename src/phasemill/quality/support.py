"""Whether an event's picks outweigh the nearer stations that had data and saw nothing."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats

# Log odds of an event against chance: for a sure pick that fits exactly, and for a missing one.
_FITTING, _MISSING = 3.0, -1.0
UNSTATED_PROBABILITY = 0.8  # of a pick whose picker gives none


def pick_odds(misfit: Floats, vagueness: Floats, probability: Floats) -> Floats:
    """`misfit` is in standard errors, and `vagueness` is that error over a near P's."""
    doubt = np.log(vagueness) - np.log(np.nan_to_num(probability, nan=UNSTATED_PROBABILITY))
    return np.maximum(_FITTING - doubt - 1.5 * np.log1p(misfit**2 / 2), _MISSING)


def support(distance_km: Floats, station: np.ndarray, odds: Floats) -> float:
    """The best total over stations taken nearest first. `station` numbers each pick's."""
    by_station = 2 * _MISSING + np.bincount(station, odds - _MISSING, len(distance_km))
    return float(np.cumsum(by_station[np.argsort(distance_km, kind="stable")]).max())
