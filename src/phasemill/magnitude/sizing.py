"""From the peaks that were measured to each event's local magnitude."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from phasemill.core.record import Site
from phasemill.core.tables import site_of
from phasemill.magnitude import local as ml

if TYPE_CHECKING:
    from phasemill.magnitude.settings import MagnitudeSettings

Row = dict[str, Any]

CLEAR_SNR = 2.0
"""As a multiple of `min_snr`. A peak below this might still be noise."""
LAST_RESORTS = {"doubtful": "contradictory_response", "vertical": "vertical"}
"""A peak with such a mark counts only for an event that has no other, or else is rejected so."""


def size_events(
    events: Sequence[Row], peaks: Sequence[Row], settings: MagnitudeSettings
) -> tuple[list[Row], list[Row]]:
    """The peaks with their magnitudes and verdicts, and the events with their magnitudes."""
    amplitudes = _with_magnitudes(peaks, settings)
    by_event: dict[str, list[Row]] = defaultdict(list)
    for row in amplitudes:
        by_event[row["event_id"]].append(row)
    for rows in by_event.values():
        for mark in LAST_RESORTS:
            _prefer_unmarked(rows, mark, CLEAR_SNR * settings.min_snr)
    return amplitudes, [_sized(event, by_event[event["event_id"]]) for event in events]


def _with_magnitudes(peaks: Sequence[Row], settings: MagnitudeSettings) -> list[Row]:
    law = settings.spreading, settings.attenuation_per_km, settings.anchor
    amplitude_mm = np.array([peak["amplitude_mm"] for peak in peaks])
    distance_km = np.array([peak["distance_km"] for peak in peaks])
    magnitudes, rows = ml.local_magnitude(amplitude_mm, distance_km, *law).tolist(), []
    for peak, magnitude in zip(peaks, magnitudes, strict=True):
        by_code = settings.corrections.get(peak["station"], 0.0)
        correction = settings.corrections.get(str(site_of(peak)), by_code)
        rows.append(peak | {"magnitude": magnitude + correction})
    return rows


def _prefer_unmarked(rows: list[Row], mark: str, clear_snr: float) -> None:
    """Noise passes `min_snr` on the odd channel, so one weak peak does not displace clear ones."""
    marked = [row for row in rows if not row["rejected"] and row[mark]]
    plain = [row for row in rows if not (row["rejected"] or row[mark])]
    is_lone = len(plain) == 1 and not plain[0]["snr"] >= clear_snr
    if is_lone and any(row["snr"] >= clear_snr for row in marked):
        plain[0]["rejected"] = "low_snr"
    elif plain:
        for row in marked:
            row["rejected"] = LAST_RESORTS[mark]


def _sized(event: Row, amplitudes: list[Row]) -> Row:
    """A magnitude that came with the event is not ours, so it does not stay."""
    used = [row for row in amplitudes if not row["rejected"]]
    by_station: dict[Site, list[float]] = defaultdict(list)
    for row in used:
        by_station[site_of(row)].append(row["magnitude"])
    warnings = {
        "vertical_ml": any(row["vertical"] for row in used),
        "doubtful_ml": any(row["doubtful"] for row in used),
        # Only the weakest records are left.
        "clipped_ml": sum(row["rejected"] == "clipped" for row in amplitudes) > len(used),
    }
    flags = [*event["flags"].split(), *(flag for flag, raised in warnings.items() if raised)]
    return event | {
        "magnitude": ml.event_magnitude(by_station.values()),
        "n_magnitudes": len(by_station),
        "flags": " ".join(flags),
    }
