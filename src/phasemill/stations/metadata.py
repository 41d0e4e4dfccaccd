"""Where each station stood, how its sensors pointed and how they responded, at any time."""

from __future__ import annotations

import hashlib
import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasemill.core.errors import InputError
from phasemill.core.response import Response
from phasemill.stations.epochs import ANY_LOCATION, Code, Epoch, location_code
from phasemill.stations.files import read_source
from phasemill.stations.headers import header_epochs
from phasemill.stations.plausibility import elevation_problems, far_channel_problems
from phasemill.stations.positions import GRACE_S, Position, current, sensor_position
from phasemill.textio.numbers import arc_deg, looks_swapped
from phasemill.textio.text import Paths, as_paths

if TYPE_CHECKING:
    import pandas as pd


class Stations:
    """Station metadata from several sources. The first source that knows an answer gives it."""

    def __init__(
        self,
        *sources: Sequence[Epoch],
        files: Sequence[Path] = (),
        problems: Sequence[Mapping[str, Any]] = (),
        paths: Sequence[Path] = (),
    ) -> None:
        self.sources = sources
        self.paths = list(paths)
        """The file or folder of each source. Waveform headers, which come last, have none."""
        self.files = list(files)
        self.problems = list(problems)
        """What was set aside or is doubtful, as rows of the problems table."""
        self._by_station: dict[str, list[tuple[int, Epoch]]] = {}
        self._matched: dict[Code, list[tuple[int, Epoch]]] = {}
        # Picking asks the same of a station thousands of times, so answers are kept by period.
        self._changes: dict[Code, list[float]] = {}
        self._positions: dict[tuple[Code, int, str | None, str | None], Position | None] = {}
        self._channels: dict[tuple[Code, int, str, str], list[Epoch]] = {}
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
        key = site, self._period(site, time), location, channel
        if key in self._positions:
            return self._positions[key]
        sources = current(self._entries(site), time)
        position = sensor_position(sources, location, channel)
        if sources and sources[0][0].start <= time < sources[0][0].end:  # not by grace
            self._positions[key] = position
        return position

    def ground_elevation_m(self, site: Code, time: float) -> float | None:
        """The height of the ground. None if all that is known may be a sensor's, far below it."""
        for epochs in current(self._entries(site), time):
            if heights_m := [e.ground_m for e in epochs if not math.isnan(e.ground_m)]:
                return max(heights_m)
        return None

    def orientation(
        self, site: Code, location: str, channel: str, time: float
    ) -> tuple[float, float]:
        """Azimuth east of north and dip below the horizontal, in degrees, or NaN. Up is -90."""
        epochs = self._channel(site, location, channel, time)
        return (
            next((e.azimuth_deg for e in epochs if not math.isnan(e.azimuth_deg)), math.nan),
            next((e.dip_deg for e in epochs if not math.isnan(e.dip_deg)), math.nan),
        )

    def is_reversed(self, site: Code, location: str, channel: str, time: float) -> bool:
        """Whether a negative gain makes the channel point the other way than its orientation."""
        epochs = self._channel(site, location, channel, time)
        return next((e.reversed for e in epochs if e.reversed is not None), False)

    def response(self, site: Code, location: str, channel: str, time: float) -> Response | None:
        """The fullest description of a channel's response: its stages, or a sensitivity."""
        stated = [e.response for e in self._channel(site, location, channel, time) if e.response]
        return max(stated, key=lambda response: bool(response.filters), default=None)

    def epochs(self, site: Code) -> list[list[Epoch]]:
        """What each source says of a site."""
        entries = self._entries(site)
        return [[e for rank, e in entries if rank == k] for k in range(len(self.sources))]

    def points(self) -> list[tuple[float, float]]:
        """Every distinct latitude and longitude."""
        return sorted({e.point for s in self.sources for e in s if e.located})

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
        epochs = header_epochs(records)
        self._refuse_swapped(epochs)
        needed = [e for e in epochs if e.located and not self._entries((e.network, e.station))]
        problems = [
            *self.problems,
            *elevation_problems("waveform headers", needed),
            *far_channel_problems("waveform headers", needed),
        ]
        return Stations(
            *self.sources, epochs, files=self.files, problems=problems, paths=self.paths
        )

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
            entries = self._during(site, start, end)
            # A positive gain matters only where it overrules a negative one.
            any_reversed = any(epoch.reversed for _, epoch in entries)
            for rank, epoch in entries:
                seen = epoch._replace(
                    start=max(epoch.start, start - GRACE_S),
                    end=min(epoch.end, end + GRACE_S),
                    response=epoch.response if responses else None,
                    reversed=epoch.reversed if any_reversed else None,
                )
                facts.setdefault(rank, []).append(repr(seen[2:]))
            digest.update(repr((site, [sorted(set(fact)) for fact in facts.values()])).encode())
        return digest.hexdigest()[:16]

    def _entries(self, site: Code) -> list[tuple[int, Epoch]]:
        if site not in self._matched:
            self._matched[site] = self._match(site)
        return self._matched[site]

    def _period(self, site: Code, time: float) -> int:
        """The same number for all times between which none of a site's epochs begins or ends."""
        if site not in self._changes:
            edges = {edge for _, e in self._entries(site) for edge in (e.start, e.end)}
            self._changes[site] = sorted(edges)
        return bisect_right(self._changes[site], time)

    def _match(self, site: Code) -> list[tuple[int, Epoch]]:
        """A site's epochs. A missing network code matches, unless it could mean two places."""
        network, station = site[0].strip().upper(), site[1].strip()
        entries = self._by_station.get(station.upper(), [])
        entries = [entry for entry in entries if entry[1].station == station] or entries
        exact = [entry for entry in entries if entry[1].network.upper() == network]
        loose = [entry for entry in entries if bool(entry[1].network) != bool(network)]
        if not network and _in_two_places([epoch for _, epoch in loose]):
            return exact
        for joined in (f"{network}.{station}", f"{network}_{station}"):  # one code in a table
            exact += [e for e in self._by_station.get(joined.upper(), []) if not e[1].network]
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
        key = site, self._period(site, time), location, channel
        if key not in self._channels:
            self._channels[key] = self._find_channel(site, location, channel, time)
        return self._channels[key]

    def _find_channel(self, site: Code, location: str, channel: str, time: float) -> list[Epoch]:
        locations = location_code(location), ANY_LOCATION
        entries = [
            (rank, epoch)
            for rank, epoch in self._entries(site)
            if epoch.channel == channel
            and epoch.location in locations
            and epoch.start <= time < epoch.end
        ]
        return [epoch for _, epoch in sorted(entries, key=lambda e: (e[0], -e[1].start))]

    def _refuse_swapped(self, headers: list[Epoch]) -> None:
        swapped = []
        for header in headers:
            listed = self.position((header.network, header.station), max(header.start, 0.0))
            if listed and header.located:
                swapped.append(looks_swapped(listed[:2], header.point))
        if self.files and sum(swapped) > len(swapped) / 2:
            raise InputError(
                f"{self.files[0]}: latitude and longitude look swapped, by the waveform headers"
            )


def read_stations(paths: Paths) -> Stations:
    """Read StationXML, dataless SEED, RESP, FDSN text and CSV files, and folders of them."""
    sources = [read_source(path) for path in as_paths(paths)]
    return Stations(
        *(source.epochs for source in sources),
        files=[file for source in sources for file in source.files],
        problems=[problem for source in sources for problem in source.problems],
        paths=as_paths(paths),
    )


def _in_two_places(epochs: list[Epoch]) -> bool:
    """Whether networks that share a station code mean different sites by it."""
    places = list({e.network: e.point for e in epochs if e.located}.values())
    return any(arc_deg(places[0], place) > 0.01 for place in places[1:])
