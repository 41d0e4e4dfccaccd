"""The short P and S windows of one day's events, filtered and stored for correlation.

A day's folder holds events.parquet, windows.parquet and samples.npy. Every window is resampled so
that its pick falls on the same sample, whatever the recorder's rate and timing.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phasemill.catalog.settings import ExportSettings
from phasemill.catalog.writers.base import usable_picks
from phasemill.catalog.writers.hypodd import ORIGIN_DECIMALS
from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Record
from phasemill.core.tables import PROBLEMS, Row, Schema, conform, site_of
from phasemill.dsp.butterworth import HIGHEST_CORNER, bandpass
from phasemill.relocation.correlation import LOBES, Samples, interpolate
from phasemill.stations.metadata import Stations
from phasemill.waveforms.channels import split_code
from phasemill.waveforms.reader import Archive

EVENTS_FILE, WINDOWS_FILE, SAMPLES_FILE = "events.parquet", "windows.parquet", "samples.npy"

# As shares of export.cc_window_s.
LENGTHS = {"P": 1.0, "S": 1.5}
LEAD = 0.2  # a window starts this long before its pick
MAX_DELAY = 0.3  # the most by which two picks may be corrected against each other
SHORTEST = 0.5  # a P window is cut short by the S, but no further than this

SAMPLES_PER_CYCLE = 8  # at the upper corner of the band
SETTLING_CYCLES = 2  # of the lower corner, for the filter
VP_VS = 1.73  # stands in for a missing S pick

# A phase at a sensor in one place. Only windows that agree in all of these are compared.
STREAM: Schema = {
    "network": str,
    "station": str,
    "location": str,
    "channels": str,
    "phase": str,
    "latitude": float,
    "longitude": float,
    "elevation_m": float,
}
WINDOWS: Schema = {
    "event": int,  # its row in events.parquet
    **STREAM,
    "travel_s": float,
    "first_sample": int,
    "components": int,
    "length": int,
}


@dataclass(frozen=True)
class Sampling:
    """The time axis that all windows share."""

    rate_hz: float
    margin: int
    """The samples added at each end, over which one window slides along another."""

    @classmethod
    def of(cls, settings: ExportSettings) -> Sampling:
        rate_hz = SAMPLES_PER_CYCLE * settings.cc_band_hz[1]
        return cls(rate_hz, math.ceil(MAX_DELAY * settings.cc_window_s * rate_hz))


class _NoWindowError(Exception):
    """Why a pick has no window."""


def cut_windows(
    events: pd.DataFrame,
    picks: pd.DataFrame,
    archive: Archive,
    stations: Stations,
    settings: ExportSettings,
    folder: Path,
    spread: Map = in_turn,
) -> pd.DataFrame:
    """Store the windows of the picks that the hypoDD export holds. Returns the problems."""
    events = events[(events.rejected == "") & (events.latitude + events.depth_km).notna()]
    events = events.sort_values(["time", "event_id"]).set_index("event_id")
    picks = _with_lengths(picks[picks.event_id.isin(events.index)], events.time, settings)
    by_station = [rows.to_dict("records") for _, rows in picks.groupby(["network", "station"])]
    found = spread(partial(_cut_station, archive, stations, settings), by_station)
    windows = [window for windows, _ in found for window in windows]

    samples = [window["samples"].ravel() for window in windows]
    events = events[events.index.isin({window["event_id"] for window in windows})]
    table = conform(windows, WINDOWS).assign(
        event=events.index.get_indexer([window["event_id"] for window in windows]),
        first_sample=np.cumsum([0, *map(len, samples)])[:-1],
    )
    folder.mkdir(parents=True, exist_ok=True)
    events[["latitude", "longitude", "depth_km"]].reset_index().to_parquet(folder / EVENTS_FILE)
    table.to_parquet(folder / WINDOWS_FILE)
    np.save(folder / SAMPLES_FILE, np.concatenate([np.empty(0, np.float32), *samples]))
    return conform([row for _, rows in found for row in rows], PROBLEMS).drop_duplicates()


def _with_lengths(
    picks: pd.DataFrame, origin_times: pd.Series, settings: ExportSettings
) -> pd.DataFrame:
    """The usable picks, with their travel times and the lengths of their windows."""
    keys = ["event_id", "network", "station"]
    picks = usable_picks(picks, settings).sort_values("time").drop_duplicates([*keys, "phase"])
    travel_s = picks.time - picks.event_id.map(origin_times.round(ORIGIN_DECIMALS)).astype(float)
    s_times = picks.time.where(picks.phase == "S").groupby([picks[key] for key in keys])
    until_s = (s_times.transform("min") - picks.time).fillna((VP_VS - 1) * travel_s)
    p_share = (LEAD + until_s / settings.cc_window_s).clip(SHORTEST, LENGTHS["P"])
    share = p_share.where(picks.phase == "P", LENGTHS["S"])
    return picks.assign(travel_s=travel_s, window_s=share * settings.cc_window_s)


def _cut_station(
    archive: Archive, stations: Stations, settings: ExportSettings, picks: list[Row]
) -> tuple[list[Row], list[Row]]:
    """The windows and the problems. These have no times, so that the days' rows merge."""
    windows: list[Row] = []
    problems: list[Row] = []
    for pick in picks:
        try:
            windows.append(_window(archive, stations, settings, pick))
        except _NoWindowError as reason:
            site = site_of(pick)
            detail = f"some picks are left out of dt.cc: {reason}"
            problems.append(
                {"source": str(site), **site._asdict(), "kind": "not_correlated", "detail": detail}
            )
    return windows, problems


