"""Which files hold each station-day of an archive."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import xxhash

from phasemill.waveforms.channels import DAY_S, Channel, Problem, problem, safe_name, split_code
from phasemill.waveforms.inventory import Entry
from phasemill.waveforms.sensor_headers import Header, header_rows
from phasemill.waveforms.settings import IngestSettings
from phasemill.waveforms.twins import Differ, Recording, twin_locations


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
    twins: tuple[tuple[str, str, str, str], ...] = ()
    """Where sensors share an id: each file, LOC.CHA and instrument, and its new location code."""

    @property
    def name(self) -> str:
        return safe_name(self.network, self.station)

    def stored_as(self, file: str, channel: Channel, instrument: str) -> Channel | None:
        """The codes under which a channel of one of the files is stored; None if it is not."""
        if channel[:2] != (self.network, self.station):
            return None
        key = file, ".".join(channel[2:]), instrument
        location = next((twin[3] for twin in self.twins if twin[:3] == key), channel.location)
        stored = channel._replace(location=location)
        return stored if ".".join(stored[2:]) in self.channels else None


class Index(NamedTuple):
    station_days: list[StationDay]
    problems: list[Problem]
    coordinates: list[dict[str, Any]]
    """Sensor positions and orientations from file headers."""
    fingerprint: str
    n_files: int


def build_index(entries: Mapping[str, Entry], settings: IngestSettings, differ: Differ) -> Index:
    @cache
    def wanted(channel: Channel) -> bool:
        return channel.matches(settings.include) and not channel.matches(settings.exclude)

    problems: list[Problem] = []
    ignored: dict[Channel, str] = {}
    extents: dict[tuple[int, str, str], list[Recording]] = defaultdict(list)
    component = cache(split_code)
    for name, entry in entries.items():
        problems += [problem(name, kind, detail) for kind, detail in entry["problems"]]
        for row in entry["extents"]:
            channel = Channel(*row[:4])
            extent = Recording(entry["hash"], name, channel, *row[5:])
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
    renamed: dict[Recording, str] = {}
    for (day, network, station), found in sorted(extents.items()):
        if day in stray:
            detail = "dated in 1970 or in the future, far from all other data; left out"
            spans = {extent.file: (extent.start, extent.end) for extent in found}
            problems += [problem(file, "stray_date", detail, *spans[file]) for file in spans]
            continue
        twins = twin_locations(found, differ)
        renamed |= twins
        found = [
            e for e in found if not (e in twins and _renamed(e, twins).matches(settings.exclude))
        ]
        if found:
            station_days.append(_station_day(network, station, day, found, twins))
    problems += _twin_problems(renamed) + _rate_problems(chain(*extents.values()))
    fingerprint = _digest([station_day.fingerprint for station_day in station_days])
    positions = header_rows(_headers(entries, renamed))
    return Index(station_days, problems, positions, fingerprint, len(entries))


def _renamed(extent: Recording, twins: Mapping[Recording, str]) -> Channel:
    return extent.channel._replace(location=twins[extent]) if extent in twins else extent.channel


def _station_day(
    network: str, station: str, day: int, extents: list[Recording], twins: Mapping[Recording, str]
) -> StationDay:
    files = dict(sorted((extent.hash, extent.file) for extent in extents))  # a copy counts once
    channels = tuple(sorted({".".join(_renamed(extent, twins)[2:]) for extent in extents}))
    # These enter the fingerprint only where there are any, so that other stores keep their names.
    rates = sorted({(e.hash, e.rate_hz) for e in extents if e.stated_rate_hz})
    sensors = sorted({(e.hash, *e.channel, e.instrument, new) for e, new in twins.items()})
    return StationDay(
        network,
        station,
        day,
        _digest([network, station, day, channels, *files, *rates, *sensors]),
        min(extent.start for extent in extents),
        max(extent.end for extent in extents),
        sum(extent.samples for extent in extents),
        max(extent.rate_hz for extent in extents),
        channels,
        tuple(files.values()),
        tuple(sorted((e.file, ".".join(e.channel[2:]), e.instrument, twins[e]) for e in twins)),
    )


def _headers(entries: Mapping[str, Entry], renamed: Mapping[Recording, str]) -> Iterator[Header]:
    locations = {(e.file, e.channel, e.instrument): new for e, new in renamed.items()}
    for name, entry in entries.items():
        for *codes, instrument, start, facts in entry["headers"]:
            channel = Channel(*codes)
            location = locations.get((name, channel, instrument), channel.location)
            yield Header(channel._replace(location=location), start, facts)


def _twin_problems(renamed: Mapping[Recording, str]) -> list[Problem]:
    examples = {(e.channel, new): e for e, new in reversed(list(renamed.items()))}
    return [
        problem(
            channel,
            "shared_channel_id",
            f"several sensors recorded under this id; that of {extent.instrument or extent.file!r} "
            f"is kept apart as {_renamed(extent, renamed)}, and needs a response under that id",
        )
        for (channel, _), extent in sorted(examples.items())
    ]


def _rate_problems(extents: Iterable[Recording]) -> list[Problem]:
    """Where the rate in use moves the end of a day by more than a sample from ObsPy's reading."""
    rates = {(e.channel, e.stated_rate_hz, e.rate_hz) for e in extents if e.stated_rate_hz}
    return [
        problem(
            channel,
            "rounded_interval",
            f"taken as {true_hz:.9g} Hz; the interval, rounded, would give {stated_hz:.9g} Hz",
        )
        for channel, stated_hz, true_hz in sorted(rates)
        if abs(true_hz - stated_hz) * DAY_S > 1
    ]


def _digest(values: list[Any]) -> str:
    return xxhash.xxh3_128_hexdigest(ascii(values).encode())


def _stray_days(days: set[int]) -> set[int]:
    """Days that a recorder with a reset or runaway clock would write, if far from all others."""
    tomorrow = time.time() / DAY_S + 1
    suspects = {day for day in days if -1 <= day < 365 or day > tomorrow}
    sound = days - suspects
    return {day for day in suspects if sound and sound.isdisjoint(range(day - 365, day + 366))}
