"""Which files hold each station-day of an archive."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import xxhash

from phasemill.waveforms.channels import DAY_S, Channel, Problem, problem, safe_name, split_code
from phasemill.waveforms.inventory import Entry
from phasemill.waveforms.settings import IngestSettings

_POSITION = ("network", "station", "latitude", "longitude", "elevation_m")


class StationDay(NamedTuple):
    """The unit of storage."""

    network: str
    station: str
    day: int
    """Days since 1970."""
    fingerprint: str
    """Of the files' contents and the channels in use; not of any name or path."""
    start: float
    end: float
    samples: int
    rate_hz: float
    """Of the fastest channel."""
    channels: tuple[str, ...]
    """As LOC.CHA."""
    files: tuple[str, ...]
    """Paths below the archive, in an order that depends on their contents alone."""

    @property
    def name(self) -> str:
        return safe_name(self.network, self.station)


class Index(NamedTuple):
    station_days: list[StationDay]
    problems: list[Problem]
    coordinates: list[dict[str, Any]]
    """Station positions from file headers."""
    fingerprint: str
    n_files: int


class _Extent(NamedTuple):
    """One channel in one file on one day."""

    hash: str
    file: str
    channel: Channel
    start: float
    end: float
    samples: int
    rate_hz: float


def build_index(entries: Mapping[str, Entry], settings: IngestSettings) -> Index:
    @cache
    def wanted(channel: Channel) -> bool:
        return channel.matches(settings.include) and not channel.matches(settings.exclude)

    problems: list[Problem] = []
    ignored: dict[Channel, str] = {}
    coordinates: dict[tuple[str, str], dict[str, Any]] = {}
    extents: dict[tuple[int, str, str], list[_Extent]] = defaultdict(list)
    component = cache(split_code)
    for name, entry in entries.items():
        problems += [problem(name, kind, detail) for kind, detail in entry["problems"]]
        for row in entry["coordinates"]:
            coordinates.setdefault((row[0], row[1]), dict(zip(_POSITION, row, strict=True)))
        for row in entry["extents"]:
            channel = Channel(*row[:4])
            extent = _Extent(entry["hash"], name, channel, *row[5:])
            if not wanted(channel):
                continue
            if component(channel.code) is None:
                ignored[channel] = "its code is not that of ground motion"
            elif extent.rate_hz < 0.999 * settings.min_rate_hz:
                ignored[channel] = f"{extent.rate_hz:g} Hz is below ingest.min_rate_hz"
            else:
                extents[row[4], channel.network, channel.station].append(extent)
    problems += [problem(c, "ignored_channel", why) for c, why in sorted(ignored.items())]

    stray = _stray_days({day for day, _, _ in extents})
    station_days = []
    for (day, network, station), found in sorted(extents.items()):
        if day in stray:
            detail = "dated in 1970 or in the future, far from all other data; left out"
            spans = {extent.file: (extent.start, extent.end) for extent in found}
            problems += [problem(file, "stray_date", detail, *spans[file]) for file in spans]
        else:
            station_days.append(_station_day(network, station, day, found))
    fingerprint = _digest([station_day.fingerprint for station_day in station_days])
    positions = [coordinates[site] for site in sorted(coordinates)]
    return Index(station_days, problems, positions, fingerprint, len(entries))


def _station_day(network: str, station: str, day: int, extents: list[_Extent]) -> StationDay:
    files = dict(sorted((extent.hash, extent.file) for extent in extents))  # a copy counts once
    channels = tuple(sorted({".".join(extent.channel[2:]) for extent in extents}))
    return StationDay(
        network,
        station,
        day,
        _digest([network, station, day, channels, *files]),
        min(extent.start for extent in extents),
        max(extent.end for extent in extents),
        sum(extent.samples for extent in extents),
        max(extent.rate_hz for extent in extents),
        channels,
        tuple(files.values()),
    )


def _digest(values: list[Any]) -> str:
    return xxhash.xxh3_128_hexdigest(ascii(values).encode())


def _stray_days(days: set[int]) -> set[int]:
    """Days that a recorder with a reset or runaway clock would write, if far from all others."""
    tomorrow = time.time() / DAY_S + 1
    suspects = {day for day in days if -1 <= day < 365 or day > tomorrow}
    sound = days - suspects
    return {day for day in suspects if sound and sound.isdisjoint(range(day - 365, day + 366))}
