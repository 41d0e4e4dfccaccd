"""Two sensors under one channel id, told apart by SAC's `kinst` or by their files' names."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import count
from string import ascii_uppercase
from typing import NamedTuple

from phasemill.waveforms.channels import Channel, split_code

LEAST_OVERLAP = 0.5
"""The share of two recordings that must coincide. Less is an overlap within one sensor's data."""


class Recording(NamedTuple):
    """One channel in one file on one day."""

    hash: str
    file: str
    channel: Channel
    start: float
    end: float
    samples: int
    rate_hz: float
    instrument: str = ""
    """As the header names it."""
    stated_rate_hz: float | None = None
    """The rate as ObsPy reads it, if that is not the true one."""


Differ = Callable[[Recording, Recording], bool]
"""Whether two recordings hold different motion where they coincide."""

_Rivals = dict[Recording, set[Recording]]


def twin_locations(recordings: Sequence[Recording], differ: Differ) -> dict[Recording, str]:
    """New location codes for those of a station's recordings whose id stands for several sensors.

    All of them are renamed, since nothing tells which one the station files describe.
    """
    if len({recording.channel for recording in recordings}) == len(recordings):
        return {}
    by_id: dict[tuple[str, str], list[Recording]] = defaultdict(list)
    for recording in recordings:
        sensor, _ = split_code(recording.channel.code) or (recording.channel.code, "")
        by_id[recording.channel.location, sensor].append(recording)
    taken = set(by_id)
    locations: dict[Recording, str] = {}
    for (location, sensor), found in sorted(by_id.items()):
        if rivals := _rivals(found, differ):
            for members in _sensors(found, rivals):
                new = next(code for code in _codes(location) if (code, sensor) not in taken)
                taken.add((new, sensor))
                locations |= dict.fromkeys(members, new)
    return locations


def _codes(location: str) -> Iterator[str]:
    """A, B and so on, after the first character of the old code: bulletins have room for two."""
    yield from (location[:1] + letter for letter in ascii_uppercase)
    yield from (f"{location[:1]}Z{number}" for number in count(1))


def _rivals(recordings: list[Recording], differ: Differ) -> _Rivals:
    """For each recording, those of its channel that must come from another sensor."""
    rivals: _Rivals = defaultdict(set)
    running: list[Recording] = []
    for b in sorted(recordings, key=lambda r: (r.channel, r.start, r.hash, r.instrument)):
        running = [a for a in running if a.channel == b.channel and a.end > b.start]
        for a in running:
            shorter_s, longer_s = sorted(r.end - r.start for r in (a, b))
            # Where the headers name two instruments, one may record only when triggered.
            needed_s = LEAST_OVERLAP * (longer_s if a.instrument == b.instrument else shorter_s)
            is_copy = (a.hash, a.instrument) == (b.hash, b.instrument)
            if not is_copy and min(a.end, b.end) - b.start >= needed_s and differ(a, b):
                rivals[a].add(b)
                rivals[b].add(a)
        running.append(b)
    return dict(rivals)


def _sensors(recordings: Iterable[Recording], rivals: _Rivals) -> list[list[Recording]]:
    """Each recording joins the most alike one among the sensors that hold no rival of it."""
    ordered = sorted(recordings, key=lambda r: (_label(r), r.file, r.channel))
    first = max(ordered, key=lambda r: len(rivals.get(r, ())))
    sensors: list[list[Recording]] = []
    for recording in sorted(ordered, key=lambda r: r != first and r not in rivals[first]):
        free = [members for members in sensors if rivals.get(recording, set()).isdisjoint(members)]
        if free:
            max(free, key=lambda members: _likeness(recording, members[0])).append(recording)
        else:
            sensors.append([recording])
    return sorted(sensors, key=lambda members: _label(members[0]))


def _label(recording: Recording) -> tuple[str, str]:
    """The instrument, and the file's path without what looks like a date or a time."""
    return recording.instrument, re.sub(r"\d{6,}|\d+([-.:]\d+){2,}", "", recording.file)


def _likeness(a: Recording, b: Recording) -> tuple[bool, float]:
    return a.instrument == b.instrument, SequenceMatcher(None, _label(a)[1], _label(b)[1]).ratio()
