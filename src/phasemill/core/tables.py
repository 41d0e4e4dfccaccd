"""The columns of the tables that pass between stages.

Times are float64 seconds since 1970 (UTC). Missing text is "" and a missing number is NaN.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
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


def conform(rows: pd.DataFrame | Iterable[Row], schema: Schema) -> pd.DataFrame:
    """A table with exactly the schema's columns and types; absent values become missing."""
    if isinstance(rows, pd.DataFrame):
        columns = {name: _column(rows, name, kind) for name, kind in schema.items()}
        return pd.DataFrame(columns)
    rows = list(rows)
    columns = {name: _array([row.get(name) for row in rows], kind) for name, kind in schema.items()}
    return pd.DataFrame(columns, copy=False)


def _column(table: pd.DataFrame, name: str, kind: type) -> Any:
    """Most columns need no converting, which would be most of the cost of a day with one event."""
    blank = _BLANK[kind]
    if name not in table or not len(table):
        return blank.repeat(len(table))
    values = (column := table[name]).array
    typed = values.dtype == blank.dtype and column.dtype != object
    if typed and not (kind is str and values.isna().any()):
        return values
    return _array(column.tolist(), kind)


def _array(values: list[Any], kind: type) -> Any:
    blank = _BLANK[kind][0]
    values = [blank if v is None or v is pd.NA or v != v else v for v in values]
    if kind is str:
        return pd.array(list(map(str, values)), dtype=_BLANK[str].dtype)
    return np.array(values, dtype=kind)


def conform_picks(rows: pd.DataFrame | Iterable[Row]) -> pd.DataFrame:
    """A table of PICKS that keeps the MEASURES, if the rows have them."""
    rows = rows if isinstance(rows, pd.DataFrame) else list(rows)
    names = rows.columns if isinstance(rows, pd.DataFrame) else set().union(*rows)
    return conform(rows, picks_schema(names))


def picks_schema(names: Container[str]) -> Schema:
    """PICKS, and those of the MEASURES that are among some names."""
    return {**PICKS, **{name: kind for name, kind in MEASURES.items() if name in names}}


def rows_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    """As `to_dict("records")`, which takes milliseconds even for one row."""
    names = table.columns.tolist()
    return [dict(zip(names, row, strict=True)) for row in table.to_numpy(object).tolist()]


def by_event(events: pd.DataFrame, table: pd.DataFrame) -> list[tuple[Row, list[Row]]]:
    """Each event with its rows of another table. A row's `index` is its label there."""
    labelled = zip(table.index.tolist(), rows_of(table), strict=True)
    return with_own_rows(rows_of(events), (row | {"index": index} for index, row in labelled))


def with_own_rows(events: Sequence[Row], rows: Iterable[Row]) -> list[tuple[Row, list[Row]]]:
    own: dict[str, list[Row]] = {event["event_id"]: [] for event in events}
    for row in rows:
        own.setdefault(row["event_id"], []).append(row)
    return [(event, own[event["event_id"]]) for event in events]


def site_of(pick: Row) -> Site:
    return Site(pick["network"], pick["station"])


def accepted(picks: list[Row]) -> list[Row]:
    return [pick for pick in picks if not pick["rejected"] and pick["weight"] < 4]


def is_manual(pick: Row) -> bool:
    """A pick that a user has set stands whatever the tests say."""
    return bool(pick["picker"] == "manual")
