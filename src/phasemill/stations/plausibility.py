"""Metadata that can be read but are probably wrong. They are listed, and used as they are."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median

from phasemill.stations.epochs import Code, Epoch
from phasemill.stations.positions import STATION_RADIUS_KM
from phasemill.textio.numbers import arc_deg

Problem = dict[str, str]

KM_PER_DEGREE = 111.2
HIGHEST_KM, DEEPEST_KM = 9, -13
_PLACEHOLDERS_M = (-12345, -9999, -999)


def kilometre_doubt(elevations_m: Iterable[float], unit_is_stated: bool) -> str:
    """Why a set of elevations looks like kilometres, or "".

    A network on a coast also stands a few metres high, so a stated unit is believed unless most
    heights would then be known to the millimetre.
    """
    heights = sorted({height for height in elevations_m if height and not math.isnan(height)})
    decimals = 2 if unit_is_stated else 0
    precise = [height for height in heights if abs(height - round(height, decimals)) > 1e-5]
    if len(precise) <= len(heights) / 2 or heights[0] < DEEPEST_KM or heights[-1] > HIGHEST_KM:
        return ""
    return (
        f"the elevations run from {heights[0]:g} to {heights[-1]:g} and were taken as metres, but "
        "look like km; a table can name its column elevation_km"
    )


def elevation_problems(source: str, epochs: Sequence[Epoch]) -> list[Problem]:
    """Elevations that are all in km, and single ones that are in km or are placeholders."""
    stated = {(e.network, e.station, e.elevation_m): e for e in epochs if abs(e.elevation_m) > 0}
    heights = [e.elevation_m for e in stated.values()]
    if doubt := kilometre_doubt(heights, unit_is_stated=True):
        return [{"source": source, "kind": "doubtful_elevation", "detail": doubt}]
    usual_m = median([height for height in heights if abs(height) > HIGHEST_KM] or [0])
    problems = []
    for epoch in stated.values():
        height = epoch.elevation_m
        if height in _PLACEHOLDERS_M or not DEEPEST_KM < height / 1000 < HIGHEST_KM:
            doubt = "looks like a placeholder"
        elif abs(usual_m) > 300 and 0.5 < 1000 * height / usual_m < 2 and height % 1:
            doubt = f"looks like km, since the others stand near {usual_m:g} m"
        else:
            continue
        detail = f"the elevation of {epoch.name}, {height:g} m, {doubt}"
        problems.append(epoch.problem(source, "doubtful_elevation", detail))
    return problems


def far_channel_problems(source: str, epochs: Iterable[Epoch]) -> list[Problem]:
    """One row for each station that has two places far apart at one time."""
    stations: dict[Code, dict[object, Epoch]] = defaultdict(dict)
    for epoch in epochs:
        if epoch.located:
            stay = epoch.point, epoch.start, epoch.end, bool(epoch.channel)
            stations[epoch.network, epoch.station].setdefault(stay, epoch)
    problems = []
    for stays in stations.values():
        if len({epoch.point for epoch in stays.values()}) == 1:
            continue
        pairs = [
            (KM_PER_DEGREE * arc_deg(a.point, b.point), a, b)
            for a in stays.values()
            for b in stays.values()
            if a.channel and a.name != b.name and a.start < b.end and b.start < a.end
        ]
        # The station's own position is the one to compare with, if it has any.
        pairs = [pair for pair in pairs if not pair[2].channel] or pairs
        if pairs and (worst := max(pairs, key=lambda pair: pair[0]))[0] > STATION_RADIUS_KM:
            km, channel, other = worst
            detail = (
                f"the coordinates of {channel.name} are {km:,.1f} km from those of {other.name}"
            )
            problems.append(channel.problem(source, "doubtful_coordinates", detail))
    return problems


def response_problems(source: str, epochs: Iterable[Epoch]) -> list[Problem]:
    """One row for each channel and contradiction."""
    details = {
        f"{epoch.name}: {epoch.response.contradiction}": epoch
        for epoch in epochs
        if epoch.response and epoch.response.contradiction
    }
    return [e.problem(source, "contradictory_response", detail) for detail, e in details.items()]
