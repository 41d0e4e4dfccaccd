"""HYPO71 phase, summary and station cards (Lee and Lahr, 1975)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import datetime

from phasemill.catalog.places import Place
from phasemill.catalog.writers.cards import (
    CardWriter,
    Row,
    degrees_minutes,
    hemisphere,
    seconds_of,
    split_time,
)

_INSTRUCTION_CARD = " " * 17 + "10"  # use the S readings, and leave the depth free


class Hypo71(CardWriter):
    name = "hypo71"
    file_names = ("picks.phs", "stations.sta", "picks.sum")
    label_width = 4
    line_width = 80  # the USGS program drops readings from shorter cards, or aborts

    def event_lines(self, event: Row, picks: list[Row], amplitudes: list[Row]) -> Iterator[str]:
        if not math.isnan(event.latitude):
            self.put("picks.sum", iter([self.summary(event, picks)]))
        stations: dict[str, dict[str, Row]] = {}
        for pick in picks:
            stations.setdefault(self.label(pick), {}).setdefault(pick.phase, pick)
        hour = split_time(picks[0].time, 2)[0].replace(minute=0)
        for label, phases in stations.items():
            yield self.card(label, hour, phases.get("P"), phases.get("S"))
        yield _INSTRUCTION_CARD

    def card(self, label: str, hour: datetime, p: Row | None, s: Row | None) -> str:
        """An event's cards share their hour, so the minutes run on beyond 59 if they can.

        A card cannot hold an S alone: it then repeats the time as a P of weight 4, which is unused.
        """
        minute, second = split_time((p or s).time, 2)  # type: ignore[union-attr]
        minutes = round((minute - hour).total_seconds() / 60)
        clock = f"{hour:%y%m%d%H}{minutes:02d}" if minutes < 100 else f"{minute:%y%m%d%H%M}"
        remark = f" P{p.polarity or ' '}{p.weight}" if p else " P 4"
        card = f"{label:4}{remark} {clock}{second:5.2f}"
        if s is None:
            return card
        late = round(s.time - seconds_of(minute), 2)
        # Without a point, the five columns hold hundredths.
        field = f"{100 * late:5.0f}" if 100 <= late < 1000 else self.fixed(late, 5, 2, "an S time")
        return f"{card:31}{field} S {s.weight}"

    def summary(self, event: Row, picks: list[Row]) -> str:
        minute, second = split_time(event.time, 2)
        (lat, lat_min), (lon, lon_min) = map(degrees_minutes, (event.latitude, event.longitude))
        distances = [pick.distance_km for pick in picks if not math.isnan(pick.distance_km)]
        fields = (
            (event.depth_km, 7, 2, "a depth"),
            (event.magnitude, 7, 2, "a magnitude"),
            (len(picks), 3, None, "a count of picks"),
            (event.gap_deg, 4, None, "a gap"),
            (min(distances, default=math.nan), 5, 1, "a distance"),
            (event.rms_s, 5, 2, "an RMS"),
            (event.horizontal_error_km, 5, 1, "an error"),
            (event.depth_error_km, 5, 1, "an error"),
        )
        return (
            f"{minute:%y%m%d %H%M}{second:6.2f}{lat:3d}{hemisphere(event.latitude, 'NS')}"
            f"{lat_min:5.2f}{lon:4d}{hemisphere(event.longitude, 'EW')}{lon_min:5.2f}"
        ) + "".join(self.fixed(*field) for field in fields)

    def station_lines(self, stations: list[tuple[str, Place]]) -> Iterator[str]:
        yield from (self.hypo71_station(*station) for station in stations)
        yield ""
