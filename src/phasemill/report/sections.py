"""An event's record section: its traces in order of distance, with the picks on them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from phasemill.core.record import Floats, Record, Site
from phasemill.dsp.butterworth import bandpass
from phasemill.waveforms.reader import Archive

Pick = Any
"""A row of the table of picks, as `itertuples` gives it."""

WORST_FITTING_STATIONS = 2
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
        if not math.isfinite(self.distance_km):
            return str(self.site)
        return f"{self.site}  {self.distance_km:.{0 if self.distance_km >= 10 else 1}f} km"


def relative(picks: pd.DataFrame, origin: float | pd.Series) -> pd.DataFrame:
    """Picks with their times counted from the origin."""
    return picks.assign(**{name: picks[name] - origin for name in ("time", "earliest", "latest")})


def by_site(picks: Iterable[Pick]) -> dict[Site, list[Pick]]:
    grouped = defaultdict(list)
    for pick in picks:
        grouped[Site(pick.network, pick.station)].append(pick)
    return dict(grouped)


def choose_stations(
    distances_km: Mapping[Site, float], picks: Mapping[Site, Sequence[Pick]], count: int
) -> list[Site]:
    """The nearest, picked or not, and those whose picks fit worst; in order of distance."""

    def nearness(site: Site) -> tuple[float, float, Site]:
        first_s = min((pick.time for pick in picks.get(site, ())), default=math.inf)
        return distances_km.get(site, math.inf), first_s, site

    def misfit_s(site: Site) -> float:
        if site not in picks:
            return -1.0
        used = (pick.residual_s for pick in picks[site] if not pick.rejected)
        return max((abs(s) for s in used if math.isfinite(s)), default=0.0)

    ordered = sorted(distances_km.keys() | picks.keys(), key=nearness)
    nearest = ordered[: max(count - WORST_FITTING_STATIONS, 0)]
    others = sorted(ordered[len(nearest) :], key=misfit_s, reverse=True)
    return sorted(nearest + others[:WORST_FITTING_STATIONS], key=nearness)


def time_span(times_s: Floats, band_hz: tuple[float, float]) -> tuple[float, float]:
    """Seconds after the origin that show these times, with a margin of noise and of coda."""
    known_s = times_s[np.isfinite(times_s)]
    first_s, last_s = (known_s.min(), known_s.max()) if known_s.size else (0.0, 0.0)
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


def read_rows(
    archive: Archive,
    origin: float,
    sites: Iterable[Site],
    distances_km: Mapping[Site, float],
    picks: Mapping[Site, Sequence[Pick]],
    span_s: tuple[float, float],
    band_hz: tuple[float, float],
) -> list[StationRow]:
    """Of the sites that have data. `picks` are relative to the origin."""
    rows = []
    for site in sites:
        record = archive.window(site, origin + span_s[0] - 4 / band_hz[0], origin + span_s[1])
        if record is None:
            continue
        start_s, own = record.start - origin, picks.get(site, ())
        s_times = [pick.time for pick in own if pick.phase == "S"]
        coda_s = max(s_times, default=span_s[1]) + 0.2 * (span_s[1] - span_s[0])
        first = record.index(span_s[0] - start_s)
        traces = _scaled(record, band_hz, first, record.index(coda_s - start_s))
        start_s += first / record.rate_hz
        distance_km = distances_km.get(site, math.inf)
        rows.append(StationRow(site, distance_km, start_s, record.rate_hz, traces, own))
    return rows
