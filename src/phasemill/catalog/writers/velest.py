"""The CNV and station files of VELEST (Kissling and others, 1994)."""

from __future__ import annotations

from collections.abc import Iterator

from phasemill.catalog.places import Place
from phasemill.catalog.writers.cards import (
    CardWriter,
    Row,
    hemisphere,
    or_zero,
    seconds_of,
    split_time,
)

# VELEST takes the layout of a station file from its first line.
STATION_FORMAT = "(a4,f7.4,a1,1x,f8.4,a1,1x,i5,1x,i1,1x,i4,1x,f5.2,2x,f5.2)"
PICKS_PER_LINE = 6


class Velest(CardWriter):
    name = "velest"
    file_names = ("picks.cnv", "stations.sta")
    label_width = 4
    needs_hypocentre = True

    def event_lines(self, event: Row, picks: list[Row], amplitudes: list[Row]) -> Iterator[str]:
        minute, second = split_time(event.time, 2)
        yield (
            f"{minute:%y%m%d %H%M} {second:5.2f} {_point(event.latitude, event.longitude)} "
            f"{event.depth_km:7.2f}  {or_zero(event.magnitude):5.2f}"
        )
        origin = seconds_of(minute) + second
        fields = [
            f"{self.label(pick):4}{pick.phase}{pick.weight}"
            + self.fixed(pick.time - origin, 6, 2, "a travel time")
            for pick in picks
        ]
        for first in range(0, len(fields), PICKS_PER_LINE):
            yield "".join(fields[first : first + PICKS_PER_LINE])
        yield ""

    def station_lines(self, stations: list[tuple[str, Place]]) -> Iterator[str]:
        """The highest number marks the reference station, so it goes to the one with most P."""
        yield STATION_FORMAT
        for number, (label, place) in enumerate(sorted(stations, key=lambda s: s[1].n_p), start=1):
            elevation = self.fixed(place.elevation_m, 5, None, "an elevation")
            point = _point(place.latitude, place.longitude)
            yield f"{label:4}{point} {elevation} 1 {number:4d}  0.00   0.00"
        yield ""


def _point(latitude: float, longitude: float) -> str:
    north, east = hemisphere(latitude, "NS"), hemisphere(longitude, "EW")
    return f"{abs(latitude):7.4f}{north} {abs(longitude):8.4f}{east}"
