"""Where each station stood, how its sensors pointed and how they responded, at any time."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from phasemill.core.errors import InputError
from phasemill.core.response import Response
from phasemill.stations.epochs import Epoch, known, location_code, sensor_elevation_m
from phasemill.stations.sheet import read_station_sheet
from phasemill.stations.stationxml import read_stationxml
from phasemill.textio.markup import is_xml
from phasemill.textio.numbers import arc_deg, checked_point, looks_swapped
from phasemill.textio.text import Paths, as_paths, files_below, quoted, read_text

if TYPE_CHECKING:
    import pandas as pd

GRACE_S = 86_400.0
"""An epoch still gives a position this long before and after it: its dates are often rounded."""

Code = tuple[str, str]
"""A network and a station, such as a `Site`."""


class Position(NamedTuple):
    latitude: float
    longitude: float
    elevation_m: float
    """Of the sensor: its burial is subtracted."""


class Stations:
    """Station metadata from several sources. The first source that knows an answer gives it."""

    def __init__(
        self,
        *sources: Sequence[Epoch],
        files: Sequence[Path] = (),
        problems: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        self.sources = sources
        self.files = list(files)
        self.problems = list(problems)
        """What was set aside, as rows of the problems table."""
        self._by_station: dict[str, list[tuple[int, Epoch]]] = {}
        self._matched: dict[Code, list[tuple[int, Epoch]]] = {}
        for rank, epochs in enumerate(sources):
            for epoch in epochs:
                self._by_station.setdefault(epoch.station.upper(), []).append((rank, epoch))

    def __bool__(self) -> bool:
        """Whether any station has coordinates."""
        return any(epoch.located for epochs in self.sources for epoch in epochs)

    @property
    def has_responses(self) -> bool:
        return any(epoch.response for epochs in self.sources for epoch in epochs)

    def position(
        self, site: Code, time: float, location: str | None = None, channel: str | None = None
    ) -> Position | None:
        """Where a channel was or, if none is named, the site's main seismometer."""

        def preference(entry: tuple[int, Epoch]) -> tuple[object, ...]:
            rank, epoch = entry
            return (
                not epoch.start <= time < epoch.end,
                rank,
                _seconds_outside(epoch, time),
                (epoch.location, epoch.channel[:2]) != (location, (channel or "")[:2]),
                _sensor_rank(epoch.channel),
                -epoch.start,
                epoch.location,
                epoch.end,
            )

        entries = [
            (rank, epoch)
            for rank, epoch in self._entries(site)
            if epoch.located and _seconds_outside(epoch, time) <= GRACE_S
        ]
        return _position(min(entries, key=preference)[1]) if entries else None

    def orientation(
        self, site: Code, location: str, channel: str, time: float
    ) -> tuple[float, float] | None:
        """Azimuth east of north and dip below the horizontal, in degrees: up is -90."""
        for epoch in self._channel(site, location, channel, time):
            if abs(epoch.dip_deg) == 90 or not math.isnan(epoch.azimuth_deg + epoch.dip_deg):
                return known(epoch.azimuth_deg, 0.0), epoch.dip_deg
        return None

    def response(self, site: Code, location: str, channel: str, time: float) -> Response | None:
        """The fullest description of a channel's response: poles and zeros, or a sensitivity."""
        stated = [e.response for e in self._channel(site, location, channel, time) if e.response]
        return max(stated, key=lambda response: bool(response.poles), default=None)

    def points(self) -> list[tuple[float, float]]:
        """Every distinct latitude and longitude."""
        return sorted({(e.latitude, e.longitude) for s in self.sources for e in s if e.located})

    def track(self, site: Code) -> list[tuple[float, float, Position]]:
        """The start, end and position of each of a site's stays. An open end is infinite."""
        epochs = [epoch for _, epoch in self._entries(site) if epoch.located]
        edges = sorted({time for epoch in epochs for time in (epoch.start, epoch.end)})
        stays: list[tuple[float, float, Position]] = []
        for start, end in pairwise(edges):
            inside = max(start, -1e12)
            position = self.position(site, inside)
            if position is None or not any(e.start <= inside < e.end for e in epochs):
                continue
            if stays and stays[-1][1:] == (start, position):
                start = stays.pop()[0]
            stays.append((start, end, position))
        return stays

    @property
    def table(self) -> pd.DataFrame:
        """network, station, latitude, longitude, elevation_m, start and end of every stay."""
        import pandas as pd

        codes = sorted({(e.network, e.station) for epochs in self.sources for e in epochs})
        rows = [(*c, *place, start, end) for c in codes for start, end, place in self.track(c)]
        columns = ["network", "station", *Position._fields, "start", "end"]
        return pd.DataFrame(rows, columns=columns).replace([-math.inf, math.inf], math.nan)

    def with_fallback(self, rows: pd.DataFrame | Iterable[Mapping[str, Any]]) -> Stations:
        """Add what waveform headers say, for the stations and channels that no file describes.

        Rows have the fields of `Epoch`, and perhaps `burial_m`; only `station` is needed.
        """
        records = rows.to_dict("records") if hasattr(rows, "to_dict") else rows
        epochs = [_header_epoch(row) for row in records]
        self._refuse_swapped(epochs)
        return Stations(*self.sources, epochs, files=self.files, problems=self.problems)

    def subset(self, sites: Iterable[Code], start: float, end: float) -> Stations:
        """Only what is known about some sites in a span."""
        sources: list[list[Epoch]] = [[] for _ in self.sources]
        entries = (entry for site in sorted(sites) for entry in self._during(site, start, end))
        for rank, epoch in dict.fromkeys(entries):
            sources[rank].append(epoch)
        return Stations(*sources)

    def fingerprint(
        self,
        sites: Iterable[Code] | None = None,
        start: float = -math.inf,
        end: float = math.inf,
        responses: bool = False,
    ) -> str:
        """A hash of what is known about some sites in a span, and of nothing else."""
        if sites is None:
            sites = {(epoch.network, epoch.station) for epochs in self.sources for epoch in epochs}
        digest = hashlib.sha256()
        for site in sorted((network, station) for network, station in sites):
            facts: dict[int, list[str]] = {}
            for rank, epoch in self._during(site, start, end):
                seen = epoch._replace(
                    start=max(epoch.start, start - GRACE_S),
                    end=min(epoch.end, end + GRACE_S),
                    response=epoch.response if responses else None,
                )
                facts.setdefault(rank, []).append(repr(seen[2:]))
            digest.update(repr((site, [sorted(set(fact)) for fact in facts.values()])).encode())
        return digest.hexdigest()[:16]

    def _entries(self, site: Code) -> list[tuple[int, Epoch]]:
        if site not in self._matched:
            self._matched[site] = self._match(site)
        return self._matched[site]

    def _match(self, site: Code) -> list[tuple[int, Epoch]]:
        """A site's epochs. A missing network code matches, unless it could mean two places."""
        network, station = site[0].strip().upper(), site[1].strip()
        entries = self._by_station.get(station.upper(), [])
        entries = [entry for entry in entries if entry[1].station == station] or entries
        exact = [entry for entry in entries if entry[1].network.upper() == network]
        loose = [entry for entry in entries if bool(entry[1].network) != bool(network)]
        if not network and _in_two_places([epoch for _, epoch in loose]):
            return exact
        described = {rank for rank, epoch in exact if epoch.located}
        usable = exact + [entry for entry in loose if entry[0] not in described]
        return sorted(usable, key=lambda entry: entry[0])

    def _during(self, site: Code, start: float, end: float) -> list[tuple[int, Epoch]]:
        return [
            (rank, epoch)
            for rank, epoch in self._entries(site)
            if epoch.start - GRACE_S <= end and start <= epoch.end + GRACE_S
        ]

    def _channel(self, site: Code, location: str, channel: str, time: float) -> list[Epoch]:
        wanted = (location_code(location), channel)
        entries = [
            (rank, epoch)
            for rank, epoch in self._entries(site)
            if (epoch.location, epoch.channel) == wanted and epoch.start <= time < epoch.end
        ]
        return [epoch for _, epoch in sorted(entries, key=lambda e: (e[0], -e[1].start))]

    def _refuse_swapped(self, headers: list[Epoch]) -> None:
        swapped = []
        for header in headers:
            listed = self.position((header.network, header.station), max(header.start, 0.0))
            if listed and header.located:
                swapped.append(looks_swapped(listed[:2], (header.latitude, header.longitude)))
        if self.files and sum(swapped) > len(swapped) / 2:
            raise InputError(
                f"{self.files[0]}: latitude and longitude look swapped, by the waveform headers"
            )


