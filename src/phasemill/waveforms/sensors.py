"""A station's channels grouped into sensors, and read as records."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from phasemill.core.errors import InputError
from phasemill.core.record import Record
from phasemill.waveforms.channels import Channel, split_code
from phasemill.waveforms.orientation import NOMINAL, Direction, orient
from phasemill.waveforms.pieces import NS
from phasemill.waveforms.repair import Glitch, fill_row, margin_s
from phasemill.waveforms.settings import RepairSettings, SensorSettings
from phasemill.waveforms.tracks import Track, join_spans, samples_before

if TYPE_CHECKING:
    from phasemill.stations.metadata import Stations

MAX_WINDOW_SAMPLES = 1 << 27

_INSTRUMENT_RANK = {"L": 1, "N": 2, "G": 2}  # any other is taken for a seismometer
_BROADBAND = "FCHB"


class Reading(NamedTuple):
    record: Record
    glitches: list[tuple[Channel, Glitch]]


@dataclass(frozen=True)
class Sensor:
    """The tracks of the vertical and of two horizontals; a row has one for each day."""

    location: str
    code: str
    """The channel code less its component, such as HH."""
    components: str
    rows: tuple[Sequence[Track], ...]
    priority: tuple[bool, ...] = ()
    """For each pattern of `sensors.priority`, whether no channel matches it."""

    @cached_property
    def tracks(self) -> list[Track]:
        return [track for row in self.rows for track in row]

    @property
    def instrument(self) -> tuple[str, str]:
        """The same for streams of one instrument at different rates."""
        return self.location, self.code[1:] or self.code

    @property
    def channel(self) -> Channel:
        """The vertical, or else the first horizontal."""
        return self.tracks[0].channel

    @property
    def rate_hz(self) -> float:
        return max(track.rate_hz for track in self.tracks)

    def is_slower_stream_of(self, other: Sensor) -> bool:
        """As BH is of HH, so that it holds nothing that the other does not."""
        return (
            self.instrument == other.instrument
            and (self.code[:1] in _BROADBAND) == (other.code[:1] in _BROADBAND)
            and self.rate_hz < 0.9 * other.rate_hz
            and all(theirs or not ours for ours, theirs in zip(self.rows, other.rows, strict=True))
        )

    def rank(self) -> tuple[object, ...]:
        """Lower is better."""
        rate_hz = round(self.rate_hz)
        return (
            self.priority,
            _INSTRUMENT_RANK.get(self.code[1:], 0),
            not self.rows[0],
            -min(rate_hz, 100),  # above this, a third component is worth more than speed
            -sum(map(bool, self.rows)),
            -rate_hz,
            self.code[:1] not in _BROADBAND,
            self.location,
            self.code,
        )

    def read(
        self,
        start: float,
        end: float,
        repair: RepairSettings,
        stations: Stations | None = None,
        rotate: bool = True,
        only_hz: float | None = None,
    ) -> Reading | None:
        """The mended samples between two times, on the time grid of the fastest channel.

        `only_hz` leaves out what was recorded at any other nominal rate.
        """
        reach_s = margin_s(min(track.rate_hz for track in self.tracks), repair)
        pieces = [
            [piece for track in row for piece in track.pieces(start - reach_s, end + reach_s)]
            for row in self.rows
        ]
        if only_hz:
            pieces = [[p for p in row if nominal(p.rate_hz) == only_hz] for row in pieces]
        inside = [
            p for row in pieces for p in row if p.start_ns < end * NS and p.end_ns > start * NS
        ]
        if not inside:
            return None
        anchor = max(inside, key=lambda piece: nominal(piece.rate_hz))
        rate_hz, origin = anchor.rate_hz, anchor.start_ns / NS
        first, last = (samples_before(time - origin, rate_hz) for time in (start, end))
        if last - first > MAX_WINDOW_SAMPLES:
            raise InputError(f"a window may hold {MAX_WINDOW_SAMPLES} samples, not {last - first}")
        if last <= first:
            return None
        origin += first / rate_hz
        data = np.empty((3, last - first))
        found, codes = [], ["", "", ""]
        for number, row in enumerate(self.rows):
            for glitch in fill_row(data[number], origin, rate_hz, pieces[number], repair):
                if glitch.start < end and glitch.end > start:
                    found.append((row[0].channel, glitch))
            if row and not (math.isnan(data[number, 0]) and np.isnan(data[number]).all()):
                codes[number] = row[0].channel.code or "Z"
        clipped = np.zeros(last - first, bool)
        for _, (kind, *span) in found:
            if kind == "clipped":
                since, until = (max(round((time - origin) * rate_hz), 0) for time in span)
                clipped[since:until] = True
        record = Record(
            data,
            rate_hz,
            origin,
            (codes[0], codes[1], codes[2]),
            self.location,
            clipped=clipped if clipped.any() else None,
        )
        middle = (start + end) / 2
        for number in record.rows:
            channel = self.rows[number][0].channel
            if stations is not None and stations.is_reversed(channel[:2], *channel[2:], middle):
                data[number] *= -1
        directions = self.directions(middle, stations)
        live = [
            direction if code else None for direction, code in zip(directions, codes, strict=True)
        ]
        return Reading(orient(record, live, rotate), found)

    def direction(self, row: int, time: float, stations: Stations | None) -> Direction | None:
        return self.directions(time, stations)[row]

    def directions(self, time: float, stations: Stations | None) -> list[Direction | None]:
        """Where each row points: by the station metadata, or else by its code."""
        stated = [self._stated(row, time, stations) for row in range(3)]
        # Two components that are said to point the same way have placeholders for metadata.
        return [
            NOMINAL.get(component) if given is None or stated.count(given) > 1 else given
            for component, given in zip(self.components, stated, strict=True)
        ]

    def _stated(self, row: int, time: float, stations: Stations | None) -> Direction | None:
        if stations is None or not self.rows[row]:
            return None
        channel, component = self.rows[row][0].channel, self.components[row]
        azimuth, dip = stations.orientation(channel[:2], *channel[2:], time)
        if math.isnan(dip) and row > 0:
            dip = 0.0
        if abs(dip) == 90:
            azimuth = 0.0
        # A "vertical" said to lie flat has placeholders for metadata.
        if math.isnan(azimuth + dip) or (component == "Z" and abs(dip) < 45):
            return None
        return azimuth, dip


@lru_cache(maxsize=1024)
def nominal(rate_hz: float) -> float:
    """The same for rates that differ only by a clock's drift."""
    return float(f"{rate_hz * 1.004:.2g}")  # the factor keeps 125 Hz from rounding either way