def _window(
    archive: Archive, stations: Stations, settings: ExportSettings, pick: Row
) -> dict[str, Any]:
    """P is taken on the vertical and S on the horizontals, or else on what the sensor has."""
    position = stations.position(site_of(pick), pick["time"], pick["location"], pick["channel"])
    if position is None:
        raise _NoWindowError("the station has no coordinates")
    sampling = Sampling.of(settings)
    start = pick["time"] - LEAD * settings.cc_window_s - sampling.margin / sampling.rate_hz
    length = round(pick["window_s"] * sampling.rate_hz) + 2 * sampling.margin
    end = start + length / sampling.rate_hz
    settling_s = SETTLING_CYCLES / settings.cc_band_hz[0]
    record = _read(archive, pick, start - settling_s, end + settling_s)
    rows = [row for row in record.rows if (row == 0) == (pick["phase"] == "P")] or record.rows
    samples = _resampled(record, rows, start, length, settings)
    return {
        **pick,
        **position._asdict(),
        "location": record.location,
        "channels": " ".join(record.channels[row] for row in rows),
        "components": len(rows),
        "length": length,
        "samples": samples,
    }


def _read(archive: Archive, pick: Row, start: float, end: float) -> Record:
    """From the sensor that the pick was read on; from the best one if the pick names none."""
    named = split_code(pick["channel"]) if pick["channel"] else None
    for sensor in archive.sensors(site_of(pick), start, end):
        if named is None or (sensor.location, sensor.code) == (pick["location"], named[0]):
            reading = sensor.read(start, end, archive.repair, archive.stations)
            if reading and reading.record.rows:
                return reading.record
    raise _NoWindowError("their windows have gaps")


def _resampled(
    record: Record, rows: list[int], start: float, length: int, settings: ExportSettings
) -> Samples:
    """Filtered without a phase shift, and scaled to a peak of 1."""
    if settings.cc_band_hz[0] >= HIGHEST_CORNER * record.rate_hz:
        raise _NoWindowError("the sampling rate is too low for export.cc_band_hz")
    first = (start - record.start) * record.rate_hz
    step = record.rate_hz / Sampling.of(settings).rate_hz
    last = first + step * (length - 1)
    needed = slice(max(int(first) - LOBES, 0), int(last) + LOBES + 1)
    if record.clipped is not None and record.clipped[needed].any():
        raise _NoWindowError("their windows are clipped")
    if first < 0 or last > record.size - 1 or np.isnan(record.data[rows, needed]).any():
        raise _NoWindowError("their windows have gaps")
    traces = (
        bandpass(record.data[row], *settings.cc_band_hz, record.rate_hz, zero_phase=True)
        for row in rows
    )
    samples = np.array([interpolate(trace, first, step, length) for trace in traces])
    if not samples.any():
        raise _NoWindowError("their windows are flat")
    return samples / np.abs(samples).max()