def read_stations(paths: Paths) -> Stations:
    """Read StationXML, FDSN text and CSV files, and folders of them.

    A file that was named must be readable. Within a folder, one that is not becomes a problem.
    """
    sources: list[list[Epoch]] = []
    files: list[Path] = []
    problems = []
    for path in as_paths(paths):
        epochs: list[Epoch] = []
        for file in files_below(path) if path.is_dir() else [path]:
            source = path.name if file == path else file.relative_to(path).as_posix()
            try:
                found = _read_file(file)
            except InputError as error:
                if file == path:
                    raise
                detail = str(error).removeprefix(str(file)).lstrip(":, ")
                problems.append({"source": source, "kind": "bad_station_file", "detail": detail})
                continue
            files.append(file)
            epochs += found
            problems += [_no_coordinates(source, epoch) for epoch in found if not epoch.located]
        if not any(epoch.located for epoch in epochs):
            cause = f" ({problems[-1]['source']}: {problems[-1]['detail']})" if problems else ""
            raise InputError(f"{path}: holds no station with coordinates{cause}")
        sources.append(epochs)
    return Stations(*sources, files=files, problems=problems)


def _read_file(path: Path) -> list[Epoch]:
    text = read_text(path)
    return read_stationxml(path, text) if is_xml(text) else read_station_sheet(path, text)


