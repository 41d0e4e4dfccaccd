"""A sample of an archive whose size does not grow with the archive's length."""

from __future__ import annotations

import os
import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from phasemill.core.geo import bearings
from phasemill.core.record import Site
from phasemill.stations.metadata import Position
from phasemill.waveforms.channels import DAY_S
from phasemill.waveforms.index import Index, StationDay
from phasemill.waveforms.scan import scan_archive
from phasemill.waveforms.settings import IngestSettings

T = TypeVar("T")

MOST_FILES, MOST_BYTES = 3000, 1_500_000_000
MOST_SAMPLES, MOST_DAYS = 1_000_000_000, 40  # 40 station-days of three channels at 100 Hz
FEWEST_SITES = 8

_CALENDAR = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./]?([01]\d)[-_./]?([0-3]\d)")
_DAY_OF_YEAR = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./]?([0-3]\d\d)(?!\d)")


def events_by_day(catalog: pd.DataFrame | None) -> Counter[int]:
    return Counter([] if catalog is None else (catalog.time // DAY_S).astype(int).tolist())


def scan_sample(waveforms: Path, busy_days: Counter[int], skip: Path) -> tuple[Index, int]:
    """The index of all files or, if they are many, of whole days of them; and their number.

    Days are told by the dates in the paths. Those with most of a catalogue's events go first.
    Files without a date go together by folder, which often holds one event.
    """
    settings = IngestSettings.for_preset()
    names = _file_names(waveforms, skip)
    groups: dict[int | str, list[str]] = defaultdict(list)
    folders = [name.rpartition("/")[0] for name in names]
    in_folder = Counter(folders)
    for name, folder in zip(names, folders, strict=True):
        small = in_folder[folder] <= MOST_FILES / 4
        groups[_day_named(name) or (folder if small else name)].append(name)
    keys = spread_out(sorted(groups, key=lambda key: (isinstance(key, str), key)))
    chosen: list[str] = []
    size = 0
    for key in sorted(keys, key=lambda key: -busy_days[key] if isinstance(key, int) else 1):
        if len(chosen) >= MOST_FILES or size >= MOST_BYTES:
            break
        chosen += groups[key]
        for name in groups[key]:
            with suppress(OSError):  # the index says what is wrong with it
                size += (waveforms / name).stat().st_size
    if len(chosen) == len(names):
        index = scan_archive(waveforms, None, settings, skip=[skip])
        return index, index.n_files
    with tempfile.TemporaryDirectory() as links:
        for name in chosen:
            (link := Path(links, name)).parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to((waveforms / name).absolute())
        return scan_archive(Path(links), None, settings), len(names)


def spread_out(items: list[T]) -> list[T]:
    """In an order of which any first few lie evenly over the whole."""
    places = (0.5 + np.arange(len(items)) * (np.sqrt(5) - 1) / 2) % 1
    return [items[rank] for rank in np.argsort(np.argsort(places))]


def sample_days(
    station_days: Iterable[StationDay],
    positions: Mapping[Site, Position | None],
    busy_days: Counter[int],
) -> dict[int, list[StationDay]]:
    """Whole days at the stations with coordinates. Of a large network, only its middle."""
    by_day: dict[int, list[StationDay]] = defaultdict(list)
    for station_day in station_days:
        if positions[Site(*station_day[:2])] and (not busy_days or busy_days[station_day.day]):
            by_day[station_day.day].append(station_day)
    most = max(map(len, by_day.values()), default=0)
    days = sorted(
        spread_out(sorted(by_day)), key=lambda d: (len(by_day[d]) < most / 2, -busy_days[d])
    )
    sample: dict[int, list[StationDay]] = {}
    room = MOST_SAMPLES
    for day in days[:MOST_DAYS]:
        ordered = _middle_first(by_day[day], positions)
        fitting = int((np.cumsum([s.samples for s in ordered]) <= room).sum())
        if sample and fitting < len(ordered):
            break
        sample[day] = ordered[: max(fitting, FEWEST_SITES)]
        room -= sum(station_day.samples for station_day in sample[day])
    return dict(sorted(sample.items()))


def _middle_first(
    station_days: list[StationDay], positions: Mapping[Site, Position | None]
) -> list[StationDay]:
    places = np.array([positions[Site(*station_day[:2])] for station_day in station_days])[:, :2]
    apart_km = [np.median(bearings(*place, *places.T)[0]) for place in places]
    return [station_days[i] for i in np.argsort(apart_km, kind="stable")]


def _file_names(waveforms: Path, skip: Path) -> list[str]:
    names, seen = [], {os.path.realpath(skip)}
    for folder, below, files in os.walk(waveforms, followlinks=True):
        seen.add(os.path.realpath(folder))
        below[:] = [
            name
            for name in below
            if not name.startswith(".") and os.path.realpath(Path(folder, name)) not in seen
        ]
        inside = Path(folder).relative_to(waveforms).as_posix()
        names += [f"{inside}/{name}".removeprefix("./") for name in files]
    return sorted(names)


def _day_named(name: str) -> int | None:
    """Counted from 1970. A file's own name goes before its folders'."""
    for text in name.rpartition("/")[2], name:
        with suppress(ValueError):
            if found := _CALENDAR.search(text):
                return (date(*map(int, found.groups())) - date(1970, 1, 1)).days
        if found := _DAY_OF_YEAR.search(text):
            return (
                date(int(found[1]), 1, 1) + timedelta(int(found[2]) - 1) - date(1970, 1, 1)
            ).days
    return None
