"""One event of a finished study, with the waveforms and predictions that explain its picks."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from phasemill.catalog.results import result_pieces
from phasemill.config.model import Config
from phasemill.core.errors import InputError
from phasemill.core.record import Site
from phasemill.core.velocity import Delays, VelocityModel
from phasemill.locate.geometry import EventGeometry, TravelTimeModel
from phasemill.pickers.base import Search
from phasemill.picking import p_phase, s_phase
from phasemill.picking.guided import GuidedPicker
from phasemill.quality.measures import BANDS_HZ, all_measures
from phasemill.report import plots, sections
from phasemill.report.maps import describe
from phasemill.report.summary import SITE, examples
from phasemill.stations.metadata import Stations
from phasemill.stations.naming import find_site
from phasemill.waveforms.reader import Archive

MOST_STATIONS = 30


class FinishedStudy(Protocol):
    folder: Path
    """Where the catalogue's files are."""

    @property
    def config(self) -> Config: ...

    @property
    def stations(self) -> Stations: ...

    @property
    def model(self) -> VelocityModel: ...

    @property
    def delays(self) -> Delays: ...

    @property
    def archive(self) -> Archive: ...

    def table(self, name: str) -> pd.DataFrame: ...


def _rows_of(results: FinishedStudy, table: str, event_id: str) -> pd.DataFrame:
    pieces = result_pieces(results.folder, table)
    return pd.concat([piece[piece.event_id == event_id] for piece in pieces])


class Explanation:
    """An accepted or a rejected event; without an id, the largest."""

    def __init__(self, results: FinishedStudy, event_id: str | None = None) -> None:
        if event_id is None:
            largest = next(iter(examples(results.table("events")).values()), None)
            if largest is None:
                raise InputError("the catalogue has no event; name one from rejected_events.csv")
            event_id = largest.event_id
        for prefix in ("", "rejected_"):
            if not (events := _rows_of(results, f"{prefix}events", event_id)).empty:
                break
        else:
            raise InputError(f"no event {event_id!r} is in events.csv or rejected_events.csv")
        self.event, self.picks = events.iloc[0], _rows_of(results, f"{prefix}picks", event_id)
        self.archive, self.band_hz = (
            results.archive,
            BANDS_HZ[results.config.preset],
        )

        self._config = config = results.config
        model = TravelTimeModel.build(
            results.stations, results.model, results.delays, config.locate
        )
        self._geometry = EventGeometry(model, self.event.to_dict(), self.archive.sites(), [])

    def _guided(self, phase: str) -> GuidedPicker:
        config = self._config
        settings = config.pick_p if phase == "P" else config.pick_s
        reach_km = config.pick_p.max_distance_km
        return GuidedPicker.build(phase, settings, config.preset, self.archive, reach_km)

    def _title(self, subject: str) -> str:
        verdict = f", rejected: {self.event.rejected}" if self.event.rejected else ""
        low_hz, high_hz = self.band_hz
        return f"{subject}{describe(self.event)}{verdict} ({low_hz:g}–{high_hz:g} Hz)"

    def section(self) -> Figure:
        """The nearest stations that have data, out to the last that has a pick."""
        geometry, origin = self._geometry, self.event.time
        picks = sections.relative(self.picks, origin)
        stations = pd.DataFrame(geometry.sites, columns=SITE).assign(
            distance_km=geometry.distances_km(geometry.start) if geometry.given else np.nan,
            **{phase: geometry.predict(phase, None).time - origin for phase in "PS"},
        )
        stations = stations.merge(picks.groupby(SITE, as_index=False).time.min(), "left")
        stations = stations.sort_values(["distance_km", "time"]).reset_index(drop=True)
        last = stations.time.last_valid_index()
        stations = stations[: min(max((last or 0) + 1, 6), MOST_STATIONS)]
        times_s = np.r_[picks.merge(stations[SITE]).time, stations.P, stations.S]
        span_s = sections.time_span(
            times_s if np.isfinite(times_s).any() else np.zeros(1), self.band_hz
        )
        rows = sections.read_rows(self.archive, origin, stations, picks, span_s, self.band_hz)
        live = [k for k, row in enumerate(rows) if row.traces]
        predicted_s = stations[["P", "S"]].to_numpy()[live]
        return plots.section_figure(self._title(""), [rows[k] for k in live], predicted_s, span_s)

    def station(self, name: str) -> Figure:
        site = find_site(self.archive.sites(), name)
        phases = [found for phase in "PS" if (found := self._evidence(site, phase))]
        if not phases:
            raise InputError(f"{site} has no data, or no pick and no prediction, for this event")
        return plots.evidence_figure(self._title(f"{site}, event "), phases, self.band_hz)

    def _search(self, guided: GuidedPicker, site: Site, pick_times: pd.Series) -> Search | None:
        """About the time that the final hypocentre predicts, and wide enough to hold the pick."""
        if guided.phase == "P":
            search = p_phase.searches(guided, self._geometry, None).get(site)
        else:
            p_picks = self.picks[self.picks.phase == "P"].to_dict("records")
            search = s_phase.searches(guided, self._geometry, None, p_picks).get(site)
        for time in pick_times:
            reach_s = guided.settings.max_window_s / (10 if search else 2)
            search = search or Search(time, time)
            start, end = min(search.start_s, time - reach_s), max(search.end_s, time + reach_s)
            search = replace(search, start_s=start, end_s=end)
        return search

    def _evidence(self, site: Site, phase: str) -> plots.PhasePanel | None:
        picks, origin, guided = self.picks, self.event.time, self._guided(phase)
        picks = sections.picks_at(picks[picks.phase == phase], site)
        search = self._search(guided, site, picks.time)
        if search is None or (found := guided.search(site, search)) is None:
            return None
        measures = {}
        for time in picks.time:
            record = self.archive.window(
                site, time - 8 / self.band_hz[0], time + 60 / self.band_hz[0]
            )
            record = record or found.record
            measures = all_measures(record, time - record.start, phase, guided.band_hz)
        due_s = self._geometry.predict(phase, None).time[self._geometry.number[site]] - origin
        return plots.PhasePanel(
            phase,
            guided.settings.picker,
            replace(found.filtered, start=found.filtered.start - origin),
            Search(
                search.start_s - origin,
                search.end_s - origin,
                due_s if np.isfinite(due_s) else None,
            ),
            guided.picker.curves(found.filtered, found.local),
            sections.relative(picks, origin),
            measures,
        )
