"""The columns of the tables that pass between stages.

Times are float64 seconds since 1970 (UTC). Missing text is "" and a missing number is NaN.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from phasemill.core.record import Site

Schema = Mapping[str, type]
Row = Mapping[str, Any]
"""One row of a table, to be read only."""
Tables = dict[str, pd.DataFrame]

TIME_COLUMNS = ("time", "earliest", "latest", "start", "end")

EVENTS: Schema = {
    "event_id": str,
    "time": float,
    "latitude": float,
    "longitude": float,
    "depth_km": float,
    "magnitude": float,
    "horizontal_error_km": float,
    "depth_error_km": float,
    "time_error_s": float,
    "rms_s": float,
    "gap_deg": float,
    "n_stations": int,
    "n_p": int,
    "n_s": int,
    "n_magnitudes": int,
    "score": float,
    "origin": str,  # located, catalog (too few picks to relocate) or unlocated
    "flags": str,  # space-separated warnings, such as no_moveout
    "rejected": str,  # the test that a candidate event failed
    "horizontal_error_minor_km": float,  # the short half-axis of the error ellipse
    "horizontal_error_azimuth_deg": float,  # of its long axis, east of north, from 0 to 180
    "vp_scale": float,  # the factor on the model's speeds that suits this event best
    "vp_vs_scale": float,  # likewise for its Vp/Vs
}

PICKS: Schema = {
    "event_id": str,
    "network": str,
    "station": str,
    "location": str,
    "channel": str,
    "phase": str,  # P or S
    "time": float,
    "earliest": float,
    "latest": float,
    "weight": int,
    "polarity": str,
    "snr": float,
    "picker": str,
    "residual_s": float,
    "rejected": str,
    "phase_name": str,  # Pg, Pn, Sg, Sn, or P or S where the model cannot say
    "flags": str,  # space-separated warnings, such as later_phase
    "probability": float,
    "distance_km": float,
    "azimuth_deg": float,
    "takeoff_deg": float,
}

# Further columns of the picks, if a study asks for them. quality/measures.py defines them.
MEASURES: Schema = dict.fromkeys(
    ("signal_length_s", "signal_share", "cf_slope_per_s", "aic_width_s", "vertical_share"), float
)

# What was set aside, and why. `source` is a file's path below the archive, or a channel.
PROBLEMS: Schema = {
    "source": str,
    "network": str,
    "station": str,
    "kind": str,
    "start": float,
    "end": float,
    "detail": str,
}

# The stations at which each event's P was sought, whether or not it was found.
SEARCHED_STATIONS: Schema = {"event_id": str, "network": str, "station": str}

# The spans in which a station has usable data.
COVERAGE: Schema = {"network": str, "station": str, "start": float, "end": float}

_BLANK = {type(v): pd.Series([v], dtype=type(v)).array for v in ("", float("nan"), 0)}
"""By type: an array of one missing value."""


def conform(rows: pd.DataFrame | Iterable[Mapping[str, Any]], schema: Schema) -> pd.DataFrame:
    """A table with exactly the schema's columns and types; absent values become missing."""
    table = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(rows)
    return pd.DataFrame({name: _column(table, name, kind) for name, kind in schema.items()})


def _column(table: pd.DataFrame, name: str, kind: type) -> Any:
    """Most columns need no converting, which would be most of the cost of a day with one event."""
    blank = _BLANK[kind]
    if name not in table or not len(table):
        return blank.repeat(len(table))
    column = table[name]
    typed = column.array.dtype == blank.dtype and column.dtype != object
    if typed and not (kind is str and column.array.isna().any()):
        return column.array
    return (column.astype(object) if kind is str else column).fillna(blank[0]).astype(kind).array


def conform_picks(rows: pd.DataFrame | Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """A table of PICKS that keeps the MEASURES, if the rows have them."""
    table = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(rows)
    return conform(table, {**PICKS, **{n: kind for n, kind in MEASURES.items() if n in table}})


def by_event(events: pd.DataFrame, table: pd.DataFrame) -> list[tuple[Row, list[Row]]]:
    """Each event with its rows of another table. A row's `index` is its label there."""
    rows: dict[str, list[Row]] = {event_id: [] for event_id in events.event_id}
    for row in table.reset_index(names="index").to_dict("records"):
        rows.setdefault(row["event_id"], []).append(row)
    return [(event, rows[event["event_id"]]) for event in events.to_dict("records")]


def site_of(pick: Row) -> Site:
    return Site(pick["network"], pick["station"])


def accepted(picks: list[Row]) -> list[Row]:
    return [pick for pick in picks if not pick["rejected"] and pick["weight"] < 4]


def is_manual(pick: Row) -> bool:
    """A pick that a user has set stands whatever the tests say."""
    return bool(pick["picker"] == "manual")
