"""Looking for one phase at one station, near where it is due."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Record, Site
from phasemill.core.tables import Row
from phasemill.dsp.prefilters import prefilter
from phasemill.locate.geometry import MIN_PLAIN_PROBABILITY, EventGeometry
from phasemill.locate.hypocentre import Solution
from phasemill.locate.settings import FEWEST_STATIONS
from phasemill.pickers.base import Evidence, Picker, Search
from phasemill.pickers.registry import make_picker
from phasemill.pickers.settings import PickSettings
from phasemill.quality.measures import BANDS_HZ, all_measures, snr
from phasemill.quality.polarity import polarity
from phasemill.waveforms.choice import Arrival
from phasemill.waveforms.reader import Archive

_WINDOW_SIGMAS = 3.5
_LARGEST_BATCH = 32
UNGUIDED_WINDOWS = 4


@dataclass(frozen=True)
class GuidedPicker:
    """A phase's picker and the waveforms. Its searches are in seconds since 1970."""

    phase: str
    picker: Picker
    settings: PickSettings
    archive: Archive
    band_hz: tuple[float, float]
    max_distance_km: float

    @classmethod
    def build(
        cls,
        phase: str,
        settings: PickSettings,
        preset: str,
        archive: Archive,
        max_distance_km: float,
    ) -> GuidedPicker:
        picker = make_picker(phase, settings.picker, preset, **settings.options)
        return cls(phase, picker, settings, archive, BANDS_HZ[preset], max_distance_km)

    def around(self, expected: float, sigma_s: float, detected: bool) -> Search:
        # NumPy's own scalars would make every later sum slower.
        expected, sigma_s = float(expected), float(sigma_s)
        reach_s = min(_WINDOW_SIGMAS * sigma_s, self.settings.max_window_s)
        return Search(expected - reach_s, expected + reach_s, expected, sigma_s, detected=detected)

    def in_reach(self, geometry: EventGeometry, solution: Solution | None) -> NDArray[np.bool_]:
        """By site. A detected event beyond that reach is picked too, so that it can be named."""
        distance_km = geometry.distances_km(solution.source if solution else geometry.start)
        near = distance_km <= self.max_distance_km
        if not geometry.detected or near.sum() >= FEWEST_STATIONS:
            return near
        return distance_km <= self.max_distance_km + np.fmin.reduce(distance_km, initial=np.inf)

    def search(self, site: Site, search: Search) -> StationSearch | None:
        """None if the station has no data there."""
        return self.search_together({site: search}).get(site)

    def search_together(self, searches: dict[Site, Search]) -> StationSearches:
        """The stations that have data, shown to the picker as one batch."""
        read = [
            (site, search, record, self._prefiltered(record, search))
            for site, search in searches.items()
            if (record := self._read(site, search)) is not None
        ]
        evidences = self.picker._evidences(
            [(filtered, _within(search, filtered)) for _, search, _, filtered in read]
        )
        return {
            site: StationSearch(self, site, record, search, evidence)
            for (site, search, record, _), evidence in zip(read, evidences, strict=True)
        }

    def _read(self, site: Site, search: Search) -> Record | None:
        before_s, after_s = self.picker.margins_s()
        return self.archive.window(
            site,
            _first_arrival(search) - before_s,
            search.end_s + after_s,
            horizontals=self.phase == "S",
            unclipped=self.phase == "S",
            arrival=Arrival(search.start_s, search.end_s, _first_arrival(search), self.band_hz),
        )

    def _prefiltered(self, record: Record, search: Search) -> Record:
        settings, quiet_s = self.settings, _first_arrival(search) - record.start
        return prefilter(record, settings.prefilter, quiet_s, settings.prefilter_band_hz)


def _first_arrival(search: Search) -> float:
    return min(search.start_s, search.p_s or math.inf)


def _within(search: Search, record: Record) -> Search:
    """The same search, in seconds from the record's start."""
    start, expected, p = record.start, search.expected_s, search.p_s
    return Search(
        search.start_s - start,
        search.end_s - start,
        None if expected is None else expected - start,
        search.sigma_s,
        None if p is None else p - start,
        search.back_azimuth_deg,
        search.detected,
    )


