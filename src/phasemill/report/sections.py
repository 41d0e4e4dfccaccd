"""An event's record section: its traces in order of distance, with the picks on them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from phasemill.core.record import Floats, Record, Site
from phasemill.dsp.butterworth import bandpass
from phasemill.waveforms.reader import Archive

Pick = Any
"""A row of the table of picks, as `itertuples` gives it."""

CLIP = 1.2
"""A trace is cut off at this multiple of its event's peak."""


@dataclass(frozen=True)
class StationRow:
    """One station. Times are seconds after the event's origin."""

    site: Site
    distance_km: float
    start_s: float
    rate_hz: float
    traces: list[Floats]
    """Filtered and scaled to 1: the vertical, then the stronger horizontal; empty if absent."""
    picks: Sequence[Pick]

    @property
    def label(self) -> str:
        if math.isnan(self.distance_km):
            return str(self.site)
        return f"{self.site}  {self.distance_km:.{0 if self.distance_km >= 10 else 1}f} km"


def relative(picks: pd.DataFrame, origin: float | pd.Series) -> pd.DataFrame:
    """Picks with their times counted from the origin."""
    return picks.assign(**{name: picks[name] - origin for name in ("time", "earliest", "latest")})


def picks_at(picks: pd.DataFrame, site: Site) -> pd.DataFrame:
    return picks[(picks.network == site.network) & (picks.station == site.station)]


def by_site(picks: Iterable[Pick]) -> dict[Site, list[Pick]]:
    grouped = defaultdict(list)
    for pick in picks:
        grouped[Site(pick.network, pick.station)].append(pick)
    return dict(grouped)


def time_span(times_s: Floats, band_hz: tuple[float, float]) -> tuple[float, float]:
    """Seconds after the origin that show these times, with a margin of noise and of coda."""
    first_s, last_s = np.nanmin(times_s), np.nanmax(times_s)
    margin_s = max(0.12 * (last_s - first_s), 2 / band_hz[0])
    return float(first_s - margin_s), float(last_s + 2 * margin_s)


def _peak(x: Floats) -> float:
    return float(np.fmax.reduce(np.abs(x), initial=0))


def _scaled(record: Record, band_hz: tuple[float, float], first: int, last: int) -> list[Floats]:
    """From `first` on, scaled by the part before `last`: a later, larger event is cut off."""
    traces = [bandpass(x, *band_hz, record.rate_hz)[first:] for x in record.data]
    peaks = [_peak(x[: last - first]) for x in traces]
    return [
        (traces[row] / peaks[row]).clip(-CLIP, CLIP) if peaks[row] else np.empty(0)
        for row in (0, 1 if peaks[1] >= peaks[2] else 2)
    ]


def read_row(
    archive: Archive,
    origin: float,
    site: Site,
    distance_km: float,
    picks: Sequence[Pick],
    span_s: tuple[float, float],
    band_hz: tuple[float, float],
) -> StationRow | None:
    """None if the station has no data. `picks` are its own, relative to the origin."""
    record = archive.window(site, origin + span_s[0] - 4 / band_hz[0], origin + span_s[1])
    if record is None:
        return None
    start_s = record.start - origin
    s_times = [pick.time for pick in picks if pick.phase == "S"]
    coda_s = max(s_times, default=span_s[1]) + 0.2 * (span_s[1] - span_s[0])
    first = record.index(span_s[0] - start_s)
    traces = _scaled(record, band_hz, first, record.index(coda_s - start_s))
    start_s += first / record.rate_hz
    return StationRow(site, distance_km, start_s, record.rate_hz, traces, picks)
