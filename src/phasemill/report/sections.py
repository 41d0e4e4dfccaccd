"""An event's record section: its traces in order of distance, with the picks on them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasemill.core.record import Floats, Record, Site
from phasemill.dsp.butterworth import bandpass
from phasemill.quality.measures import BANDS_HZ
from phasemill.report.maps import describe
from phasemill.report.markup import Html, figure, note
from phasemill.report.summary import SITE
from phasemill.report.svg import Axis, Chart
from phasemill.waveforms.reader import Archive

MOST_STATIONS = 8
ROW_PX = 46


@dataclass(frozen=True)
class StationRow:
    """One station. Times are seconds after the event's origin."""

    site: Site
    distance_km: float
    span_s: tuple[float, float]
    traces: list[Floats]
    """Filtered and scaled to 1: the vertical, then the stronger horizontal; empty if absent."""
    picks: pd.DataFrame

    @property
    def label(self) -> str:
        if math.isnan(self.distance_km):
            return str(self.site)
        return f"{self.site}  {self.distance_km:.{0 if self.distance_km >= 10 else 1}f} km"


def relative(picks: pd.DataFrame, origin: float) -> pd.DataFrame:
    """Picks with their times counted from the origin, and `predicted` from their residuals."""
    moved = picks.assign(**{name: picks[name] - origin for name in ("time", "earliest", "latest")})
    return moved.assign(predicted=moved.time - moved.residual_s)


def picks_at(picks: pd.DataFrame, site: Site) -> pd.DataFrame:
    return picks[(picks.network == site.network) & (picks.station == site.station)]


def nearest(picks: pd.DataFrame, count: int) -> pd.DataFrame:
    """The distance of each of the first stations; without distances, by their first picks."""
    firsts = picks.groupby(SITE)[["distance_km", "time"]].min()
    return firsts.sort_values(["distance_km", "time"])[:count].reset_index()


def time_span(times_s: Floats, band_hz: tuple[float, float]) -> tuple[float, float]:
    """Seconds after the origin that show these times, with a margin of noise and of coda."""
    first_s, last_s = np.nanmin(times_s), np.nanmax(times_s)
    margin_s = max(0.12 * (last_s - first_s), 2 / band_hz[0])
    return float(first_s - margin_s), float(last_s + 2 * margin_s)


def _scaled(record: Record, band_hz: tuple[float, float], first: int, last: int) -> list[Floats]:
    """From `first` on, scaled by the part before `last`: a later, larger event is cut off."""
    z, n, e = (bandpass(x, *band_hz, record.rate_hz)[first:] for x in record.data)
    traces = []
    for x in (z, max(n, e, key=lambda x: np.nansum(x**2))):
        peak = np.nanmax(np.abs(x[: last - first]), initial=0)
        traces.append(np.clip(x / peak, -1.2, 1.2) if peak else x[:0])
    return traces


def read_rows(
    archive: Archive,
    origin: float,
    stations: pd.DataFrame,
    picks: pd.DataFrame,
    span_s: tuple[float, float],
    band_hz: tuple[float, float],
) -> list[StationRow]:
    """`picks` are relative to the origin."""
    rows, lead_s = [], 4 / band_hz[0]
    for station in stations.itertuples():
        site = Site(station.network, station.station)
        own = picks_at(picks, site)
        record = archive.window(site, origin + span_s[0] - lead_s, origin + span_s[1])
        traces, shown_s = [], span_s
        if record is not None:
            first = record.index(origin + span_s[0] - record.start)
            start_s = record.start - origin
            shown_s = start_s + first / record.rate_hz, start_s + (record.size - 1) / record.rate_hz
            s_times = own.time[own.phase == "S"]
            coda_s = span_s[1] if s_times.empty else s_times.max() + 0.2 * (span_s[1] - span_s[0])
            traces = _scaled(record, band_hz, first, record.index(coda_s - start_s))
        rows.append(StationRow(site, station.distance_km, shown_s, traces, own))
    return rows


def pick_title(pick: pd.Series) -> str:
    verdict = f"rejected: {pick.rejected}" if pick.rejected else f"class {pick.weight}"
    residual = f", residual {pick.residual_s:+z.2f} s" if math.isfinite(pick.residual_s) else ""
    return f"{pick.phase}, {verdict}{residual}"


def record_section(
    title: str, event: pd.Series, picks: pd.DataFrame, archive: Archive, preset: str
) -> Html:
    picks, band_hz = relative(picks, event.time), BANDS_HZ[preset]
    stations = nearest(picks, MOST_STATIONS)
    if stations.empty:
        return figure(title, note("It has no picks."))
    span_s = time_span(picks.merge(stations[SITE]).time.to_numpy(), band_hz)
    rows = read_rows(archive, event.time, stations, picks, span_s, band_hz)

    labels = [(k + 0.5, row.label) for k, row in enumerate(rows)]
    x = Axis(*span_s, "Seconds after the event's time")
    chart = Chart(x, Axis(len(rows), 0, "", lambda *_: labels), 1040, ROW_PX * len(rows))
    for k, row in enumerate(rows):
        for trace, level, style in zip(row.traces, (0.3, 0.7), ("Z", "H"), strict=False):
            if trace.size:
                chart.wiggle(row.span_s, k + level - 0.28 * trace, style)
        for pick in row.picks.itertuples():
            style, height = "rejected" if pick.rejected else pick.phase, (k + 0.06, k + 0.94)
            if math.isfinite(pick.latest - pick.earliest):
                chart.block((pick.earliest, pick.latest), height, f"interval {style}")
            chart.line(pick.predicted, height, "predicted")
            chart.line(pick.time, height, f"pick {style}", pick_title(pick))
    return figure(f"{title}, {describe(event)}", chart.svg("Record section", left=128))