class StationSearch:
    """A station's waveform about one search, and the onset found in it."""

    def __init__(
        self, guided: GuidedPicker, site: Site, record: Record, search: Search, evidence: Evidence
    ) -> None:
        self.guided, self.site, self.record, self.filtered = guided, site, record, evidence.record
        self.search, self.local = search, _within(search, record)
        self._evidence = evidence
        self.onset = evidence.choose(self.local)

    def covers(self, search: Search) -> bool:
        """Whether a new prediction lies well within what was searched."""
        expected = search.expected_s or math.nan
        early, late = expected - search.sigma_s, expected + search.sigma_s
        return self.search.start_s < early < late < self.search.end_s

    def choose_again(self, search: Search) -> None:
        """Choose by a better prediction. A first pick stands if that finds nothing."""
        self.onset = self._evidence.choose(_within(search, self.record), self.onset) or self.onset

    @property
    def is_plain(self) -> bool:
        """Whether there is an onset, of which the picker states no serious doubt."""
        return self.onset is not None and not self.onset.probability < MIN_PLAIN_PROBABILITY

    def is_surer_than(self, probability: float) -> bool:
        """False from a picker that gives no probability."""
        return self.onset is not None and self.onset.probability > probability

    def sensor(self) -> Row:
        """The channel of the pick or, without one, any channel of the sensor that was read."""
        channel = self.record.channels[self.onset.row if self.onset else self.record.rows[0]]
        return {**self.site._asdict(), "location": self.record.location, "channel": channel}

    def arrival(self) -> Row:
        """What locating needs of the pick."""
        assert self.onset is not None
        return {
            **self.sensor(),
            "phase": self.guided.phase,
            "time": self.record.start + self.onset.time_s,
            "earliest": self.record.start + self.onset.earliest_s,
            "latest": self.record.start + self.onset.latest_s,
            "probability": self.onset.probability,
        }

    def pick(self, event_id: str) -> Row:
        """The pick with its measures, as a row of the picks table."""
        assert self.onset is not None
        phase, band_hz, time_s = self.guided.phase, self.guided.band_hz, self.onset.time_s
        measured = self.guided.settings.measures
        return {
            **self.arrival(),
            "event_id": event_id,
            "weight": self.onset.weight,
            "polarity": polarity(self.record, time_s, band_hz) if phase == "P" else "",
            "snr": snr(self.record, time_s, phase, band_hz),
            "picker": self.guided.settings.picker,
        } | (all_measures(self.record, time_s, phase, band_hz) if measured else {})


StationSearches = dict[Site, StationSearch]


def search_stations(
    guided: GuidedPicker,
    searches: dict[Site, Search],
    earlier: StationSearches | None = None,
    max_silent_stations: float = math.inf,
) -> StationSearches:
    """Search outwards until so many stations in a row are silent. Earlier searches are kept."""
    done, silent = dict(earlier or {}), 0
    waiting = sorted(searches.items(), key=lambda item: item[1].expected_s or 0.0)
    while waiting:
        # So many stations will be searched whatever they show.
        count = int(min(max(max_silent_stations - silent, 1), _LARGEST_BATCH))
        batch = {s: due for s, due in waiting[:count] if s in done or silent < max_silent_stations}
        del waiting[:count]
        unread = {s: due for s, due in batch.items() if not (s in done and done[s].covers(due))}
        fresh = guided.search_together(unread)
        for site, search in batch.items():
            if site not in unread:
                done[site].choose_again(search)
            elif site in fresh and (fresh[site].onset or site not in done):
                done[site] = fresh[site]
            if site in done:
                silent = 0 if done[site].onset else silent + 1
    return done


def picked(searches: StationSearches) -> list[StationSearch]:
    return [found for _, found in sorted(searches.items()) if found.onset]


def arrivals(searches: StationSearches) -> list[Row]:
    return [found.arrival() for found in picked(searches)]


def sensors_read(searches: StationSearches) -> list[Row]:
    return [found.sensor() for found in searches.values()]


def has_moved(before: dict[Site, Search], after: dict[Site, Search]) -> bool:
    """Whether a new prediction is so far from the last that it was made from too few picks."""
    shifts = [
        abs(new.expected_s - old.expected_s) / old.sigma_s
        for site, new in after.items()
        if (old := before.get(site)) and new.expected_s and old.expected_s
    ]
    return not shifts or bool(np.quantile(shifts, 0.75) > 2)
