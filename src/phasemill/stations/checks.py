"""Whether the station metadata fit the stations that have waveforms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from statistics import median

from phasemill.core.errors import InputError
from phasemill.stations.epochs import Code
from phasemill.stations.metadata import Stations
from phasemill.stations.plausibility import KM_PER_DEGREE, Problem
from phasemill.stations.positions import STATION_RADIUS_KM
from phasemill.textio.numbers import arc_deg
from phasemill.textio.text import quoted

Point = tuple[float, float]

FAR_RADII = 6.0
"""A station is far from its network at this multiple of the median distance from its centre."""
FAR_KM = 10.0
"""It must be at least this far too."""


def check_against_waveforms(stations: Stations, sites: Iterable[Code]) -> list[Problem]:
    """Rows of the problems table. Station files that leave no site with a position are refused."""
    codes = sorted({(network, station) for network, station in sites})
    points = {site: _points(stations, site) for site in codes}
    return [
        *_unmatched_files(stations, codes, any(points.values())),
        *_disagreements(stations, codes),
        *_far_stations({site: found for site, found in points.items() if found}),
    ]


def _points(stations: Stations, site: Code) -> list[Point]:
    """Where the first source that places a site puts it, at any time."""
    return next(filter(None, _points_by_source(stations, site)), [])


def _points_by_source(stations: Stations, site: Code) -> list[list[Point]]:
    return [sorted({e.point for e in epochs if e.located}) for epochs in stations.epochs(site)]


def _problem(site: Code, kind: str, detail: str) -> Problem:
    codes = {"network": site[0], "station": site[1]}
    return {"source": ".".join(site), **codes, "kind": kind, "detail": detail}


def _unmatched_files(stations: Stations, sites: list[Code], any_placed: bool) -> Iterator[Problem]:
    for rank, path in enumerate(stations.paths):
        if not sites or any(stations.epochs(site)[rank] for site in sites):
            continue
        listed = stations.sources[rank]
        names = sorted({f"{e.network}.{e.station}".removeprefix(".") for e in listed})
        recorded = ".".join(sites[0]).removeprefix(".")
        (nearest,) = get_close_matches(recorded, names, n=1, cutoff=0)
        rows = "1 row was" if len(listed) == 1 else f"{len(listed):,} rows were"
        detail = (
            f"{rows} read, and none matches a station with waveforms: it has codes such as "
            f"{quoted(nearest)}, and the waveforms {quoted(recorded)}"
        )
        if not any_placed:
            raise InputError(f"{path}: {detail}")
        yield {"source": path.name, "kind": "unmatched_stations", "detail": detail}


def _disagreements(stations: Stations, sites: list[Code]) -> Iterator[Problem]:
    """Sites that two sources, such as a table and the waveform headers, put far apart."""
    for site in sites:
        used, *others = [points for points in _points_by_source(stations, site) if points] or [[]]
        for points in others:
            km = KM_PER_DEGREE * min(arc_deg(a, b) for a in used for b in points)
            if km > STATION_RADIUS_KM:
                detail = (
                    f"the station is taken to be at {_written(used[0])}, but another station file "
                    f"or its waveform headers put it {km:,.1f} km away, at {_written(points[0])}"
                )
                yield _problem(site, "doubtful_coordinates", detail)
                break


def _far_stations(points: dict[Code, list[Point]]) -> list[Problem]:
    if len(points) < 3:
        return []
    centre = _centre([found[0] for found in points.values()])

    def km_out(point: Point) -> float:
        return KM_PER_DEGREE * arc_deg(point, centre)

    radius_km = median(km_out(found[0]) for found in points.values())
    limit_km = max(FAR_RADII * radius_km, FAR_KM)
    farthest = {site: max(found, key=km_out) for site, found in points.items()}
    far = {site: point for site, point in farthest.items() if km_out(point) > limit_km}
    problems = []
    for site, (latitude, longitude) in far.items():
        slips = {
            "; the sign of its longitude looks wrong": (latitude, -longitude),
            "; the sign of its latitude looks wrong": (-latitude, longitude),
            "; its latitude and longitude look swapped": (longitude, latitude),
        }
        slip = next((words for words, point in slips.items() if km_out(point) <= limit_km), "")
        # Many far stations are a design: a dense array within a wide network.
        if slip or len(far) <= max(2, len(points) // 10):
            detail = (
                f"its coordinates, {_written(far[site])}, are {km_out(far[site]):,.0f} km from the "
                f"network, half of which lies within {radius_km:.3g} km of its centre{slip}"
            )
            problems.append(_problem(site, "doubtful_coordinates", detail))
    return problems


def _centre(points: list[Point]) -> Point:
    """The median along three axes through the Earth, which holds across the date line too."""
    angles = [(math.radians(latitude), math.radians(longitude)) for latitude, longitude in points]
    x = median(math.cos(lat) * math.cos(lon) for lat, lon in angles)
    y = median(math.cos(lat) * math.sin(lon) for lat, lon in angles)
    z = median(math.sin(lat) for lat, _ in angles)
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def _written(point: Point) -> str:
    return f"{point[0]:.4f}, {point[1]:.4f}"
