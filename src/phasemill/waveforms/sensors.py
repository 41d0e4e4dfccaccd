"""A station's channels grouped into sensors, and the choice between them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from phasemill.core.errors import InputError
from phasemill.core.record import Record, Site
from phasemill.waveforms.channels import Channel, split_code
from phasemill.waveforms.orientation import NOMINAL, Direction, orient
from phasemill.waveforms.pieces import NS
from phasemill.waveforms.repair import Glitch, fill_row, margin_s
from phasemill.waveforms.settings import RepairSettings, SensorSettings
from phasemill.waveforms.tracks import Track, samples_before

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

    @property
    def tracks(self) -> list[Track]:
        return [track for row in self.rows for track in row]

    @property
    def instrument(self) -> tuple[str, str]:
        """The same for streams of one instrument at different rates."""
        return self.location, self.code[1:]

    def rank(self, priority: Sequence[str]) -> tuple[object, ...]:
        """Lower is better."""
        tracks = self.tracks
        rate_hz = round(max(track.rate_hz for track in tracks))
        return (
            [not any(track.channel.matches([pattern]) for track in tracks) for pattern in priority],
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
            if row and not (np.isnan(data[number, 0]) and np.isnan(data[number]).all()):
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
        directions = [
            self.direction(row, (start + end) / 2, stations) if codes[row] else None
            for row in range(3)
        ]
        return Reading(orient(record, directions, rotate), found)

    def direction(self, row: int, time: float, stations: Stations | None) -> Direction | None:
        """Where a row points: by the station metadata, or else by its code."""
        network, station, location, code = self.rows[row][0].channel
        component = self.components[row]
        given = None
        if stations is not None:
            given = stations.orientation(Site(network, station), location, code, time)
        # A "vertical" said to lie flat has placeholders for metadata.
        if given is None or math.isnan(sum(given)) or (component == "Z" and abs(given[1]) < 45):
            return NOMINAL.get(component)
        return given


def nominal(rate_hz: float) -> float:
    """The same for rates that differ only by a clock's drift."""
    return float(f"{rate_hz * 1.004:.2g}")  # the factor keeps 125 Hz from rounding either way


def group_sensors(tracks: Iterable[Track], settings: SensorSettings) -> list[Sensor]:
    """One station's sensors, the best first. The tracks of a channel must be in time order."""
    groups: dict[tuple[str, str], dict[str, list[Track]]] = defaultdict(dict)
    for track in tracks:
        if parts := split_code(track.channel.code):
            groups[track.channel.location, parts[0]].setdefault(parts[1], []).append(track)
    sensors = [
        Sensor(location, code, triple, tuple(found.get(component, []) for component in triple))
        for (location, code), found in groups.items()
        for triple in _triples(set(found))
    ]
    return sorted(sensors, key=lambda sensor: sensor.rank(settings.priority))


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


def best_record(
    sensors: Sequence[Sensor],
    start: float,
    end: float,
    repair: RepairSettings,
    stations: Stations | None = None,
    horizontals: bool = False,
    unclipped: bool = True,
    rotate: bool = True,
) -> Record | None:
    """The first sensor that has about as much data as any, and if possible is as asked for."""
    options: list[tuple[Record, float, tuple[bool, bool]]] = []
    clipping = set()
    for sensor in sensors:
        reading = sensor.read(start, end, repair, stations, rotate)
        if reading is None or not reading.record.rows:
            continue
        record = reading.record
        if len(sensors) == 1:
            return record
        if record.clipped is not None:
            clipping.add(sensor.instrument)  # decimation hides the rails in its slower streams
        share = 1 - float(np.isnan(record.data[record.rows[0]]).mean())
        faults = horizontals and record.rows == [0], unclipped and sensor.instrument in clipping
        options.append((record, share, faults))
        if share > 0.9 and not any(faults):
            break
    if not options:
        return None
    enough = 0.9 * max(share for _, share, _ in options)
    return min(options, key=lambda option: (option[1] < enough, option[2]))[0]
