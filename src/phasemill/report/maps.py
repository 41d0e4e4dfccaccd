"""The map of epicentres and stations, with a depth section along each side."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from phasemill.core.record import Floats, Site
from phasemill.report.markup import Html, figure, join, legend, note, tag
from phasemill.report.svg import Axis, Chart, Ticks, number_ticks, round_step, utc

MAP_PX, DEPTH_PX = 440, 130
KM_PER_DEGREE = 111.19

# Beyond this many events, the largest are drawn over a shading of them all.
MOST_DOTS = 1500
MOST_LABELS = 40


def largest(events: pd.DataFrame, count: int = MOST_DOTS) -> pd.DataFrame:
    """The events to draw one by one, the largest last so that none is hidden."""
    if len(events) > count:
        events = events.nlargest(count // 10, ["magnitude", "n_p"])
    return events.sort_values("magnitude", na_position="first", kind="stable")


def radii(magnitudes: pd.Series) -> Floats:
    span = max(magnitudes.max() - magnitudes.min(), 2.0)
    return (2 + 7 * ((magnitudes - magnitudes.min()) / span) ** 1.5).fillna(3.0).to_numpy()


def describe(event: pd.Series) -> str:
    facts = [f"{event.event_id}: {utc(event.time)}"]
    if math.isfinite(event.magnitude):
        facts.append(f"M {event.magnitude:z.1f}")
    if math.isfinite(event.depth_km):
        facts.append(f"{event.depth_km:.1f} km deep")
    return ", ".join(facts)


def _longitude_ticks(low: float, high: float, count: int) -> Ticks:
    ticks = number_ticks(low, high, count)
    return [(at, f"{round((at + 180) % 360 - 180, 6):.10g}") for at, _ in ticks]


def _latitude_ticks(low: float, high: float, count: int) -> Ticks:
    return number_ticks(max(low, -90), min(high, 90), count)


def _unwrapped(*tables: pd.DataFrame) -> list[pd.DataFrame]:
    """With longitudes within 180 degrees of their mean, so that no network is torn apart."""
    radians = np.radians(np.concatenate([table.longitude for table in tables]))
    west = math.degrees(math.atan2(np.sin(radians).mean(), np.cos(radians).mean())) - 180
    return [table.assign(longitude=(table.longitude - west) % 360 + west) for table in tables]


def _axes(places: pd.DataFrame) -> tuple[Axis, Axis]:
    """Of equal length on the ground."""
    shrink = max(math.cos(math.radians((places.latitude.min() + places.latitude.max()) / 2)), 0.02)
    side = 1.16 * max(np.ptp(places.latitude), shrink * np.ptp(places.longitude), 0.005)
    east = Axis.around(places.longitude, "Longitude", side / shrink)
    north = Axis.around(places.latitude, "Latitude", side)
    return replace(east, ticks=_longitude_ticks), replace(north, ticks=_latitude_ticks)


def _scale_bar(chart: Chart) -> None:
    width, height = chart.x.end - chart.x.start, chart.y.end - chart.y.start
    km = round_step(height * KM_PER_DEGREE, 8)
    left, level = chart.x.start + 0.04 * width, chart.y.start + 0.04 * height
    chart.line([left, left + km / (height * KM_PER_DEGREE) * width], level, "scale")
    chart.label(left, level, f"{km:,g} km", rise=5)


def _draw(chart: Chart, events: pd.DataFrame, x: str, y: str, titled: bool = False) -> Chart:
    if len(events) > MOST_DOTS:
        chart.density(events[x], events[y])
    dots = largest(events)
    titles = [describe(event) for event in dots.itertuples()] if titled else []
    chart.dots(dots[x], dots[y], radii(dots.magnitude), "event", titles)
    return chart


def hypocentres(events: pd.DataFrame, stations: pd.DataFrame) -> Html:
    place = ["latitude", "longitude"]
    located, stations = events.dropna(subset=place), stations.dropna(subset=place)
    if located.empty and stations.empty:
        return figure("Hypocentres", note("There is no map, because no station has coordinates."))
    located, stations = _unwrapped(located, stations)
    east, north = _axes(pd.concat([located[place], stations[place]]))

    plan = _draw(Chart(east, north, MAP_PX, MAP_PX), located, "longitude", "latitude", True)
    for station in stations.itertuples():
        plan.triangle(
            station.longitude, station.latitude, str(Site(station.network, station.station))
        )
        if len(stations) <= MOST_LABELS:
            plan.label(station.longitude, station.latitude, station.station, "middle small", 9)
    _scale_bar(plan)

    depth = Axis.around(np.append(located.depth_km, 0.0), "Depth (km)")
    down = replace(depth, start=depth.end, end=depth.start)
    side = _draw(
        Chart(depth, Axis(north.start, north.end, "", _bare_ticks), DEPTH_PX, MAP_PX),
        located,
        "depth_km",
        "latitude",
    )
    below = _draw(Chart(east, down, MAP_PX, DEPTH_PX), located, "longitude", "depth_km")
    pictures = (
        plan.svg("Map of epicentres and stations"),
        side.svg("Depth against latitude", left=6),
        below.svg("Depth against longitude"),
    )
    remarks = []
    if len(located) > MOST_DOTS:
        remarks.append(" Shading counts all events; circles are the largest.")
    if len(located) < len(events):
        remarks.append(f" Not located: {len(events) - len(located):,} of {len(events):,}.")
    key = legend(event="event, sized by magnitude", station="station")
    return figure("Hypocentres", tag("div", *pictures, style="map"), key, join(remarks))


def _bare_ticks(low: float, high: float, count: int) -> Ticks:
    return [(at, "") for at, _ in _latitude_ticks(low, high, count)]
