"""What the headers of SAC, K-NET and GSE files say of their sensors, gathered over an archive."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from phasemill.stations.positions import Position, metres_apart
from phasemill.waveforms.channels import DAY_S, Channel, split_code

SAME_PLACE_M = 20.0
"""A position that changes by less between files is GPS scatter, and the first one stands."""

Facts = dict[str, Any]
"""Any of latitude, longitude, elevation_m, burial_m, azimuth_deg, incidence_deg and reversed."""

_PLACE = ("latitude", "longitude", "elevation_m", "burial_m")
_POINTING = ("azimuth_deg", "dip_deg", "reversed")


class Header(NamedTuple):
    channel: Channel
    start: float
    facts: Facts


def header_rows(headers: Iterable[Header]) -> list[dict[str, Any]]:
    """Rows for `Stations.with_fallback`: a channel gets another when it moves or is turned."""
    by_channel: dict[Channel, list[Header]] = defaultdict(list)
    for header in _with_dips(sorted(headers, key=lambda header: header[:2])):
        by_channel[header.channel].append(header)
    return [
        dict(zip(("network", "station", "location", "channel"), channel, strict=True)) | epoch
        for channel, found in sorted(by_channel.items())
        for names, same in ((_PLACE, _same_place), (_POINTING, dict.__eq__))
        for epoch in _epochs(found, names, same)
    ]


def _with_dips(headers: list[Header]) -> Iterator[Header]:
    """An incidence is 0° up and 90° level, but some programs write dips there, or only zeros."""
    days: dict[object, list[tuple[str, Header]]] = defaultdict(list)
    for header in headers:
        sensor, component = split_code(header.channel.code) or ("", "")
        days[header.channel[:3], sensor, header.start // DAY_S].append((component, header))
    for found in days.values():
        angles = [(c, h.facts["incidence_deg"]) for c, h in found if "incidence_deg" in h.facts]
        upright = {component for component, angle in angles if angle == 0}
        are_dips = len(upright) > 1 or upright & {"N", "E"} or any(a < 0 for _, a in angles)
        for _, header in found:
            angle = header.facts.get("incidence_deg", math.nan)
            dip_deg = angle if are_dips else angle - 90
            dip = {"dip_deg": dip_deg} if abs(dip_deg) <= 90 else {}
            yield header._replace(facts=header.facts | dip)


def _epochs(
    headers: list[Header], names: tuple[str, ...], same: Callable[[Facts, Facts], bool]
) -> list[Facts]:
    """The first is open towards the past, and the last towards the future."""
    epochs: list[Facts] = []
    last: Facts = {}
    for header in headers:
        facts = {name: header.facts[name] for name in names if name in header.facts}
        if not facts or (last and same(last, facts)):
            continue
        if last:
            epochs[-1]["end"] = header.start
        epochs.append(facts | ({"start": header.start} if last else {}))
        last = facts
    return epochs


def _same_place(*places: Facts) -> bool:
    a, b = (
        Position(p["latitude"], p["longitude"], p.get("elevation_m", 0) - p.get("burial_m", 0))
        for p in places
    )
    return metres_apart(a, b) < SAME_PLACE_M
