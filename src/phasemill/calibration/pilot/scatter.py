"""How far real times stray from a model's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd


class Scatter(NamedTuple):
    near_s: float
    """Of P at a near station; that of S is taken as twice this."""
    share: float
    """What it gains, as a share of the travel time."""


def fit_scatter(events: pd.DataFrame, picks: pd.DataFrame) -> Scatter:
    """The likeliest pair under Student's t, allowing for what the hypocentres have absorbed."""
    picks = picks.dropna(subset="residual_s")
    travel_s = (picks.time - picks.event_id.map(events.set_index("event_id").time)).to_numpy()
    freedom = max(len(picks) - 4 * picks.event_id.nunique(), 1)
    residual_s = picks.residual_s.to_numpy() * np.sqrt(len(picks) / freedom)
    near_s = np.geomspace(1e-3, 3, 36)[:, None, None]
    share = np.geomspace(1e-3, 0.1, 21)[:, None]
    sigma_s = np.hypot(near_s * np.where(picks.phase == "S", 2, 1), share * travel_s)
    cost = (np.log(sigma_s) + 2.5 * np.log1p((residual_s / sigma_s) ** 2 / 4)).sum(axis=2)
    i, j = np.unravel_index(np.argmin(cost), cost.shape)
    return Scatter(float(near_s.flat[i]), float(share.flat[j]))
