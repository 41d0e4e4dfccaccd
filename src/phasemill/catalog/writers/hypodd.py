"""The phase and station files of ph2dt and hypoDD (Waldhauser, 2001)."""

from __future__ import annotations

from collections.abc import Iterator

from phasemill.catalog.places import Place
from phasemill.catalog.writers.cards import CardWriter, Row, or_zero, seconds_of, split_time

WEIGHTS = (1.0, 0.5, 0.2, 0.1, 0.0)
"""By class, as hypoDD's own converter has them."""
ORIGIN_DECIMALS = 3
"""Travel times count from the origin time as it is written, with this many decimals."""


class HypoDD(CardWriter):
    name = "hypodd"
    file_names = ("phase.dat", "station.dat")
    label_width = 7
    needs_hypocentre = True

    def start(self) -> None:
        super().start()
        if self.export.settings.dt_cc:
            self.label_width = 5  # GrowClust reads no more of a label

    def event_lines(self, event: Row, picks: list[Row], amplitudes: list[Row]) -> Iterator[str]:
        minute, second = split_time(event.time, ORIGIN_DECIMALS)
        optional = (event.magnitude, event.horizontal_error_km, event.depth_error_km, event.rms_s)
        yield (
            f"# {minute:%Y %m %d %H %M} {second:6.3f} {event.latitude:10.6f} "
            f"{event.longitude:11.6f} {event.depth_km:7.3f} "
            + " ".join(f"{or_zero(value):6.3f}" for value in optional)
            + f" {self.count:9d}"
        )
        origin = seconds_of(minute) + second
        for pick in picks:
            weight = WEIGHTS[pick.weight]
            yield f"{self.label(pick):7} {pick.time - origin:9.4f} {weight:5.3f} {pick.phase}"

    def station_lines(self, stations: list[tuple[str, Place]]) -> Iterator[str]:
        for label, place in stations:
            point = f"{place.latitude:10.6f} {place.longitude:11.6f}"
            yield f"{label:7} {point} {place.elevation_m:6.0f}"
