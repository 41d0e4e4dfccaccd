"""Verdicts on detected events, once their picks are known."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from phasemill.core.record import Site
from phasemill.core.tables import Row, accepted, is_manual, site_of
from phasemill.locate.geometry import EventGeometry, TravelTimeModel
from phasemill.quality.settings import QualitySettings
from phasemill.quality.support import pick_odds, support

_MOST_LOST = 1 / 3  # an event that loses more of its picks than this is another's echo
_SHARP_SHARE = 0.35  # a time this much surer than the first prediction is worth the full odds


def picks_of_other_events(items: list[tuple[Row, list[Row]]], same_s: float) -> list[int]:
    """An onset that two events picked goes to the one with more picks. These are the losers."""
    claims = [
        (pick, (len(picks), event["score"])) for event, picks in items for pick in accepted(picks)
    ]
    claims.sort(key=lambda claim: (site_of(claim[0]), claim[0]["time"]))
    lost = []
    for (first, first_size), (second, second_size) in pairwise(claims):
        rivals = site_of(first) == site_of(second) and first["event_id"] != second["event_id"]
        if rivals and second["time"] - first["time"] < same_s:
            lost.append((first if first_size < second_size else second)["index"])
    return lost


def _support(model: TravelTimeModel, event: Row, picks: list[Row], searched: list[Site]) -> float:
    """Infinite where there is no location to judge by."""
    geometry = EventGeometry(model, event, sorted({*searched, *map(site_of, picks)}), picks)
    if (problem := geometry.problem(used := geometry.placed(picks), trust_start=False)) is None:
        return math.inf
    solution = problem.solve()
    odds = pick_odds(
        solution.residual_s / problem.sigma_s,
        problem.sigma_s / (_SHARP_SHARE * model.settings.origin_error_s),
        np.array([pick["probability"] for pick in used]),
    )
    stations = np.array([geometry.number[site_of(pick)] for pick in used])
    return support(geometry.distances_km(solution.source), stations, odds)


def event_verdict(
    model: TravelTimeModel,
    settings: QualitySettings,
    min_stations: int,
    case: tuple[Row, list[Row], list[Site]],
) -> str:
    """The test that an event fails, or "". It comes with its picks and the searched stations."""
    event, picks, searched = case
    good = accepted(picks)
    if any(map(is_manual, good)):
        return ""
    lost = sum(pick["rejected"] == "other_event" for pick in picks)
    if lost > _MOST_LOST * (lost + len(good)):
        return "other_event"
    has_p = any(pick["phase"] == "P" for pick in good)
    min_picks = 1 if event["origin"] == "unlocated" else settings.min_picks
    if len(good) < min_picks or len(set(map(site_of, good))) < min_stations or not has_p:
        return "too_few_picks"
    supported = not _support(model, event, good, searched) < settings.min_support
    return "" if supported else "silent_stations"
