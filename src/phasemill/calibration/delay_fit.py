"""Station delays and hypocentres, each fitted in turn with the other held (Frohlich, 1979)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from phasemill.calibration.delays import centred, station_delays
from phasemill.calibration.replay import Catalog
from phasemill.core.tables import (
    PICKS,
    Row,
    conform,
    site_of,
)
from phasemill.core.velocity import Delays
from phasemill.locate.geometry import EventGeometry, TravelTimeModel

# More rounds hardly lower the residuals, and let all depths drift against all S delays.
ROUNDS = 3
FEWEST_TO_RELOCATE = 6  # four picks fit any hypocentre and leave no residual


def fit_delays(model: TravelTimeModel, catalog: Catalog, relocate: bool) -> Delays:
    """The first round holds the given hypocentres, so delays start out in agreement with them."""
    picks = {key: rows.to_dict("records") for key, rows in catalog.picks.groupby("event_id")}
    events = catalog.events.dropna(subset=["latitude", "longitude"]).to_dict("records")
    items = [(event, picks[event["event_id"]]) for event in events if event["event_id"] in picks]
    delays: Delays = {}
    for number in range(ROUNDS if relocate else 1):
        model = replace(model, delays=delays)
        rows = [row for item in items for row in _residuals(model, *item, relocate, number > 0)]
        residuals = conform(pd.DataFrame(rows), PICKS)
        delays = station_delays(centred(residuals) if relocate else residuals)
    return {key: round(delay_s, 4) for key, delay_s in delays.items()}


def _residuals(
    model: TravelTimeModel, event: Row, picks: list[Row], free_time: bool, free_place: bool
) -> list[Row]:
    """The picks with what their residuals would be if their own station had no delay."""
    geometry = EventGeometry(model, event, sorted({site_of(pick) for pick in picks}), picks)
    picks = geometry.placed(picks)
    if len(picks) < (FEWEST_TO_RELOCATE if free_time else 1):
        return []
    sites, is_s, time_s, _ = geometry.columns(picks)
    residual_s = time_s - geometry.forward(geometry.start, sites, is_s)[0]
    if free_place and (problem := geometry.problem(picks, trust_start=False)):
        residual_s = problem.solve().residual_s
    elif free_time:
        residual_s -= np.nanmedian(residual_s)
    residual_s = residual_s + geometry.delays_s[is_s, sites]
    return [{**pick, "residual_s": s} for pick, s in zip(picks, residual_s, strict=True)]
