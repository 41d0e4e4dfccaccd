"""A first look at an archive: what it holds, and the metadata that lie beside it."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from phasemill.calibration.pilot.sample import events_by_day, scan_sample
from phasemill.catalog.bulletins import read_events
from phasemill.catalog.velocity import read_velocity_model
from phasemill.core.errors import InputError
from phasemill.core.geo import bearings
from phasemill.core.record import Floats, Site
from phasemill.stations.checks import check_against_waveforms
from phasemill.stations.discovery import find_station_files
from phasemill.stations.metadata import Position, Stations, read_stations
from phasemill.textio.times import iso
from phasemill.waveforms.index import Index

MODEL_NAMES = ("velocity*", "model*", "*vmodel*", "*.nd")
MOST_NAMED = 12


@dataclass(frozen=True)
class Survey:
    waveforms: Path
    index: Index
    """Of a sample of the files, if they are many."""
    n_files: int
    station_files: list[Path]
    stations: Stations
    velocity_model: Path | None
    catalog: Path | None
    events: pd.DataFrame | None
    positions: dict[Site, Position | None]
    problems: list[Mapping[str, Any]]
    remarks: list[str]
    """Why files that looked like metadata were passed over."""

    @property
    def rates_hz(self) -> dict[Site, float]:
        return {Site(day.network, day.station): day.rate_hz for day in self.index.station_days}

    @property
    def distances_km(self) -> Floats:
        """From each station with coordinates to all of them, the nearest first."""
        places = np.array([p[:2] for p in self.positions.values() if p]).reshape(-1, 2)
        return np.sort([bearings(*place, *places.T)[0] for place in places])

    @property
    def spacing_km(self) -> float | None:
        """The usual distance to a station's second neighbour."""
        distances_km = self.distances_km
        return float(median(distances_km[:, :3][:, -1])) if len(distances_km) > 1 else None

    @property
    def aperture_km(self) -> float:
        """The network's width, without stations that lie far from all the others."""
        if len(distances_km := self.distances_km) < 2:
            return 0.0
        near = distances_km <= 6 * np.median(distances_km[:, 1:])
        return 1.3 * float(np.median((distances_km * near).max(axis=1)))

    @property
    def span(self) -> tuple[str, str]:
        days = self.index.station_days
        return iso(min(day.start for day in days))[:19], iso(max(day.end for day in days))[:19]

    def description(self) -> Iterator[str]:
        rates = Counter(f"{rate:.5g}" for rate in self.rates_hz.values()).most_common()
        yield f"Files        {self.n_files:,} in {self.waveforms}"
        if self.index.n_files < self.n_files:
            yield f"{'':13}what follows is from {self.index.n_files:,} of them; `run` reads all"
        yield f"Span         {' to '.join(self.span)} UTC"
        yield f"Stations     {len(self.positions)}: {_some(self.positions)}"
        yield f"Rates        {', '.join(f'{rate} Hz at {n}' for rate, n in rates)}"
        yield f"Coordinates  {self._coordinates()}"
        yield f"Problems     {len(self.problems) or 'none in the headers or the metadata'}"
        for kind, n in Counter(problem["kind"] for problem in self.problems).most_common():
            first = next(problem for problem in self.problems if problem["kind"] == kind)
            yield f"  {kind} ({n:,}), such as {first['source']}: {first['detail']}"
        yield from self.remarks

    def _coordinates(self) -> str:
        missing = [site for site, position in self.positions.items() if position is None]
        if len(missing) == len(self.positions):
            return "none found, so nothing will be located; give them with --stations"
        words = f"from {', '.join(map(str, self.station_files)) or 'the file headers'}"
        if self.spacing_km is not None:
            words += f"; stations are about {self.spacing_km:.3g} km apart"
        return words + (f"; none for {_some(missing)}" if missing else "")


def _some(sites: Iterable[Site]) -> str:
    names = sorted(map(str, sites))
    rest = len(names) - MOST_NAMED
    return " ".join(names[:MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def _find_model(waveforms: Path, ours: Path) -> tuple[Path | None, list[str]]:
    """What is so named in the archive's folder or the one above it, and reads as a model."""
    folders = waveforms, Path(os.path.normpath(waveforms / ".."))
    found = {path for folder in folders for name in MODEL_NAMES for path in folder.glob(name)}
    model, remarks = None, []
    for path in sorted(path for path in found if path.is_file()):
        try:
            read_velocity_model(path)
        except InputError as error:
            remarks.append(f"Not used: {error}")
        else:
            model = model or (path if path.resolve() != ours.resolve() else None)
    return model, remarks


def survey(
    waveforms: Path,
    station_file: Path | None,
    velocity_model: Path | None,
    catalog: Path | None,
    learnt_model: Path,
) -> Survey:
    """What is not named is sought beside the archive, but for an earlier `learnt_model`."""
    files = [station_file] if station_file else []
    remarks: list[str] = []
    events = read_events(catalog, near=read_stations(files).points()) if catalog else None
    index, n_files = scan_sample(waveforms, events_by_day(events), Path("results").resolve())
    firsts = {Site(d.network, d.station): d.start for d in reversed(index.station_days)}
    if not files:
        files, remarks = find_station_files(waveforms, firsts, index.n_files < n_files)
    if not velocity_model:
        velocity_model, unread = _find_model(waveforms, learnt_model)
        remarks += unread
    stations = read_stations(files).with_fallback(index.coordinates)
    if catalog:  # the stations tell the hemisphere, and swapped coordinates
        events = read_events(catalog, near=stations.points())
    problems = [*index.problems, *stations.problems, *check_against_waveforms(stations, firsts)]
    positions = {site: stations.position(site, time) for site, time in firsts.items()}
    found = files, stations, velocity_model, catalog, events, positions, problems, remarks
    return Survey(waveforms, index, n_files, *found)
