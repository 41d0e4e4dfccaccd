"""The ground common to the text formats of location programs: short labels and fixed columns."""

from __future__ import annotations

import itertools
import math
import re
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, TextIO

import pandas as pd

from phasemill.catalog.batches import Batch
from phasemill.catalog.places import Place
from phasemill.catalog.results import write_csv, write_header, write_rows
from phasemill.catalog.writers.base import Writer, usable_picks, with_ellipses
from phasemill.core.tables import Schema, conform

Row = Any
"""A named tuple with the columns of its table."""

EVENT_NUMBERS: Schema = {"number": int, "event_id": str}
STATION_LABELS: Schema = {
    "label": str,
    "network": str,
    "station": str,
    "latitude": float,
    "longitude": float,
    "elevation_m": float,
}


def split_time(time: float, decimals: int) -> tuple[datetime, float]:
    """The minute and its seconds. Rounding comes first, so the seconds never reach 60."""
    minutes, ticks = divmod(round(time * 10**decimals), 60 * 10**decimals)
    return datetime(1970, 1, 1) + timedelta(minutes=minutes), ticks / 10**decimals


def seconds_of(moment: datetime) -> float:
    return (moment - datetime(1970, 1, 1)).total_seconds()


def hemisphere(angle: float, letters: str) -> str:
    return letters[angle < 0]


def degrees_minutes(angle: float) -> tuple[int, float]:
    """Without the sign, to a hundredth of a minute that never reaches 60."""
    degrees, hundredths = divmod(round(abs(angle) * 6000), 6000)
    return degrees, hundredths / 100


def or_zero(value: float) -> float:
    return value if math.isfinite(value) else 0.0


class CardWriter(Writer):
    """Writes a folder: the program's files, and two tables that lead back to the catalogue.

    station_labels.csv gives each label's station, and event_numbers.csv each event's position.
    """

    file_names: tuple[str, ...]
    """The file for the events, the file for the stations, and any others."""
    label_width: int
    line_width = 0
    """Shorter lines are filled with blanks."""
    needs_hypocentre = False

    def start(self) -> None:
        self.path.mkdir()
        self.labels: dict[int, str] = {}
        self.count = 0
        self.numbers = self.files.enter_context((self.path / "event_numbers.csv").open("wb"))
        write_header(self.numbers, list(EVENT_NUMBERS))
        self.opened: dict[str, TextIO] = {}
        for name in self.file_names:
            file = (self.path / name).open("w", encoding="ascii", newline="\n")
            self.opened[name] = self.files.enter_context(file)

    @abstractmethod
    def event_lines(self, event: Row, picks: list[Row], amplitudes: list[Row]) -> Iterator[str]:
        """One event, whose number is `count`, with its usable picks in time order."""

    @abstractmethod
    def station_lines(self, stations: list[tuple[str, Place]]) -> Iterator[str]:
        """The stations that have a pick and coordinates, by label."""

    def write(self, batch: Batch) -> None:
        picks = _by_event(usable_picks(batch.picks, self.export.settings))
        amplitudes = _by_event(batch.amplitudes[batch.amplitudes.rejected == ""])
        written = []
        for row, event in enumerate(with_ellipses(batch.events).itertuples(index=False)):
            if self.needs_hypocentre and math.isnan(event.latitude + event.depth_km):
                self.note("an event without a hypocentre is left out")
            elif not picks[row]:
                self.note("an event without a usable pick is left out")
            else:
                self.count += 1
                written.append((self.count, event.event_id))
                self.put(self.file_names[0], self.event_lines(event, picks[row], amplitudes[row]))
        write_rows(self.numbers, pd.DataFrame(written, columns=list(EVENT_NUMBERS)))

    def finish(self) -> None:
        stations = sorted((label, self.export.places[i]) for i, label in self.labels.items())
        for _, place in stations:
            if not place.located:
                self.note("a station without coordinates is missing from the station file")
        self.put(self.file_names[1], self.station_lines([s for s in stations if s[1].located]))
        rows = [{"label": label, **vars(place)} for label, place in stations]
        write_csv(conform(rows, STATION_LABELS), self.path / "station_labels.csv")

    def put(self, name: str, lines: Iterator[str]) -> None:
        self.opened[name].writelines(line.ljust(self.line_width) + "\n" for line in lines)

    def label(self, pick: Row) -> str:
        """Each place of a sensor has a label: the station's code if that fits and is free,
        and otherwise its start and a number."""
        if pick.place not in self.labels:
            taken = set(self.labels.values())
            label = pick.station
            if label in taken or not re.fullmatch(rf"\w{{1,{self.label_width}}}", label, re.ASCII):
                taken |= {place.station for place in self.export.places}
                stem = re.sub(r"\W", "", label, flags=re.ASCII) or "S"
                options = (
                    stem[: self.label_width - len(str(n))] + str(n) for n in itertools.count(1)
                )
                label = next(option for option in options if option not in taken)
                self.note("a station is relabelled; see station_labels.csv")
            self.labels[pick.place] = label
        return self.labels[pick.place]

    def fixed(self, value: float, width: int, decimals: int | None, what: str) -> str:
        """A Fortran field, with fewer decimals if need be; blank if it is missing or too wide.

        `decimals` is None for an integer. A real keeps its point, or Fortran would imply one.
        """
        if math.isfinite(value):
            forms = [".0f"] if decimals is None else [f"#.{d}f" for d in range(decimals, -1, -1)]
            for form in forms:
                if len(text := format(value, f"z{form}")) <= width:
                    return text.rjust(width)
            self.note(f"{what} too large for its columns is left blank")
        return " " * width

    def hypo71_station(self, label: str, place: Place) -> str:
        """A station card. SEISAN reads the same, and lets a fifth letter start in column 2."""
        (lat, lat_min), (lon, lon_min) = map(degrees_minutes, (place.latitude, place.longitude))
        return (
            f"{label.ljust(4):>6}{lat:2d}{lat_min:5.2f}{hemisphere(place.latitude, 'NS')}"
            f"{lon:3d}{lon_min:5.2f}{hemisphere(place.longitude, 'EW')}"
            + self.fixed(place.elevation_m, 4, None, "an elevation")
        )


def _by_event(table: pd.DataFrame) -> dict[int, list[Row]]:
    rows: dict[int, list[Row]] = defaultdict(list)
    for row in table.astype(object).itertuples(index=False):
        rows[row.event].append(row)
    return rows
