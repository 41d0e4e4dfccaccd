"""Verdicts on detected events, once their picks are known."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import partial
from itertools import pairwise

import numpy as np

from phasemill.core.record import Site
from phasemill.quality.settings import QualitySettings
from phasemill.quality.support import pick_odds, support
from phasemill.stages.job import DayJob
from phasemill.stages.sources import Earth, Item, Row, Source, accepted, site_of

_MOST_LOST = 1 / 3  # an event that loses more of its picks than this is another's echo


def _share_out(items: list[Item], same_s: float) -> None:
    """An onset that two events picked goes to the one with more picks."""
    claims = [
        (pick, (len(picks), event["score"])) for event, picks in items for pick in accepted(picks)
    ]
    claims.sort(key=lambda claim: (site_of(claim[0]), claim[0]["time"]))
    for (first, first_size), (second, second_size) in pairwise(claims):
        rivals = site_of(first) == site_of(second) and first["event_id"] != second["event_id"]
        if rivals and second["time"] - first["time"] < same_s:
            (first if first_size < second_size else second)["rejected"] = "other_event"


def _support(earth: Earth, event: Row, picks: list[Row], heard: list[Site]) -> float:
    """Infinite where there is no location to judge by."""
    source = Source(earth, event, sorted({*heard, *map(site_of, picks)}), picks)
    if (problem := source.problem(used := source.placed(picks), trust_start=False)) is None:
        return math.inf
    solution = problem.solve()
    odds = pick_odds(
        solution.residual_s / problem.sigma_s,
        problem.sigma_s / earth.settings.model_error_s,
        np.array([pick["probability"] for pick in used]),
    )
    return support(source.distances_km(solution.source), source.columns(used)[0], odds)


def _verdict(
    earth: Earth, settings: QualitySettings, min_stations: int, case: tuple[Item, list[Site]]
) -> str:
    (event, picks), heard = case
    good = accepted(picks)
    lost = sum(pick["rejected"] == "other_event" for pick in picks)
    if lost > _MOST_LOST * (lost + len(good)):
        return "other_event"
    has_p = any(pick["phase"] == "P" for pick in good)
    min_picks = 1 if event["origin"] == "unlocated" else settings.min_picks
    if len(good) < min_picks or len(set(map(site_of, good))) < min_stations or not has_p:
        return "too_few_picks"
    return "silent_stations" if _support(earth, event, good, heard) < settings.min_support else ""


def judge_candidates(job: DayJob, earth: Earth, items: list[Item]) -> None:
    settings = job.config.quality
    _share_out(items, 2 * settings.p_errors_s[0])
    heard: dict[str, list[Site]] = defaultdict(list)
    for event_id, *site in job.table("pick_s", "heard").itertuples(index=False):
        heard[event_id].append(Site(*site))
    verdicts = job.map(
        partial(_verdict, earth, settings, job.config.detect.min_stations),
        [(item, heard[item[0]["event_id"]]) for item in items],
    )
    for (event, _), verdict in zip(items, verdicts, strict=True):
        event["rejected"] = verdict
