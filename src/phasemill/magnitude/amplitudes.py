"""Give located events a local magnitude."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from phasemill.catalog.results import AMPLITUDES
from phasemill.core.geo import bearings
from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Site
from phasemill.core.tables import PROBLEMS, Tables, conform
from phasemill.magnitude import local as ml

if TYPE_CHECKING:
    from phasemill.magnitude.settings import MagnitudeSettings
    from phasemill.stations.metadata import Stations
    from phasemill.waveforms.reader import Archive
    from phasemill.waveforms.sensors import Sensor

Row = dict[str, Any]

CLEAR_SNR = 2.0
"""As a multiple of `min_snr`. A peak below this might still be noise."""

_LAST_RESORTS = {"doubtful": "contradictory_response", "vertical": "vertical"}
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
    events = events.assign(magnitude=math.nan, n_magnitudes=0)  # a given magnitude is not ours
    located = events[(events.rejected == "") & events.latitude.notna()].set_index("event_id")
    amplitudes, problems = conform([], AMPLITUDES), []
    if len(located) and not stations.has_responses:
        detail = "the station files hold no instrument responses, so there are no magnitudes"
        problems = [{"source": "stations", "kind": "no_response", "detail": detail}]
    elif len(windows := _windows(located, picks, settings)):
        meter = _Meter(archive, stations, settings)
        groups = [group for _, group in windows.groupby(["network", "station"])]
        rows = [row for rows in spread(meter.measure, groups) for row in rows]
        amplitudes = _with_magnitudes(rows, settings)
        events = _sized(events, amplitudes)
        amplitudes, problems = conform(amplitudes, AMPLITUDES), _problems(amplitudes)
    return {
        "events": events,
        "picks": picks,
        "amplitudes": amplitudes,
        "problems": conform(problems, PROBLEMS),
    }


def _windows(
    events: pd.DataFrame, picks: pd.DataFrame, settings: MagnitudeSettings
) -> pd.DataFrame:
    picks = picks[(picks.rejected == "") & picks.event_id.isin(events.index)]
    if picks.empty:
        return picks
    windows = ml.place_windows(picks, events.time, settings.window_s)
    keys = ["event_id", "network", "station"]
    first = picks.groupby(keys)[["distance_km", "location", "channel"]].first()
    windows = windows.join(first, on=keys)
    windows = windows[windows.distance_km <= settings.max_distance_km]
    windows = windows.join(events[["latitude", "longitude"]], on="event_id")
    return windows.assign(depth_km=windows.event_id.map(events.depth_km).fillna(0.0))


@dataclass(frozen=True)
class _Meter:
    """Measures one station's amplitudes."""

    archive: Archive
    stations: Stations
    settings: MagnitudeSettings

    def measure(self, windows: pd.DataFrame) -> list[Row]:
        rows = []
        for w in windows.itertuples():
            site = Site(w.network, w.station)
            window = ml.AmplitudeWindow(w.start, w.onset, w.end)
            peaks = [{"rejected": "overlap"}] if w.overlap else self.best_peaks(site, window)
            common = {"event_id": w.event_id, **site._asdict()}
            rows += [common | peak | {"distance_km": self.distance_km(w, peak)} for peak in peaks]
        return rows

    def distance_km(self, w: Any, peak: Row) -> float:
        """From the hypocentre to a peak's own sensor, which need not be the one that was picked."""
        site = Site(w.network, w.station)
        picked = self.stations.position(site, w.onset, w.location, w.channel)
        own = picked
        if "channel" in peak:
            own = self.stations.position(site, w.onset, peak["location"], peak["channel"])
        if own is None or picked is None:
            return math.hypot(w.distance_km, w.depth_km)
        across_km = w.distance_km
        if own[:2] != picked[:2]:
            across_km = bearings(w.latitude, w.longitude, [own.latitude], [own.longitude])[0][0]
        return math.hypot(across_km, w.depth_km + own.elevation_m / 1000)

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
    return _LAST_RESORTS["doubtful"] if peak["doubtful"] else "noisier_sensor"


def _with_magnitudes(rows: list[Row], settings: MagnitudeSettings) -> pd.DataFrame:
    """A doubtful response counts only for an event that has no other, and so does a vertical."""
    table = conform(rows, AMPLITUDES)
    for mark in _LAST_RESORTS:
        table[mark] = np.array([row.get(mark, False) for row in rows], dtype=bool)
    corrections = [
        settings.corrections.get(f"{network}.{station}", settings.corrections.get(station, 0.0))
        for network, station in zip(table.network, table.station, strict=True)
    ]
    law = settings.spreading, settings.attenuation_per_km, settings.anchor
    table["magnitude"] = (
        ml.local_magnitude(table.amplitude_mm, table.distance_km, *law) + corrections
    )
    for mark, reason in _LAST_RESORTS.items():
        _prefer_unmarked(table, table[mark], reason, CLEAR_SNR * settings.min_snr)
    return table


def _prefer_unmarked(table: pd.DataFrame, marked: pd.Series, reason: str, clear_snr: float) -> None:
    """Noise passes `min_snr` on the odd channel, so one weak peak does not displace clear ones."""

    def in_event(rows: pd.Series) -> pd.Series:
        return rows.groupby(table.event_id).transform("sum")

    usable, clear = table.rejected == "", table.snr >= clear_snr
    is_lone = usable & ~marked & ~clear & (in_event(usable & ~marked) == 1)
    table.loc[is_lone & (in_event(usable & marked & clear) > 0), "rejected"] = "low_snr"
    usable = table.rejected == ""
    table.loc[usable & marked & (in_event(usable & ~marked) > 0), "rejected"] = reason


def _sized(events: pd.DataFrame, amplitudes: pd.DataFrame) -> pd.DataFrame:
    sizes = ml.event_magnitudes(amplitudes).reindex(events.event_id)
    used, clipped = amplitudes.rejected == "", amplitudes.rejected == "clipped"
    balance = (clipped.astype(int) - used).groupby(amplitudes.event_id).sum()
    warnings = {
        "vertical_ml": amplitudes.event_id[used & amplitudes.vertical],
        "doubtful_ml": amplitudes.event_id[used & amplitudes.doubtful],
        "clipped_ml": balance.index[balance > 0],  # only the weakest records are left
    }
    flags = events["flags"]
    for flag, event_ids in warnings.items():
        flags = flags.mask(events.event_id.isin(event_ids), (flags + " " + flag).str.strip())
    return events.assign(
        magnitude=sizes.magnitude.to_numpy(),
        n_magnitudes=sizes.n_magnitudes.fillna(0).to_numpy(dtype=int),
        flags=flags,
    )


def _problems(amplitudes: pd.DataFrame) -> list[Row]:
    """One row for each channel and reason. They have no times, so that the days' rows merge."""
    columns = ["network", "station", "location", "channel", "rejected"]
    skipped = amplitudes.loc[amplitudes.rejected.isin(list(_PROBLEMS)), columns].drop_duplicates()
    return [
        {
            "source": ".".join(codes),
            "network": codes[0],
            "station": codes[1],
            "kind": reason if reason == "no_response" else "clipped_amplitude",
            "detail": _PROBLEMS[reason],
        }
        for *codes, reason in skipped.itertuples(index=False)
    ]
