"""Which events are correlated: each with its nearest neighbours of the same or an earlier day."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from phasemill.core.record import Floats

EARTH_RADIUS_KM = 6371.0


def nearest_pairs(
    today: pd.DataFrame, earlier: Iterable[pd.DataFrame], count: int, max_separation_km: float
) -> pd.DataFrame:
    """The row of an `event` in `today`, and the `day` and row (`other`) of its neighbour.

    Day 0 is today, and the earlier days follow in the order given. They are seen one at a time,
    and only the best `count` neighbours so far are kept. No pair is listed twice.
    """
    here = _points_km(today)
    separations_km = np.full((len(here), count), np.inf)
    days, others = np.zeros((2, len(here), count), int)
    for day, events in enumerate(chain([today], earlier)):
        if events.empty:
            continue
        ranks = np.arange(1, count + 2)  # one more, since today an event finds itself
        found_km, rows = KDTree(_points_km(events)).query(
            here, ranks, distance_upper_bound=max_separation_km
        )
        if day == 0:
            found_km[rows == np.arange(len(here))[:, None]] = np.inf
        found_km = np.hstack([separations_km, found_km])
        best = np.argsort(found_km, axis=1, kind="stable")[:, :count]
        separations_km, days, others = (
            np.take_along_axis(values, best, axis=1)
            for values in (
                found_km,
                np.hstack([days, np.full(rows.shape, day)]),
                np.hstack([others, rows]),
            )
        )
    event, rank = np.nonzero(np.isfinite(separations_km))
    day_of, other = days[event, rank], others[event, rank]
    swapped = (day_of == 0) & (other > event)  # within a day too, the later event comes first
    event, other = np.where(swapped, other, event), np.where(swapped, event, other)
    pairs = pd.DataFrame({"day": day_of, "event": event, "other": other})
    return pairs.drop_duplicates().sort_values(list(pairs), ignore_index=True)


def _points_km(events: pd.DataFrame) -> Floats:
    """Cartesian coordinates on a sphere, so that no meridian or pole is special."""
    latitude, longitude = np.radians(events[["latitude", "longitude"]].to_numpy(float).T)
    radius_km = EARTH_RADIUS_KM - events.depth_km.to_numpy(float)
    across = np.cos(latitude)
    directions = [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    return radius_km[:, None] * np.column_stack(directions)
