"""The events, stations and corrections, packed for the page's scripts."""

from __future__ import annotations

from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from phasemill.catalog.corrections import Correction
from phasemill.core.record import Site
from phasemill.report.flags import MEANINGS
from phasemill.report.summary import by_size, review_order
from phasemill.textio.sheet import FORMULA
from phasemill.textio.times import iso

MOST_EVENTS = 120_000
KEPT_FOR_REVIEW = 2000
MEASURES = (
    *("latitude", "longitude", "depth_km", "magnitude", "depth_error_km", "rms_s", "gap_deg"),
    *("horizontal_error_km", "horizontal_error_minor_km", "horizontal_error_azimuth_deg"),
)


def packed(numbers: ArrayLike, kind: str) -> str:
    """Base64 of little-endian numbers, which a browser reads as a typed array."""
    return b64encode(np.asarray(numbers).astype(f"<{kind}").tobytes()).decode()


def _shown(events: pd.DataFrame) -> pd.DataFrame:
    """The largest first. Of too many, the smallest are left out unless they are doubtful."""
    order = by_size(events)
    if len(events) > MOST_EVENTS:
        kept = review_order(events)[:KEPT_FOR_REVIEW].append(order).unique()[:MOST_EVENTS]
        order = order[order.isin(kept)]
    return events.loc[order]


def catalogue(
    events: pd.DataFrame, stations: pd.DataFrame, period: tuple[float, float]
) -> dict[str, Any]:
    shown = _shown(events)
    # An origin other than "located" is filtered like a flag.
    codes, flag_sets = pd.factorize(shown["flags"] + " " + shown.origin.replace("located", ""))
    return {
        "total": len(events),
        "ids": shown.event_id.tolist(),
        # Whole microseconds, so that a correction names an event exactly as events.csv does.
        "time_us": packed(np.rint(1e6 * shown.time), "f8"),
        "measures": {name: packed(shown[name], "f4") for name in MEASURES},
        "counts": {name: packed(shown[name], "u2") for name in ("n_p", "n_s")},
        "flag_set": packed(codes, "u2"),
        "flag_sets": [text.split() for text in flag_sets],
        "flag_meanings": MEANINGS,
        "stations": [
            {"name": str(Site(s.network, s.station)), "code": s.station}
            | {"latitude": s.latitude, "longitude": s.longitude}
            for s in stations.dropna(subset=["latitude", "longitude"]).itertuples()
        ],
        "period_ms": [1000 * time for time in period],
        "formula": FORMULA,
    }


def correction_cells(row: Correction) -> dict[str, str]:
    """As the page writes them, so that the table it saves keeps the study's earlier rows."""
    cells = row._asdict() | {"event_time": iso(row.event_time), "time": "", "weight": ""}
    if row.time is not None:
        cells |= {"time": iso(row.time), "weight": str(row.weight)}
    return cells
