"""A coarse scan of every place where a source could be, to start the descents from."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.locate.receivers import Receivers

FARTHEST_KM = 1000.0
_AZIMUTHS = 12
_MOST_ARRIVALS = 12


def _growing(first: float, last: float, factor: float) -> Floats:
    count = max(int(np.log(last / first) / np.log(factor)) + 1, 1)
    return np.minimum(first * factor ** np.arange(count), last)


def promising_hypocentres(
    receivers: Receivers, time_s: Floats, sigma_s: Floats, depth_range_km: tuple[float, float]
) -> Floats:
    """The best trial at each depth and in each direction, so that no valley goes untried.

    Trials lie on rings about the first station to record. Like the depths, the rings grow apart
    with distance, as what a network can resolve does.
    """
    size_km, (top_km, bottom_km) = max(receivers.aperture_km, 0.01), depth_range_km
    radii_km = _growing(0.08 * size_km, FARTHEST_KM, 1.9)
    depths_km = top_km + _growing(min(0.06 * size_km, 3.0), max(bottom_km - top_km, 1e-3), 2.2)
    turns = (np.arange(_AZIMUTHS)[:, None] + np.arange(len(radii_km)) / 2) / _AZIMUTHS
    centre_km = receivers.places_km[np.argmin(time_s)]
    trials = np.empty((len(depths_km), *turns.shape, 3))
    trials[..., 0] = centre_km[0] + radii_km * np.sin(2 * np.pi * turns)
    trials[..., 1] = centre_km[1] + radii_km * np.cos(2 * np.pi * turns)
    trials[..., 2] = depths_km[:, None, None]
    shape, trials = trials.shape[:3], trials.reshape(-1, 3)

    spread = np.linspace(0, len(time_s) - 1, min(len(time_s), _MOST_ARRIVALS)).round().astype(int)
    some = np.argsort(time_s, kind="stable")[spread]
    residual_s = (time_s - receivers.delay_s)[some] - receivers.take(some).travel_s(trials)
    residual_s -= np.median(residual_s, axis=1, keepdims=True)
    misfit = (np.abs(residual_s) / sigma_s[some]).sum(axis=1)

    order = np.argsort(misfit, kind="stable")
    level = np.unravel_index(order, shape)[0]
    offsets_km = trials[order, :2] - centre_km[:2]
    sector = np.arctan2(*offsets_km.T) // (np.pi / 3)
    firsts = [np.unique(group, return_index=True)[1] for group in (level, sector)]
    return trials[order[np.unique(np.concatenate(firsts))]]
