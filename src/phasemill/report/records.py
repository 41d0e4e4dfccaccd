"""The picks and waveforms that the page shows when an event is clicked."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from phasemill.core.geo import bearings
from phasemill.core.record import Floats, Site
from phasemill.report import sections
from phasemill.report.events import packed
from phasemill.report.figures import values
from phasemill.report.sections import CLIP, Pick, StationRow
from phasemill.report.summary import SITE, Summary, review_order
from phasemill.waveforms.reader import Archive

# The room for waveforms grows with the catalogue, so that a small study's report stays quick.
LEAST_BYTES, BYTES_PER_EVENT, MOST_BYTES = 2_000_000, 4000, 8_000_000
# The fewer the events, the more stations each shows.
FEWEST_STATIONS, MOST_STATIONS, ROWS_TO_SHARE = 10, 30, 300
SAMPLES_PER_PERIOD = 5  # at the upper corner of the band
GAP = -128
_ROW_BYTES = 200  # besides the samples


def pick_lists(picks: pd.DataFrame) -> dict[str, Any]:
    """Columns of picks. A column of text is given as its distinct words, and numbers into them."""
    texts = {}
    for name in ("event_id", *SITE, "phase", "polarity", "picker", "rejected"):
        codes, words = pd.factorize(picks[name])
        texts[name] = {"codes": packed(codes, "u2"), "words": words.tolist()}
    measures = picks[["weight", "residual_s", "distance_km"]].assign(
        before_s=picks.time - picks.earliest, after_s=picks.latest - picks.time
    )
    return {
        "time_us": packed(np.rint(1e6 * picks.time), "f8"),
        "texts": texts,
        "measures": {name: packed(column, "f4") for name, column in measures.items()},
    }


def trace_bytes(trace: Floats) -> str:
    """A byte holds the signed square root of a sample, which keeps a weak onset readable."""
    levels = np.rint(np.copysign(np.sqrt(np.abs(trace) * (127**2 / CLIP)), trace))
    return packed(np.where(np.isnan(levels), GAP, levels), "i1")


def _packed_row(row: StationRow, band_hz: tuple[float, float]) -> dict[str, Any]:
    step = max(int(row.rate_hz / (SAMPLES_PER_PERIOD * band_hz[1])), 1)
    return {
        **row.site._asdict(),
        "label": row.label,
        "start_s": round(row.start_s, 6),
        "step_s": step / row.rate_hz,
        "traces": [trace_bytes(trace[::step]) for trace in row.traces],
    }


def _distances_km(event: Any, places: Sequence[Any]) -> dict[Site, float]:
    """To the stations that were recording, from where each stood at the time."""
    places = [
        place for place in places if place.start <= event.time + 600 and event.time <= place.end
    ]
    latitudes, longitudes = [p.latitude for p in places], [p.longitude for p in places]
    distances_km = bearings(event.latitude, event.longitude, latitudes, longitudes)[0].tolist()
    sites = (Site(place.network, place.station) for place in places)
    return {site: km for site, km in zip(sites, distances_km, strict=True) if math.isfinite(km)}


def _section(
    event: Any,
    picks: Mapping[Site, Sequence[Pick]],
    distances_km: Mapping[Site, float],
    count: int,
    archive: Archive,
    band_hz: tuple[float, float],
) -> list[dict[str, Any]]:
    sites = sections.choose_stations(distances_km, picks, count)
    times_s = [pick.time for site in sites for pick in picks.get(site, ())]
    if sites[0] not in picks:  # the waves were due there before any pick
        first_km = next(distances_km.get(site, math.inf) for site in sites if site in picks)
        times_s.append(min(times_s) * distances_km[sites[0]] / max(first_km, 1e-3))
    span_s = sections.time_span(np.array(times_s), band_hz)
    rows = sections.read_rows(archive, event.time, sites, distances_km, picks, span_s, band_hz)
    return [_packed_row(row, band_hz) for row in rows]


def record_sections(
    summary: Summary,
    stations: pd.DataFrame,
    archive: Archive,
    band_hz: tuple[float, float],
    room_bytes: int,
) -> dict[str, Any]:
    """The waveforms of events in the order of review, until there is no more room."""
    events, reviewed = summary.events, summary.reviewed
    room_bytes = min(LEAST_BYTES + BYTES_PER_EVENT * len(events), MOST_BYTES, max(room_bytes, 0))
    count = min(max(ROWS_TO_SHARE // max(len(events), 1), FEWEST_STATIONS), MOST_STATIONS)
    events = events.loc[review_order(events)]
    events = events[events.event_id.isin(reviewed.event_id.unique())]
    origins = reviewed.event_id.map(dict(zip(events.event_id, events.time, strict=True)))
    picks = defaultdict(list)
    for pick in sections.relative(reviewed, origins.astype(float)).itertuples():
        picks[pick.event_id].append(pick)
    places, found, left = list(stations.itertuples()), [], room_bytes
    for event in events.itertuples():
        own = sections.by_site(picks[event.event_id])
        rows = _section(event, own, _distances_km(event, places), count, archive, band_hz)
        left -= sum(_ROW_BYTES + sum(map(len, row["traces"])) for row in rows)
        if left < 0:
            break
        if rows:
            found.append((event.event_id, rows))
    return {"events": found, "room_bytes": room_bytes, "band_hz": values(band_hz), "clip": CLIP}
