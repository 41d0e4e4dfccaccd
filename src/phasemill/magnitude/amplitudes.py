"""Measure the peaks of located events, on the best of each station's sensors."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from phasemill.catalog.results import AMPLITUDES
from phasemill.core.geo import bearings
from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Site
from phasemill.core.tables import EVENTS, PROBLEMS, Tables, conform, rows_of, site_of
from phasemill.magnitude import local as ml
from phasemill.magnitude.sizing import CLEAR_SNR, LAST_RESORTS, size_events

if TYPE_CHECKING:
    from phasemill.magnitude.settings import MagnitudeSettings
    from phasemill.stations.metadata import Stations
    from phasemill.waveforms.reader import Archive
    from phasemill.waveforms.sensors import Sensor

Row = dict[str, Any]

_UNMEASURED = {**ml.Peak()._asdict(), **dict.fromkeys(LAST_RESORTS, False)}
_PROBLEMS = {
    "no_response": "no instrument response, so it gives no magnitude",
    "clipped": "clipped by some events, and left out of their magnitudes",
}


def measure_magnitudes(
    events: pd.DataFrame,
    picks: pd.DataFrame,
    archive: Archive,
    stations: Stations,
    settings: MagnitudeSettings,
    spread: Map = in_turn,
) -> Tables:
    event_rows, problems = rows_of(events), []
    located = {
        e["event_id"]: e for e in event_rows if not (e["rejected"] or math.isnan(e["latitude"]))
    }
    peaks: list[Row] = []
    if located and not stations.has_responses:
        detail = "the station files hold no instrument responses, so there are no magnitudes"
        problems = [{"source": "stations", "kind": "no_response", "detail": detail}]
    elif located:
        meter = _Meter(archive, stations, settings)
        by_station = _by_station(located, rows_of(picks), settings)
        peaks = [row for rows in spread(meter.measure, by_station) for row in rows]
    amplitudes, sized = size_events(event_rows, peaks, settings)
    return {
        "events": conform(sized, EVENTS),
        "picks": picks,
        "amplitudes": conform(amplitudes, AMPLITUDES),
        "problems": conform(problems + _problems(amplitudes), PROBLEMS),
    }


class _StationEvent(NamedTuple):
    """One event at one station."""

    event: Row
    pick: Row
    window: ml.AmplitudeWindow
    least_end: float
    """If the next event's P comes sooner, too little of this one's S is left."""


def _by_station(
    events: dict[str, Row], picks: list[Row], settings: MagnitudeSettings
) -> list[list[_StationEvent]]:
    """By station, in order of time. A window ends early where the next event's P arrives."""
    grouped: dict[Site, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for pick in picks:
        if not pick["rejected"] and pick["event_id"] in events:
            grouped[site_of(pick)][pick["event_id"]].append(pick)
    by_station = []
    for _, by_id in sorted(grouped.items()):
        cases = [
            _station_event(events[name], own, settings.window_s) for name, own in by_id.items()
        ]
        cases.sort(key=lambda case: (case.window.onset, case.event["event_id"]))
        following = [*(case.window.onset for case in cases[1:]), math.inf]
        by_station.append(
            [
                case._replace(window=case.window._replace(end=min(case.window.end, onset)))
                for case, onset in zip(cases, following, strict=True)
                if case.pick["distance_km"] <= settings.max_distance_km
            ]
        )
    return by_station


def _station_event(event: Row, picks: list[Row], window_s: float) -> _StationEvent:
    p, s = (
        min((pick["time"] for pick in picks if pick["phase"] == phase), default=math.nan)
        for phase in "PS"
    )
    return _StationEvent(event, picks[0], *ml.place_window(event["time"], p, s, window_s))


@dataclass(frozen=True)
class _Meter:
    """Measures one station's amplitudes."""

    archive: Archive
    stations: Stations
    settings: MagnitudeSettings

    def measure(self, cases: list[_StationEvent]) -> list[Row]:
        rows = []
        for case in cases:
            site, window = site_of(case.pick), case.window
            overlap = window.end < case.least_end
            peaks = [{"rejected": "overlap"}] if overlap else self.best_peaks(site, window)
            common = {"event_id": case.event["event_id"], **site._asdict(), **_UNMEASURED}
            rows += [common | p | {"distance_km": self.distance_km(case, p)} for p in peaks]
        return rows

    def distance_km(self, case: _StationEvent, peak: Row) -> float:
        """From the hypocentre to a peak's own sensor, which need not be the one that was picked."""
        event, pick, time = case.event, case.pick, case.window.onset
        picked = own = self.stations.position(
            site_of(pick), time, pick["location"], pick["channel"]
        )
        if "channel" in peak:
            own = self.stations.position(site_of(pick), time, peak["location"], peak["channel"])
        across_km = pick["distance_km"]
        depth_km = 0.0 if math.isnan(event["depth_km"]) else event["depth_km"]
        if own is None or picked is None:
            return math.hypot(across_km, depth_km)
        if own[:2] != picked[:2]:
            epicentre = event["latitude"], event["longitude"]
            across_km = bearings(*epicentre, [own.latitude], [own.longitude])[0][0]
        return math.hypot(across_km, depth_km + own.elevation_m / 1000)

    def best_peaks(self, site: Site, window: ml.AmplitudeWindow) -> list[Row]:
        """Try the sensors in turn, those with horizontals first, until one is clear of its noise.

        If none is, the one with the best ratio stands. A doubtful response is a last resort.
        """
        sensors = self.archive.sensors(site, window.start, window.end)
        tried: list[tuple[tuple[bool, float], list[Row]]] = []
        measured: list[Sensor] = []
        clipping = set()
        for sensor in sorted(sensors, key=lambda sensor: not any(sensor.rows[1:])):
            # Decimation hides the rails in the slower streams of a clipped instrument.
            if sensor.instrument in clipping or any(map(sensor.is_slower_stream_of, measured)):
                continue
            found = list(self.peaks(site, sensor, window))
            verdicts = {row["rejected"] for row in found}
            ratios = [row["snr"] for row in found if row["rejected"] in ("", "low_snr")]
            trusted = any(not (row["rejected"] or row["doubtful"]) for row in found)
            snr = min(ratios) if "" in verdicts else -1.0
            tried.append(((trusted, snr), found))
            if trusted and snr >= CLEAR_SNR * self.settings.min_snr:
                break
            if ratios and not any(row.get("doubtful") for row in found):
                measured.append(sensor)
            if "clipped" in verdicts:
                clipping.add(sensor.instrument)
        best = max(tried, key=lambda pair: pair[0])[1] if tried else []
        return [
            row if found is best else row | {"rejected": row["rejected"] or _passed_over(row)}
            for _, found in tried
            for row in found
        ]

    def peaks(self, site: Site, sensor: Sensor, window: ml.AmplitudeWindow) -> Iterator[Row]:
        """A row for each horizontal of a sensor or, if it has none, for its vertical."""
        codes = [tracks[0].channel.code for tracks in sensor.rows if tracks]
        responses = {
            c: self.stations.response(site, sensor.location, c, window.onset) for c in codes
        }
        if not any(responses.values()):
            yield from (
                {"location": sensor.location, "channel": code, "rejected": "no_response"}
                for code in codes
            )
            return
        highpass_hz = self.settings.highpass_hz
        before_s, after_s = ml.margins_s(highpass_hz)
        span = window.background_start - before_s, window.end + after_s
        reading = sensor.read(*span, self.archive.repair, self.stations, rotate=False)
        if reading is None:
            return
        record = reading.record
        for row in [row for row in record.rows if row] or record.rows:
            channel = record.channels[row]
            peak = ml.Peak(rejected="no_response")
            if response := responses.get(channel):
                peak = ml.measure_peak(record, row, response, window, highpass_hz)
            if peak.snr < self.settings.min_snr:
                peak = peak._replace(rejected="low_snr")
            codes_of_row = {"location": sensor.location, "channel": channel}
            doubtful = bool(response and response.doubtful)
            yield {**codes_of_row, **peak._asdict(), "vertical": row == 0, "doubtful": doubtful}


def _passed_over(peak: Row) -> str:
    return LAST_RESORTS["doubtful"] if peak["doubtful"] else "noisier_sensor"


def _problems(amplitudes: list[Row]) -> list[Row]:
    """One row for each channel and reason. They have no times, so that the days' rows merge."""
    columns = ("network", "station", "location", "channel", "rejected")
    skipped = (row for row in amplitudes if row["rejected"] in _PROBLEMS)
    return [
        {
            "source": ".".join(codes),
            "network": codes[0],
            "station": codes[1],
            "kind": reason if reason == "no_response" else "clipped_amplitude",
            "detail": _PROBLEMS[reason],
        }
        for *codes, reason in dict.fromkeys(tuple(map(row.__getitem__, columns)) for row in skipped)
    ]
