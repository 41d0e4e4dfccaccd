"""A first look at an archive: what it holds, and the config that suits it."""

from __future__ import annotations

import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np

from phasemill.catalog.velocity import read_velocity_model
from phasemill.core.errors import InputError
from phasemill.core.geo import bearings
from phasemill.core.record import Site
from phasemill.core.settings import Preset
from phasemill.stations.metadata import Position, read_stations
from phasemill.textio.times import iso
from phasemill.waveforms.index import Index
from phasemill.waveforms.scan import scan_archive
from phasemill.waveforms.settings import IngestSettings

STATION_NAMES = ("station*", "inventory*")
MODEL_NAMES = ("velocity*", "model*", "*.nd")
MOST_NAMED = 12


def fitting_preset(rate_hz: float, spacing_km: float | None) -> Preset:
    """From the usual sampling rate and the usual distance to a station's second neighbour."""
    if rate_hz < 20 or (spacing_km or 0) > 500:
        return "teleseismic"
    if rate_hz < 40 or (spacing_km or 0) > 50:
        return "regional"
    if spacing_km is None:
        return "micro" if rate_hz >= 500 else "local"
    return "micro" if rate_hz >= 200 and spacing_km < 2 else "local"


@dataclass(frozen=True)
class Survey:
    waveforms: Path
    index: Index
    station_files: list[Path]
    velocity_model: Path | None
    positions: dict[Site, Position | None]
    remarks: list[str]
    """Why files that looked like metadata were passed over."""

    @property
    def rates_hz(self) -> dict[Site, float]:
        return {Site(day.network, day.station): day.rate_hz for day in self.index.station_days}

    @property
    def spacing_km(self) -> float | None:
        places = np.array([p[:2] for p in self.positions.values() if p])
        if len(places) < 2:
            return None
        return median(np.sort(bearings(*place, *places.T)[0])[:3][-1] for place in places)

    @property
    def preset(self) -> Preset:
        return fitting_preset(median(self.rates_hz.values()), self.spacing_km)

    @property
    def span(self) -> tuple[str, str]:
        days = self.index.station_days
        return iso(min(day.start for day in days))[:19], iso(max(day.end for day in days))[:19]

    def description(self) -> Iterator[str]:
        rates = Counter(f"{rate:.5g}" for rate in self.rates_hz.values()).most_common()
        yield f"Files        {self.index.n_files:,} in {self.waveforms}"
        yield f"Span         {' to '.join(self.span)} UTC"
        yield f"Stations     {len(self.positions)}: {_some(self.positions)}"
        yield f"Rates        {', '.join(f'{rate} Hz at {n}' for rate, n in rates)}"
        yield f"Coordinates  {self._coordinates()}"
        yield f"Model        {self.velocity_model or 'none found; iasp91 will be used'}"
        yield f"Preset       {self.preset}"
        yield f"Problems     {len(self.index.problems) or 'none in the headers'}"
        for kind, n in Counter(problem["kind"] for problem in self.index.problems).most_common():
            first = next(problem for problem in self.index.problems if problem["kind"] == kind)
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

    def config_text(self, folder: Path) -> str:
        """A config to be kept in `folder`."""
        stations = ", ".join(_written(path, folder) for path in self.station_files)
        if len(self.station_files) > 1:
            stations = f"[{stations}]"
        model = self.velocity_model and _written(self.velocity_model, folder)
        lines = {
            f"waveforms: {_written(self.waveforms, folder)}": " to ".join(self.span),
            f"stations: {stations}" if stations else "# stations: stations.csv": (
                "CSV or StationXML; responses give magnitudes"
            ),
            f"velocity_model: {model}" if model else "# velocity_model: model.csv": (
                "depth_km,vp,vs at layer tops; iasp91 otherwise"
            ),
            f"preset: {self.preset}": "micro, local, regional or teleseismic",
            "# catalog: events.csv": "re-pick these events and skip detection",
            f"# start: {self.span[0][:10]}": "UTC; with end, try a short period first",
            "# trigger: {threshold: 3.5}": "lower finds weaker events",
        }
        body = "".join(f"{line:<34} # {comment}\n" for line, comment in lines.items())
        return f"# A phasemill study. Relative paths start at this file.\n{body}"


def _some(sites: Iterable[Site]) -> str:
    names = sorted(map(str, sites))
    rest = len(names) - MOST_NAMED
    return " ".join(names[:MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def _written(path: Path, folder: Path) -> str:
    """As YAML. A path near the config is relative, so that the study can be moved."""
    text = os.path.relpath(path.resolve(), folder.resolve())
    if text.startswith("../../"):
        text = str(path.resolve())
    if re.fullmatch(r"[\w./-]*/[\w.-]+|[A-Za-z][\w-]*\.[\w.]+", text):
        return text
    return json.dumps(text, ensure_ascii=False)


def _beside(waveforms: Path, patterns: Iterable[str]) -> list[Path]:
    """What is so named in the archive's folder or the one above it."""
    folders = waveforms, Path(os.path.normpath(waveforms / ".."))
    found = {path for folder in folders for pattern in patterns for path in folder.glob(pattern)}
    return sorted(path for path in found if path.resolve() != waveforms.resolve())


def survey(waveforms: Path, stations: Path | None = None) -> Survey:
    """Read the headers, and the station files and velocity model that lie beside them."""
    found = scan_archive(
        waveforms, None, IngestSettings.for_preset(), skip=[Path("results").resolve()]
    )
    firsts = {Site(d.network, d.station): d.start for d in reversed(found.station_days)}
    files, model, remarks = [stations] if stations else [], None, []
    for path in [] if stations else _beside(waveforms, STATION_NAMES):
        try:
            candidate = read_stations([path])
        except InputError as error:
            remarks.append(f"Not used: {error}")
            continue
        if any(candidate.position(site, time) for site, time in firsts.items()):
            files.append(path)
    for path in filter(Path.is_file, _beside(waveforms, MODEL_NAMES)):
        try:
            read_velocity_model(path)
        except InputError as error:
            remarks.append(f"Not used: {error}")
            continue
        model = model or path
    known = read_stations(files).with_fallback(found.coordinates)
    positions = {site: known.position(site, time) for site, time in firsts.items()}
    return Survey(waveforms, found, files, model, positions, remarks)
