"""Candidate events of one day, each with a first hypocentre if the stations have coordinates."""

from __future__ import annotations

from collections import Counter
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from phasemill.core.geo import Plane
from phasemill.core.record import Site
from phasemill.core.tables import EVENTS, PROBLEMS, Tables, conform
from phasemill.core.velocity import VelocityModel
from phasemill.detect.base import Candidate, NetworkTriggers
from phasemill.detect.grid import Grid, make_grid
from phasemill.detect.registry import detector_class
from phasemill.detect.settings import DetectSettings
from phasemill.detect.triggers.base import Energy, Triggers
from phasemill.locate.settings import FEWEST_STATIONS
from phasemill.locate.traveltime import TravelTimes
from phasemill.stations.metadata import Stations
from phasemill.waveforms.energies import Energies


def _grid(
    positions: list[Any], model: VelocityModel, settings: DetectSettings
) -> tuple[Plane, Grid]:
    latitudes, longitudes, elevations_m = np.array(positions).T
    plane = Plane.around(latitudes, longitudes)
    stations_km = np.column_stack([*plane.to_km(latitudes, longitudes), -elevations_m / 1000])
    return plane, make_grid(stations_km, TravelTimes(model).time, settings)


def _network(
    table: pd.DataFrame, energies: Energies, sites: list[Site], grid: Grid | None
) -> NetworkTriggers:
    columns = table[["time", "strength", "p_share"]].to_numpy() - [energies.start, 0, 0]
    rows = table.groupby(["network", "station"]).indices
    return NetworkTriggers(
        [Triggers(*columns[rows.get(tuple(site), [])].T.copy()) for site in sites],
        [energies.spans(site) - energies.start for site in sites],
        lambda i: Energy(energies.read(sites[i]), energies.rate_hz, energies.bands_hz),
        grid,
    )


def _event(candidate: Candidate, start: float, plane: Plane | None) -> dict[str, Any]:
    event = {"time": start + candidate.time_s, "score": candidate.score, "origin": "unlocated"}
    if candidate.cell is None or plane is None:
        return event
    x_km, y_km, depth_km = candidate.cell.centre_km
    latitude, longitude = plane.to_degrees(x_km, y_km)
    return event | {
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": depth_km,
        "horizontal_error_km": candidate.cell.width_km / 2,
        "origin": "located",
    }


def _name(events: list[dict[str, Any]]) -> None:
    """Ids come from the time alone, so that other events coming or going do not change them."""
    seen: Counter[str] = Counter()
    for event in events:
        stamp = f"{datetime.fromtimestamp(event['time'], UTC):%Y%m%dT%H%M%S.%f}"[:-5]
        seen[stamp] += 1
        event["event_id"] = stamp if seen[stamp] == 1 else f"{stamp}-{seen[stamp]}"


def detect_events(
    triggers: pd.DataFrame,
    energies: Energies,
    stations: Stations,
    model: VelocityModel,
    settings: DetectSettings,
    preset: str,
    span: tuple[float, float],
) -> Tables:
    """The candidates with origins in the span, and what kept stations from taking part."""
    sites = [site for site in energies.sites if len(energies.spans(site))]
    positions = {
        site: stations.position(site, energies.spans(site).mean(), *energies.sensors.get(site, ()))
        for site in sites
    }
    placed = [site for site in sites if positions[site]]

    plane, grid, method, options = None, None, "coincidence", {}
    if settings.method != "coincidence" and len(placed) >= max(
        settings.min_stations, FEWEST_STATIONS
    ):
        sites, method, options = placed, settings.method, settings.options
        plane, grid = _grid([positions[site] for site in sites], model, settings)
    detector = detector_class(method).for_preset(preset, **options)
    candidates = detector.find(_network(triggers, energies, sites, grid), settings) if sites else []

    events = [_event(candidate, energies.start, plane) for candidate in candidates]
    events = sorted((e for e in events if span[0] <= e["time"] < span[1]), key=lambda e: e["time"])
    _name(events)
    return {
        "events": conform(events, EVENTS),
        "problems": conform(_problems(energies, positions, settings, span), PROBLEMS),
    }


def _problems(
    energies: Energies,
    positions: dict[Site, Any],
    settings: DetectSettings,
    span: tuple[float, float],
) -> list[dict[str, Any]]:
    today = [
        site
        for site in positions
        if any(start < span[1] and end > span[0] for start, end in energies.spans(site))
    ]
    when = {"start": span[0], "end": span[1]}
    problems: list[dict[str, Any]] = [
        {"source": str(site), **site._asdict(), "kind": "no_coordinates", **when}
        | {"detail": "the station has no coordinates, so it is picked but not used to locate"}
        for site in today
        if positions[site] is None
    ]
    if 0 < len(today) < (wanted := settings.min_stations):
        detail = f"{len(today)} station(s) have data, and detect.min_stations is {wanted}"
        problems.append({"source": "network", "kind": "too_few_stations", **when, "detail": detail})
    return problems