def group_sensors(tracks: Iterable[Track], settings: SensorSettings) -> list[Sensor]:
    """One station's sensors, the best first. The tracks of a channel must be in time order."""
    groups: dict[tuple[str, str], dict[str, list[Track]]] = defaultdict(dict)
    for track in tracks:
        if parts := split_code(track.channel.code):
            groups[track.channel.location, parts[0]].setdefault(parts[1], []).append(track)
    sensors = []
    for (location, code), found in groups.items():
        for triple in _triples(set(found)):
            rows = tuple(found.get(component, []) for component in triple)
            channels = [row[0].channel for row in rows if row]
            priority = tuple(not any(c.matches([p]) for c in channels) for p in settings.priority)
            sensors.append(Sensor(location, code, triple, rows, priority))
    return sorted(sensors, key=Sensor.rank)


def main_channel(
    sensors: Iterable[Sensor], live: Container[tuple[str, str]], start: float, end: float
) -> tuple[str, ...]:
    """The location and code of the channel that gives most of a span, or nothing.

    Each sensor gives only what those before it lack, and only on its `live` channels.
    """
    covered: list[tuple[float, float]] = []
    given_s: dict[tuple[str, ...], float] = {}
    for sensor in sensors:
        rows = [r for r in sensor.rows if r and (sensor.location, r[0].channel.code or "Z") in live]
        if rows:
            spans = [(s.start_ns / NS, s.end_ns / NS) for track in rows[0] for s in track.segments]
            covered = join_spans(covered + spans, 0.0)
            total_s = sum(max(min(b, end) - max(a, start), 0.0) for a, b in covered)
            given_s.setdefault(rows[0][0].channel[2:], total_s - sum(given_s.values()))
    return max(given_s, key=given_s.__getitem__, default=())


def _triples(components: set[str]) -> list[str]:
    """Which components belong together, the vertical first."""
    numbered = components & set("123")
    if not numbered:
        return ["ZNE"]
    if "3" not in numbered:
        triple = "Z12" if components != {"1"} else "123"
    else:
        triple = "Z23" if "Z" in components and "1" not in numbered else "123"
    return ["ZNE", triple] if components - set(triple) else [triple]
