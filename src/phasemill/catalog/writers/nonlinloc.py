"""NLLOC_OBS phase records and GTSRCE statements for NonLinLoc (Lomax and others, 2000)."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from phasemill.catalog.places import Place
from phasemill.catalog.writers.cards import CardWriter, Row, split_time
from phasemill.catalog.writers.quakeml import event_resource

_UNREAD = f"{-1:9.2e} {-1:9.2e} {-1:9.2e}"  # coda duration, amplitude and period


class NonLinLoc(CardWriter):
    name = "nonlinloc"
    file_names = ("picks.obs", "stations.in")
    label_width = 6

    def event_lines(self, event: Row, picks: list[Row], amplitudes: list[Row]) -> Iterator[str]:
        yield f"PUBLIC_ID {event_resource(event.event_id)}"
        for pick in picks:
            minute, second = split_time(pick.time, 4)
            error_s = (pick.latest - pick.earliest) / 4  # as in phasemill's own locator
            if math.isnan(error_s):
                error_s = 0.0
                self.note("a pick without an interval has the error 0")
            channel = pick.channel if re.fullmatch(r"\w{1,4}", pick.channel, re.ASCII) else "?"
            yield (
                f"{self.label(pick):6} ?    {channel:4} ? {pick.phase:6} {pick.polarity or '?'} "
                f"{minute:%Y%m%d %H%M} {second:7.4f} GAU {error_s:9.2e} {_UNREAD}"
            )
        yield ""

    def station_lines(self, stations: list[tuple[str, Place]]) -> Iterator[str]:
        for label, place in stations:
            point = f"{place.latitude:.6f} {place.longitude:.6f}"
            yield f"GTSRCE {label:6} LATLON {point} 0.0 {place.elevation_m / 1000:.4f}"
