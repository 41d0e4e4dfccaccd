"""The Python API. Use these names as `phasemill.run` and so on."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from datetime import date
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import obspy
import pandas as pd
from numpy.typing import ArrayLike

from phasemill.config.messages import not_a_choice, validate
from phasemill.core.errors import InputError
from phasemill.core.record import Floats, Record, Site
from phasemill.detect.settings import TriggerSettings
from phasemill.detect.triggers.tong_kennett import UNKNOWN, TongKennett
from phasemill.locate import phase_pairs
from phasemill.picking.records import RecordPicker
from phasemill.quality.measures import BANDS_HZ, all_measures
from phasemill.quality.polarity import polarity
from phasemill.stations.naming import find_site
from phasemill.textio.times import iso, parse_time
from phasemill.waveforms.channels import DAY_S
from phasemill.waveforms.records import records_from_stream
from phasemill.workflow import launch
from phasemill.workflow.results import Results

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

Time: TypeAlias = str | float | date | np.datetime64 | obspy.UTCDateTime
"""UTC, unless it states a zone. A number is seconds since 1970."""
Waveforms: TypeAlias = obspy.Stream | obspy.Trace | ArrayLike
"""An array is the vertical alone, or three rows: vertical, north and east."""


class Study:
    """A finished study. `workdir` is the folder that holds results/."""

    def __init__(self, workdir: str | Path = ".", scenario: str = "default") -> None:
        self._results = Results(workdir, scenario)

    def __repr__(self) -> str:
        return f"<Study at {self._results.folder}>"

    def table(self, name: str) -> pd.DataFrame:
        """A table of results/catalog, such as "events" or "picks", with UTC datetimes."""
        return self._results.table(name, dates=True)

    def stream(self, station: str, start: Time, end: Time) -> obspy.Stream:
        """A station's channels as they were recorded; empty if there are no data then."""
        archive = self._results.archive
        if _seconds(end) <= _seconds(start):
            raise InputError(f"the end, {end}, must be later than the start, {start}")
        return archive.stream(find_site(archive.sites(), station), _seconds(start), _seconds(end))

    def dataset(self, station: str, day: Time) -> xr.Dataset:
        """One UTC day of a station, read lazily: a variable for each channel."""
        archive, number = self._results.archive, int(_seconds(day) // DAY_S)
        site = find_site(archive.sites(), station)
        if (*site, number) not in archive.stores:
            raise InputError(f"the study holds no data of {site} on {iso(number * DAY_S)[:10]}")
        return archive.dataset(site, number)

    def samples(
        self,
        stations: str | Sequence[str] | None = None,
        start: Time | None = None,
        end: Time | None = None,
        *,
        channels: str = "*",
    ) -> xr.DataArray:
        """Counts by station, channel, day and time of day, read lazily with Dask.

        It holds the whole days that the period touches. `channels` is a pattern such as "HH?".
        """
        from phasemill.waveforms.lazy import lazy_samples

        sites, stores = self._sites(stations), self._results.archive.stores
        first, last = _days(start, end)
        chosen = {
            k: store for k, store in stores.items() if k[:2] in sites and first <= k[2] < last
        }
        return lazy_samples(chosen, channels)

    def energies(
        self,
        stations: str | Sequence[str] | None = None,
        start: Time | None = None,
        end: Time | None = None,
    ) -> xr.DataArray:
        """Band energies by station, component, band, day and time of day, likewise."""
        from phasemill.waveforms.lazy import lazy_energies

        folders, (first, last) = self._results.energy_folders(), _days(start, end)
        chosen = {day: folder for day, folder in folders.items() if first <= day < last}
        return lazy_energies(chosen, self._sites(stations))

    def plot(self, event_id: str | None = None, station: str | None = None) -> Figure:
        """The picture that `phasemill plot` draws."""
        from phasemill.report.explain import explanations

        (explanation,) = explanations(self._results, [] if event_id is None else [event_id])
        return explanation.station(station) if station else explanation.sheet()

    def _sites(self, stations: str | Sequence[str] | None) -> set[Site]:
        known = self._results.archive.sites()
        if stations is None:
            return set(known)
        return {
            find_site(known, s) for s in ([stations] if isinstance(stations, str) else stations)
        }


def run(
    config: str | Path | Mapping[str, Any], workdir: str | Path = ".", *, cores: int | None = None
) -> Study:
    """Do what `phasemill run` does, and open the results. `config` is a file or its keys."""
    launch.run_apart(config, Path(workdir), cores)
    return Study(workdir)


def pick(
    waveforms: Waveforms,
    *,
    rate_hz: float | None = None,
    picker: str = "ensemble",
    s_picker: str = "ensemble",
    preset: str = "local",
    options: Mapping[str, Any] | None = None,
    s_options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The first P and the S of the main event at each station, as `phasemill pick` gives them.

    Times are UTC datetimes; for an array, which needs `rate_hz`, seconds from its first sample.
    """
    chosen = RecordPicker.named(picker, s_picker, preset, options, s_options)
    picks = chosen.pick(_records(waveforms, rate_hz)).drop(columns=["record_id", "residual_s"])
    return picks if rate_hz else _dated(picks, "time", "earliest", "latest")


def measure(
    waveforms: Waveforms,
    time: Time,
    phase: str = "P",
    *,
    rate_hz: float | None = None,
    preset: str = "local",
) -> dict[str, float | str]:
    """The quality measures and the polarity of any pick on one station's waveforms."""
    _check_choice("phase", phase, ("P", "S"))
    _check_choice("preset", preset, tuple(BANDS_HZ))
    record, band_hz = _one_record(waveforms, rate_hz), BANDS_HZ[preset]
    time_s = _seconds(time) - record.start
    if not 0 <= time_s < record.duration_s:
        raise InputError(f"the time {time} lies outside the waveforms")
    first_motion = polarity(record, time_s, band_hz) if phase == "P" else ""
    return {**all_measures(record, time_s, phase, band_hz), "polarity": first_motion}


def detect_phases(
    waveforms: Waveforms,
    *,
    rate_hz: float | None = None,
    preset: str = "teleseismic",
    **settings: float,
) -> pd.DataFrame:
    """First and later arrivals at one station, by Tong and Kennett's five detectors.

    The columns are time, type ("P" or "S"; "" without horizontals) and strength. `settings` are
    `threshold`, `sta_s` and `lta_s`.
    """
    _check_choice("preset", preset, tuple(BANDS_HZ))
    chosen = validate(TriggerSettings, TriggerSettings.presets.get(preset, {}) | settings)
    record = _one_record(waveforms, rate_hz)
    time_s, strength, p_share = TongKennett.for_preset(preset).detect_phases(record, chosen)
    types = np.select([p_share > UNKNOWN, p_share < UNKNOWN], ["P", "S"], "")
    found = pd.DataFrame({"time": record.start + time_s, "type": types, "strength": strength})
    return found if rate_hz else _dated(found, "time")


def identify_phases(
    times: Sequence[Time], types: Sequence[str], *, depth_km: float = 33.0, tolerance_s: float = 6.0
) -> pd.DataFrame:
    """Name one station's teleseismic arrivals from their time differences.

    Each row is a possible reading, the best first: names (one for each arrival, "" if it is not
    explained), distance_deg, origin_time and rms_s.
    """
    seconds = [_seconds(time) for time in times]
    found = phase_pairs.identify_phases(seconds, list(types), depth_km, tolerance_s)
    readings = pd.DataFrame(found, columns=["names", "distance_deg", "origin_time", "rms_s"])
    numbers = all(isinstance(time, Real) for time in times)
    return readings if numbers else _dated(readings, "origin_time")


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(not_a_choice(name, value, choices))


def _seconds(time: Time) -> float:
    try:
        seconds = float(time) if isinstance(time, Real) else parse_time(str(time))
    except ValueError as error:
        raise InputError(str(error)) from None
    if not math.isfinite(seconds):
        raise InputError(f"{time} is not a time")
    return seconds


def _days(start: Time | None, end: Time | None) -> tuple[float, float]:
    """A period in days since 1970, from the midnight before its start."""
    first = -math.inf if start is None else _seconds(start) // DAY_S
    return first, math.inf if end is None else _seconds(end) / DAY_S


def _dated(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    microseconds = (table[list(columns)].astype(float) * 1e6).round().astype("int64")
    return table.assign(
        **{c: pd.to_datetime(microseconds[c], unit="us", utc=True) for c in columns}
    )


def _records(waveforms: Waveforms, rate_hz: float | None) -> dict[Site, Record]:
    if isinstance(waveforms, obspy.Stream | obspy.Trace):
        if rate_hz is not None:
            raise InputError("rate_hz is for arrays; a stream states its own rate")
        return records_from_stream([waveforms] if isinstance(waveforms, obspy.Trace) else waveforms)
    try:
        data: Floats = np.atleast_2d(np.ma.filled(np.ma.array(waveforms, dtype=float), np.nan))
    except (TypeError, ValueError):
        raise InputError("waveforms must be an ObsPy stream or an array of numbers") from None
    if data.ndim != 2 or len(data) not in (1, 3):
        raise InputError(f"an array must have shape (n,) or (3, n), not {data.shape}")
    if rate_hz is None or not 0 < rate_hz < math.inf:
        raise InputError("an array needs rate_hz, its samples per second")
    rows = np.full((3, data.shape[1]), np.nan)
    rows[: len(data)] = np.where(np.isfinite(data), data, np.nan)
    channels = ("Z", "N", "E") if len(data) == 3 else ("Z", "", "")
    return {Site("", ""): Record(rows, float(rate_hz), channels=channels)}


def _one_record(waveforms: Waveforms, rate_hz: float | None) -> Record:
    records = _records(waveforms, rate_hz)
    if len(records) != 1:
        raise InputError(f"the stream must hold live data of one station, not of {len(records)}")
    return next(iter(records.values()))
