"""Verdicts on detected events, once their picks are known."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from phasemill.core.record import Site
from phasemill.core.tables import Row, accepted, is_manual, site_of
from phasemill.detect.settings import DetectSettings
from phasemill.locate.geometry import MIN_PLAIN_PROBABILITY, EventGeometry, TravelTimeModel
from phasemill.locate.receivers import ORIGIN
from phasemill.quality.chance_odds import (
    SURE_SCORE,
    amplitude_scatter,
    event_log_odds,
    paired_stations,
)
from phasemill.quality.settings import QualitySettings
from phasemill.quality.support import pick_odds, support

_MOST_LOST = 1 / 3  # an event that loses more of its picks than this is another's echo
_MANY_P_PICKS = 12
_PLAIN_SNR = 2.0
_SHARP_SHARE = 0.35  # a time this much surer than the first prediction is worth the full odds


def picks_of_other_events(items: list[tuple[Row, list[Row]]], same_s: float) -> list[int]:
    """The losers, where two events picked one onset.

    It goes to the event with more picks, but a weak detection never takes it from a sure one.
    """
    claims = [
        (pick, (event["score"] >= SURE_SCORE, len(picks), event["score"]))
        for event, picks in items
        for pick in accepted(picks)
    ]
    claims.sort(key=lambda claim: (site_of(claim[0]), claim[0]["time"]))
    lost = []
    for (first, first_size), (second, second_size) in pairwise(claims):
        rivals = site_of(first) == site_of(second) and first["event_id"] != second["event_id"]
        if rivals and second["time"] - first["time"] < same_s:
            lost.append((first if first_size < second_size else second)["index"])
    return lost


def _verdict_by_location(
    model: TravelTimeModel,
    settings: QualitySettings,
    by_grid: bool,
    case: tuple[Row, list[Row], list[Site]],
) -> str:
    event, picks, searched = case
    geometry = EventGeometry(model, event, sorted({*searched, *map(site_of, picks)}), picks)
    if (problem := geometry.problem(used := geometry.placed(picks), trust_start=False)) is None:
        return ""
    solution = problem.solve()
    probability = np.array([pick["probability"] for pick in used])
    odds = pick_odds(
        solution.residual_s / problem.sigma_s,
        problem.sigma_s / (_SHARP_SHARE * model.settings.origin_error_s),
        probability,
    )
    stations = np.array([geometry.number[site_of(pick)] for pick in used])
    supported = support(geometry.distances_km(solution.source), stations, odds)
    if supported < settings.min_support:
        return "silent_stations"
    if not by_grid or event["score"] >= SURE_SCORE:
        return ""
    length_km = np.linalg.norm(problem.receivers.places_km - solution.source[:ORIGIN], axis=1)
    snr = np.array([pick["snr"] for pick in used])
    if np.all((probability < MIN_PLAIN_PROBABILITY) & (snr < _PLAIN_SNR)):
        return "chance"  # steady noise has no sizes by which the odds below could tell it
    scatter = amplitude_scatter(snr, length_km, problem.receivers.is_s)
    pairs = paired_stations(stations, probability)
    log_odds = event_log_odds(event["score"], supported, scatter, pairs, len(geometry.sites))
    return "chance" if log_odds < settings.min_log_odds else ""


def _is_echo(picks: list[Row]) -> bool:
    """Two events at once may lose S picks to each other, but each has P onsets of its own."""
    p_picks = [pick for pick in picks if pick["phase"] == "P"]
    judged = p_picks if len(accepted(p_picks)) >= _MANY_P_PICKS else picks
    lost = sum(pick["rejected"] == "other_event" for pick in judged)
    return lost > _MOST_LOST * (lost + len(accepted(judged)))


def event_verdict(
    model: TravelTimeModel,
    settings: QualitySettings,
    detection: DetectSettings,
    case: tuple[Row, list[Row], list[Site]],
) -> str:
    """The test that an event fails, or "". It comes with its picks and the searched stations."""
    event, picks, searched = case
    good = accepted(picks)
    if any(map(is_manual, good)):
        return ""
    if _is_echo(picks):
        return "other_event"
    has_p = any(pick["phase"] == "P" for pick in good)
    min_picks = 1 if event["origin"] == "unlocated" else settings.min_picks
    if len(good) < min_picks or len(set(map(site_of, good))) < detection.min_stations or not has_p:
        return "too_few_picks"
    by_grid = detection.method == "grid" and event["origin"] == "located"
    return _verdict_by_location(model, settings, by_grid, (event, good, searched))
