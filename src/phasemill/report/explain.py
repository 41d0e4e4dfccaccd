"""Events of a finished study, with the waveforms and predictions that explain their picks."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from phasemill.catalog.results import TABLES, result_pieces
from phasemill.config.model import Config
from phasemill.core.errors import InputError
from phasemill.core.record import Site
from phasemill.core.tables import accepted, conform, site_of
from phasemill.core.velocity import Delays, VelocityModel
from phasemill.locate.geometry import EventGeometry, TravelTimeModel
from phasemill.pickers.base import Search
from phasemill.picking import p_phase, s_phase
from phasemill.picking.guided import GuidedPicker
from phasemill.quality.measures import BANDS_HZ, all_measures
from phasemill.report import plots, sections
from phasemill.report.sheet import Sheet, sheet_figure, title
from phasemill.report.summary import by_size
from phasemill.stations.metadata import Stations
from phasemill.stations.naming import find_site
from phasemill.waveforms.reader import Archive

FEWEST_STATIONS, MOST_STATIONS = 6, 30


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


def _rows_of(results: FinishedStudy, table: str, event_ids: Collection[str]) -> pd.DataFrame:
    """Of accepted and rejected events alike, and with the columns that older catalogues lack."""
    pieces = (
        piece[piece.event_id.isin(event_ids)]
        for name in (table, f"rejected_{table}")
        for piece in result_pieces(results.folder, name)
    )
    return conform(pd.concat(pieces), TABLES[table])


def explanations(results: FinishedStudy, event_ids: Sequence[str] = ()) -> Iterator[Explanation]:
    """Of accepted or rejected events, in this order; without ids, of the largest."""
    catalogue = results.table("events")
    if not event_ids:
        if catalogue.empty:
            raise InputError("the catalogue has no event; name one from rejected_events.csv")
        event_ids = [catalogue.event_id[by_size(catalogue)[0]]]
    events = _rows_of(results, "events", event_ids).set_index("event_id", drop=False)
    if missing := [name for name in event_ids if name not in events.index]:
        more = f", nor are {len(missing) - 1:,} more; ids change with the settings"
        raise InputError(
            f"no event {missing[0]!r} is in events.csv or rejected_events.csv"
            + more * (len(missing) > 1)
        )
    picks = _rows_of(results, "picks", event_ids)
    model = TravelTimeModel.build(
        results.stations, results.model, results.delays, results.config.locate
    )
    return (
        Explanation(results, model, catalogue, events.loc[name], picks[picks.event_id == name])
        for name in event_ids
    )


class Explanation:
    """The figures of one event."""

    def __init__(
        self,
        results: FinishedStudy,
        model: TravelTimeModel,
        catalogue: pd.DataFrame,
        event: pd.Series,
        picks: pd.DataFrame,
    ) -> None:
        self.event, self._picks, self._catalogue = event, picks, catalogue
        self._config, self._archive = results.config, results.archive
        self._band_hz = BANDS_HZ[self._config.preset]
        self._geometry = geometry = EventGeometry(model, event.to_dict(), self._archive.sites(), [])
        self._pick_rows = picks.to_dict("records")
        self._due_s = {}
        for phase in "PS":
            # Each time is due at the sensor that its pick was read on.
            own_last = sorted(self._pick_rows, key=lambda pick: pick["phase"] == phase)
            self._due_s[phase] = geometry.predict(phase, None, own_last).time - event.time

    def sheet(self) -> Figure:
        """Its records are those of the nearest stations, out to the last that has a pick."""
        geometry, event, archive = self._geometry, self.event, self._archive
        picks = sections.relative(self._picks, event.time)
        own = sections.by_site(picks.itertuples())
        recording = [
            s for s in geometry.sites if s in own or archive.sensors(s, event.time, event.time)
        ]
        numbers = [geometry.number[site] for site in recording]
        all_km = geometry.distances_km(geometry.start)[numbers]
        distances_km = {
            site: km if geometry.given and np.isfinite(km) else np.inf
            for site, km in zip(recording, all_km, strict=True)
        }
        ordered = sections.choose_stations(distances_km, own, len(recording))
        last = max(map(ordered.index, own), default=0)
        count = min(max(last + 1, FEWEST_STATIONS), MOST_STATIONS)
        sites = sections.choose_stations(distances_km, own, count)

        due_s = np.c_[self._due_s["P"], self._due_s["S"]]
        times_s = np.r_[
            [pick.time for site in sites for pick in own.get(site, ())],
            due_s[[geometry.number[site] for site in sites]].ravel(),
        ]
        span_s = sections.time_span(times_s, self._band_hz)
        rows = sections.read_rows(
            archive, event.time, sites, distances_km, own, span_s, self._band_hz
        )
        used = set(map(site_of, accepted(self._pick_rows)))
        stations = pd.DataFrame(geometry.positions[numbers, :2], columns=["latitude", "longitude"])
        stations = stations.assign(
            station=[site.station for site in recording], used=[site in used for site in recording]
        )
        others = self._catalogue[self._catalogue.event_id != event.event_id]
        predicted_s = due_s[[geometry.number[row.site] for row in rows]]
        return sheet_figure(
            Sheet(event, picks, stations.dropna(), others, rows, predicted_s, span_s, self._band_hz)
        )

    def station(self, name: str) -> Figure:
        site = find_site(self._archive.sites(), name)
        panels = [panel for phase in "PS" if (panel := self._panel(site, phase))]
        if not panels:
            raise InputError(
                f"{site} has no data, or no pick and no prediction, for event {self.event.event_id}"
            )
        return plots.station_figure(f"{site}, event {title(self.event)}", panels, self._band_hz)

    def _guided(self, phase: str) -> GuidedPicker:
        config = self._config
        settings = config.pick_p if phase == "P" else config.pick_s
        reach_km = config.pick_p.max_distance_km
        return GuidedPicker.build(phase, settings, config.preset, self._archive, reach_km)

    def _search(self, guided: GuidedPicker, site: Site, pick_times: pd.Series) -> Search | None:
        """About the time that the final hypocentre predicts, and wide enough to hold the pick."""
        if guided.phase == "P":
            search = p_phase.searches(guided, self._geometry, None, self._pick_rows).get(site)
        else:
            p_picks = [pick for pick in self._pick_rows if pick["phase"] == "P"]
            due = s_phase.searches(guided, self._geometry, None, p_picks, self._pick_rows)
            search = due.get(site)
        for time in pick_times:
            reach_s = guided.settings.max_window_s / (10 if search else 2)
            # A study always expects some time, and without one the default P uses another model.
            search = search or Search(time, time, time, guided.settings.max_window_s)
            start, end = min(search.start_s, time - reach_s), max(search.end_s, time + reach_s)
            search = replace(search, start_s=start, end_s=end)
        return search

    def _panel(self, site: Site, phase: str) -> plots.PhasePanel | None:
        picks, origin, guided = self._picks, self.event.time, self._guided(phase)
        picks = picks.query("phase == @phase and network == @site[0] and station == @site[1]")
        search = self._search(guided, site, picks.time)
        if search is None or (found := guided.search(site, search)) is None:
            return None
        measures, period_s = {}, 1 / self._band_hz[0]
        for time in picks.time:
            record = self._archive.window(site, time - 8 * period_s, time + 60 * period_s)
            record = record or found.record
            measures = all_measures(record, time - record.start, phase, guided.band_hz)
        due_s = self._due_s[phase][self._geometry.number[site]]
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