def _no_coordinates(source: str, epoch: Epoch) -> dict[str, str]:
    return {
        "source": source,
        "network": epoch.network,
        "station": epoch.station,
        "kind": "no_coordinates",
        "detail": f"{quoted(epoch.station)} is listed without a latitude or longitude",
    }


def _header_epoch(row: Mapping[str, Any]) -> Epoch:
    def number(name: str) -> float:
        return math.nan if row.get(name) is None else float(row[name])

    try:
        point = checked_point(number("latitude"), number("longitude"))
    except ValueError:
        point = (math.nan, math.nan)
    return Epoch(
        row.get("network", "").strip(),
        row["station"].strip(),
        *((math.nan, math.nan) if point == (0, 0) else point),
        sensor_elevation_m(number("elevation_m"), number("burial_m"), math.nan),
        known(number("start"), -math.inf),
        known(number("end"), math.inf),
        location_code(row.get("location", "")),
        row.get("channel", ""),
        number("azimuth_deg"),
        number("dip_deg"),
    )


def _position(epoch: Epoch) -> Position:
    return Position(epoch.latitude, epoch.longitude, epoch.elevation_m)


def _seconds_outside(epoch: Epoch, time: float) -> float:
    return max(epoch.start - time, time - epoch.end, 0.0)


def _sensor_rank(channel: str) -> int:
    """Seismometers, then accelerometers, then the station itself, then other instruments."""
    if len(channel) < 3:
        return 2
    return 0 if channel[1] in "HLP" else 1 if channel[1] == "N" else 3


def _in_two_places(epochs: list[Epoch]) -> bool:
    """Whether networks that share a station code mean different sites by it."""
    places = list({e.network: (e.latitude, e.longitude) for e in epochs if e.located}.values())
    return any(arc_deg(places[0], place) > 0.01 for place in places[1:])
