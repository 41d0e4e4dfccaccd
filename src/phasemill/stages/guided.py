"""Looking for one phase at one station, near where it is due."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from phasemill.archive.reader import Archive
from phasemill.core.record import Record, Site
from phasemill.dsp.prefilters import prefilter
from phasemill.pickers.base import Onset, Picker, Search
from phasemill.pickers.ensemble.odds import Odds
from phasemill.pickers.ensemble.picker import Ensemble
from phasemill.pickers.registry import make_picker
from phasemill.pickers.settings import PickSettings
from phasemill.quality.measures import BANDS_HZ, snr
from phasemill.quality.polarity import polarity
from phasemill.stages.job import DayJob
from phasemill.stages.sources import Row

_WINDOW_SIGMAS = 3.5
UNGUIDED_WINDOWS = 4


@dataclass(frozen=True)
class Reader:
    """A phase's picker and the waveforms. Its searches are in seconds since 1970."""

    phase: str
    picker: Picker
    settings: PickSettings
    archive: Archive
    band_hz: tuple[float, float]
    max_distance_km: float

    @classmethod
    def of(cls, job: DayJob, phase: str) -> Reader:
        preset = job.config.preset
        settings = job.config.pick_p if phase == "P" else job.config.pick_s
        picker = make_picker(phase, settings.picker, preset, **settings.options)
        return cls(
            phase,
            picker,
            settings,
            job.archive,
            BANDS_HZ[preset],
            job.config.pick_p.max_distance_km,
        )

    def around(self, expected: float, sigma_s: float) -> Search:
        reach_s = min(_WINDOW_SIGMAS * sigma_s, self.settings.max_window_s)
        return Search(expected - reach_s, expected + reach_s, expected, sigma_s)

    def look(self, site: Site, search: Search) -> Look | None:
        """None if the station has no data there."""
        before_s, after_s = self.picker.margins_s()
        first = min(search.start_s, search.p_s or math.inf)
        record = self.archive.window(
            site,
            first - before_s,
            search.end_s + after_s,
            horizontals=self.phase == "S",
            unclipped=self.phase == "S",
        )
        if record is None:
            return None
        filtered = prefilter(
            record, self.settings.prefilter, first - record.start, self.settings.prefilter_band_hz
        )
        return Look(self, site, record, filtered, search)


def _within(search: Search, record: Record) -> Search:
    """The same search, in seconds from the record's start."""
    times = {name: getattr(search, name) for name in ("start_s", "end_s", "expected_s", "p_s")}
    return replace(search, **{name: t - record.start for name, t in times.items() if t is not None})


class Look:
    """A station's waveform about one search, and the onset found in it."""

    def __init__(
        self, reader: Reader, site: Site, record: Record, filtered: Record, search: Search
    ) -> None:
        self.reader, self.site, self.record, self.filtered = reader, site, record, filtered
        self.search, self.local = search, _within(search, record)
        self.odds: Odds | None = None
        if isinstance(reader.picker, Ensemble):
            self.odds = reader.picker.odds(filtered, self.local)
        self.onset = self._pick(self.local)

    def _pick(self, search: Search) -> Onset | None:
        if isinstance(self.reader.picker, Ensemble):
            return (
                self.reader.picker.choose(self.filtered, self.odds, search) if self.odds else None
            )
        return self.reader.picker.pick(self.filtered, search)

    def again(self, search: Search) -> Look:
        """Look again by a better prediction. A first pick stands if that finds nothing."""
        expected = search.expected_s or math.nan
        if (
            not self.search.start_s
            < expected - search.sigma_s
            < expected + search.sigma_s
            < self.search.end_s
        ):
            other = self.reader.look(self.site, search)
            return other if other and other.onset else self
        agrees = (
            self.onset and abs(self.record.start + self.onset.time_s - expected) < search.sigma_s
        )
        if self.odds or not agrees:
            self.onset = self._pick(_within(search, self.record)) or self.onset
        return self

    def is_surer_than(self, probability: float) -> bool:
        """False from a picker that gives no probability."""
        return self.onset is not None and self.onset.probability > probability

    def times(self) -> Row:
        """What locating needs of the pick."""
        assert self.onset is not None
        return {
            **self.site._asdict(),
            "phase": self.reader.phase,
            "time": self.record.start + self.onset.time_s,
            "earliest": self.record.start + self.onset.earliest_s,
            "latest": self.record.start + self.onset.latest_s,
        }

    def row(self, event_id: str) -> Row:
        assert self.onset is not None
        reader, time_s = self.reader, self.onset.time_s
        return self.times() | {
            "event_id": event_id,
            "location": self.record.location,
            "channel": self.record.channels[self.onset.row],
            "weight": self.onset.weight,
            "polarity": polarity(self.record, time_s, reader.band_hz)
            if reader.phase == "P"
            else "",
            "snr": snr(self.record, time_s, reader.phase, reader.band_hz),
            "picker": reader.settings.picker,
            "probability": self.onset.probability,
        }


Looks = dict[Site, Look]


def look_at(
    reader: Reader,
    searches: dict[Site, Search],
    earlier: Looks | None = None,
    patience: float = math.inf,
) -> Looks:
    """Search outwards until `patience` stations in a row are silent. Earlier looks are kept."""
    looks, silent = dict(earlier or {}), 0
    for site, search in sorted(searches.items(), key=lambda item: item[1].expected_s or 0.0):
        if silent >= patience and site not in looks:
            continue
        if look := looks[site].again(search) if site in looks else reader.look(site, search):
            looks[site], silent = look, 0 if look.onset else silent + 1
    return looks


def picked(looks: Looks) -> list[Look]:
    return [look for _, look in sorted(looks.items()) if look.onset]
