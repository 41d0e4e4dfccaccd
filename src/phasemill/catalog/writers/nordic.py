"""The Nordic format of SEISAN 12, whose phase lines hold network, location and channel."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from urllib.parse import quote

from phasemill.catalog.corrections import MANUAL
from phasemill.catalog.places import Place
from phasemill.catalog.readers.nordic import ID_COMMENT
from phasemill.catalog.writers.cards import CardWriter, Row, split_time
from phasemill.dsp.wood_anderson import MAGNIFICATION

AGENCY = "PHM"

_HELP_LINE = " STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ7"
_FIRST_MOTION = {"U": "C", "D": "D"}


class Nordic(CardWriter):
    name = "nordic"
    file_names = ("catalog.out", "stations.hyp")
    label_width = 5
    line_width = 80

    def event_lines(self, event: Row, picks: list[Row], amplitudes: list[Row]) -> Iterator[str]:
        yield self.header(event, picks)
        if not math.isnan(event.latitude):
            yield from self.precise_lines(event)
        event_id, room = quote(event.event_id, safe=":/"), 79 - len(ID_COMMENT)
        for first in range(0, len(event_id), room):
            yield f"{ID_COMMENT}{event_id[first : first + room]:{room}}3"
        yield _HELP_LINE
        day = split_time(event.time, 1)[0].replace(hour=0, minute=0)
        for pick in picks:
            yield (
                self.reading(
                    self.label(pick), pick, pick.phase_name or pick.phase, pick.weight, day
                )
                + f"{_FIRST_MOTION.get(pick.polarity, ''):>7}{'':7}{AGENCY}    "
                + self.fixed(pick.takeoff_deg, 5, 1, "an angle")
                + self.fixed(pick.residual_s, 5, 2, "a residual")
                + "  "
                + self.fixed(pick.distance_km, 5, 2, "a distance")
                + f" {self.fixed(pick.azimuth_deg, 3, None, 'an azimuth')} "
            )
        by_station = {(pick.network, pick.station): pick for pick in picks}
        by_sensor = {_sensor(pick): pick for pick in picks}
        for peak in amplitudes:
            if pick := by_sensor.get(_sensor(peak), by_station.get((peak.network, peak.station))):
                size = _seven_columns(1e6 * peak.amplitude_mm / MAGNIFICATION)  # ground nm
                period = self.fixed(peak.period_s, 6, 2, "a period")
                line = self.reading(self.label(pick), peak, "IAML", " ", day)
                yield f"{line}{size}{period} {AGENCY}"
        yield ""

    def header(self, event: Row, picks: list[Row]) -> str:
        minute, second = split_time(event.time, 1)
        nearest_km = min(pick.distance_km for pick in picks)
        reach = "D" if nearest_km > 3000 else "R" if nearest_km > 1500 else "L"
        magnitude = self.fixed(event.magnitude, 4, 1, "a magnitude")
        return (
            f"{_clock(minute)} {second:4.1f} {reach} "
            + self.fixed(event.latitude, 7, 3, "a latitude")
            + self.fixed(event.longitude, 8, 3, "a longitude")
            + self.fixed(event.depth_km, 5, 1, "a depth")
            + f"  {AGENCY}"
            + self.fixed(len({pick.place for pick in picks}), 3, None, "a count of stations")
            + self.fixed(event.rms_s, 4, 2, "an RMS")
            + (f"{magnitude}L{AGENCY}" if magnitude.strip() else "")
        ).ljust(79) + "1"

    def precise_lines(self, event: Row) -> Iterator[str]:
        """The errors, and the hypocentre with more decimals than the first line has room for."""
        if not math.isnan(event.horizontal_error_km):
            north_km, east_km, covariance_km2 = _north_and_east_errors(event)
            yield (
                f" GAP={self.fixed(event.gap_deg, 3, None, 'a gap')}   {AGENCY}"
                + f"{self.fixed(event.time_error_s, 6, 2, 'an error')}    "
                + f"{self.fixed(north_km, 6, 3, 'an error')}  "
                + self.fixed(east_km, 6, 3, "an error")
                + self.fixed(event.depth_error_km, 5, 2, "an error")
                + (f"{covariance_km2:z12.4E}" if event.has_ellipse else "")
            ).ljust(79) + "E"
        # Readers take the minute from the first line, which may have been rounded up.
        minute, second = split_time(event.time, 3)
        if minute != split_time(event.time, 1)[0]:
            minute, second = split_time(event.time, 1)[0], second - 60
        yield (
            f"{_clock(minute)} {second:6.3f} {event.latitude:9.5f} {event.longitude:10.5f} "
            + f"{self.fixed(event.depth_km, 8, 3, 'a depth')} "
            + self.fixed(event.rms_s, 6, 3, "an RMS")
            + f" {AGENCY}"  # without it, SEISAN misreads the line
        ).ljust(79) + "H"

    def reading(self, label: str, row: Row, phase: str, weight: object, day: datetime) -> str:
        """Columns 1-37 of a phase line. After midnight the hours run on from 24."""
        minute, second = split_time(row.time, 3)
        hour = minute.hour + 24 * max((minute - day).days, 0)
        channel, network, location = map(
            self.code, (row.channel, row.network, row.location), (3, 2, 2)
        )
        mode = " " if getattr(row, "picker", "") == MANUAL else "A"
        return (
            f" {label:5}{channel} {network}{location}  {phase:8.8}{weight}{mode}"
            f"{hour:02d}{minute.minute:02d} {second:6.3f}"
        )

    def code(self, text: str, width: int) -> str:
        if len(text) > width or not re.fullmatch(r"[ -~]*", text):
            self.note("a network, location or channel code that does not fit is left blank")
            text = ""
        return text.ljust(width)

    def station_lines(self, stations: list[tuple[str, Place]]) -> Iterator[str]:
        """The station block of a STATION0.HYP file."""
        for label, place in stations:
            if round(place.elevation_m, 0) < -999:  # the sign has no room, and goes to column 1
                unsigned = replace(place, elevation_m=-place.elevation_m)
                yield "-" + self.hypo71_station(label, unsigned)[1:]
            else:
                yield self.hypo71_station(label, place)


def _sensor(row: Row) -> tuple[str, ...]:
    return row.network, row.station, row.location, row.channel[:2]


def _north_and_east_errors(event: Row) -> tuple[float, float, float]:
    """The error ellipse as two standard errors in km, and their covariance."""
    major_km, minor_km = event.horizontal_error_km, event.horizontal_error_minor_km
    azimuth = math.radians(event.horizontal_error_azimuth_deg)
    sin, cos = math.sin(azimuth), math.cos(azimuth)
    return (
        math.hypot(major_km * cos, minor_km * sin),
        math.hypot(major_km * sin, minor_km * cos),
        (major_km**2 - minor_km**2) * sin * cos,
    )


def _clock(minute: datetime) -> str:
    return f" {minute.year:4d} {minute.month:2d}{minute.day:2d} {minute:%H%M}"


def _seven_columns(value: float) -> str:
    if value < 9e4:
        return f"{value:7.{1 if value > 90 else 4}f}"
    digits, _, power = f"{value:.3E}".partition("E+")
    return f"{digits[: 6 - len(str(int(power)))]}E{int(power)}"
