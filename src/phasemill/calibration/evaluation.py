"""Results against reference picks.

The matrix of reference class against automatic class follows Di Stefano and others (2006), as
section 16.6.1 of Küperkoch, Meier and Diehl (2011) describes it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import pandas as pd

from phasemill.calibration.pairing import (
    MAX_DISTANCE_KM,
    MAX_TIME_S,
    epicentre_km,
    join_picks,
    match_events,
    matched_ids,
)

HIT_LIMITS_S = (0.1, 0.2, 0.5)
OUTLIER_S = 0.5
COLUMNS = ("0", "1", "2", "3", "unused", "missed")
"""The automatic classes. An unused pick was rejected, or is of class 4."""


class Evaluation(NamedTuple):
    figures: dict[str, Any]
    """By "events", "P" and "S", as far as the reference allows. NaN where there is no figure."""
    pairs: pd.DataFrame
    """A row for each usable reference pick, whose columns are suffixed `_ref`.

    Beside them are the columns of the result's usable pick, missing if there is none, and
    `error_s`, which is positive where the result is late.
    """


def usable(picks: pd.DataFrame) -> pd.DataFrame:
    return picks[~_unused(picks)]


def _unused(picks: pd.DataFrame) -> pd.Series:
    return (picks.rejected != "") | (picks.weight >= 4)


def evaluate(
    reference_picks: pd.DataFrame,
    picks: pd.DataFrame,
    reference_events: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
    max_time_s: float = MAX_TIME_S,
    max_distance_km: float = MAX_DISTANCE_KM,
) -> Evaluation:
    tables = reference_picks, picks, reference_events, events
    matches = match_events(*tables, max_time_s, max_distance_km)
    figures = {}
    if reference_events is not None and events is not None and len(reference_events):
        figures["events"] = event_figures(reference_events, events, matches)
    pairs = join_picks(usable(reference_picks), usable(picks), matches, max_time_s)
    graded = _usable_first(reference_picks[reference_picks.rejected == ""])
    everything = join_picks(graded, _usable_first(picks), matches, max_time_s)
    for phase, rows in pairs.groupby("phase_ref"):
        classes = class_matrix(everything[everything.phase_ref == phase])
        figures[phase] = pick_figures(rows) | classes
    return Evaluation(figures, pairs)


def event_figures(
    reference: pd.DataFrame, events: pd.DataFrame, matches: dict[str, str]
) -> dict[str, float]:
    """Recall, and the median size of the differences."""
    wanted = reference.add_suffix("_ref").assign(event_id=matched_ids(reference, matches))
    pairs = wanted.merge(events, on="event_id")
    located = pairs.dropna(subset=["latitude", "latitude_ref"])
    return {
        "reference": len(reference),
        "found": len(events),
        "recall": len(pairs) / len(reference),
        "epicentre_km": _median(epicentre_km(located)),
        "depth_km": _median((located.depth_km - located.depth_km_ref).abs()),
        "time_s": _median((located.time - located.time_ref).abs()),
        "magnitude": _median((pairs.magnitude - pairs.magnitude_ref).abs()),
    }


def pick_figures(pairs: pd.DataFrame) -> dict[str, float]:
    """Hit rates are shares of all reference picks; the other figures are of the paired ones."""
    paired = pairs.dropna(subset="error_s")
    size = paired.error_s.abs().round(4)  # so that exactly 0.1 s is a hit
    best = paired.weight <= 1
    bounded = paired.dropna(subset=["earliest", "latest"])
    stated = paired[paired.polarity_ref != ""]
    both = stated[stated.polarity != ""]
    return {
        "reference": len(pairs),
        "paired": len(paired),
        **{f"hit_{limit}": int((size <= limit).sum()) / len(pairs) for limit in HIT_LIMITS_S},
        "outliers": (size > OUTLIER_S).mean(),
        "bias_s": _median(paired.error_s),
        "scatter_s": 1.4826 * _median((paired.error_s - _median(paired.error_s)).abs()),
        "best_share": best.mean(),
        "best_outliers": (size[best] > OUTLIER_S).mean(),
        "covered": bounded.time_ref.between(bounded.earliest, bounded.latest).mean(),
        "width_s": _median(bounded.latest - bounded.earliest),
        "polarity": (both.polarity == both.polarity_ref).mean(),
        "polarity_given": (stated.polarity != "").mean(),
    }


def class_matrix(pairs: pd.DataFrame) -> dict[str, Any]:
    """The count and RMS error for each reference class and automatic class, and two verdicts.

    `kept_best` is the share of reference classes 0-1 that are in 0-1 again, and should be high.
    `upgraded` is the share of reference classes 3-4 that are in 0-1, and should be near zero.
    """
    column = pairs.weight.fillna(0).astype(int).astype(str)
    column = column.mask(_unused(pairs), "unused")
    column = column.mask(pairs.time.isna(), "missed")
    matrix = {
        str(weight): {name: _cell(rows.error_s[column[rows.index] == name]) for name in COLUMNS}
        for weight, rows in pairs.groupby("weight_ref")
    }
    top = column.isin(["0", "1"])
    return {
        "kept_best": top[pairs.weight_ref <= 1].mean(),
        "upgraded": top[pairs.weight_ref >= 3].mean(),
        "classes": matrix,
    }


def _cell(errors_s: pd.Series) -> dict[str, float]:
    return {"count": len(errors_s), "rms_s": math.sqrt((errors_s**2).mean())}


def _usable_first(picks: pd.DataFrame) -> pd.DataFrame:
    return picks.iloc[_unused(picks).to_numpy().argsort(kind="stable")]


def _median(values: pd.Series) -> float:
    return float(values.median()) if values.notna().any() else math.nan
