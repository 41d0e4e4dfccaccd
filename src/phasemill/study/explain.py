"""One event of a finished study, with the waveforms and predictions that explain its picks."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from phasemill.catalog.results import result_pieces
from phasemill.core.errors import InputError
from phasemill.core.record import Site
from phasemill.pickers.base import Search
from phasemill.quality.measures import BANDS_HZ, all_measures
from phasemill.report import plots, sections
from phasemill.report.maps import describe
from phasemill.report.summary import SITE, examples
from phasemill.stages import pick_p, pick_s
from phasemill.stages.guided import Reader
from phasemill.stages.job import DayJob
from phasemill.stages.sources import Earth, Source
from phasemill.study.naming import find_site
from phasemill.study.results import Results

MOST_STATIONS = 30


def _rows_of(results: Results, table: str, event_id: str) -> pd.DataFrame:
    pieces = result_pieces(results.folder, table)
    return pd.concat([piece[piece.event_id == event_id] for piece in pieces])


class Explanation:
    """An accepted or a rejected event; without an id, the largest."""

    def __init__(self, results: Results, event_id: str | None = None) -> None:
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

        # The picking stages' own code predicts and searches, given what their job would hold.
        held = {name: getattr(results, name) for name in ("config", "stations", "model", "archive")}
        self._job = cast(DayJob, SimpleNamespace(**held, delays=lambda: results.delays))
        self._source = Source(Earth.of(self._job), self.event.to_dict(), self.archive.sites(), [])

    def _title(self, subject: str) -> str:
        verdict = f", rejected: {self.event.rejected}" if self.event.rejected else ""
        low_hz, high_hz = self.band_hz
        return f"{subject}{describe(self.event)}{verdict} ({low_hz:g}–{high_hz:g} Hz)"

    def section(self) -> Figure:
        """The nearest stations that have data, out to the last that has a pick."""
        source, origin = self._source, self.event.time
        picks = sections.relative(self.picks, origin)
        stations = pd.DataFrame(source.sites, columns=SITE).assign(
            distance_km=source.distances_km(source.start) if source.given else np.nan,
            **{phase: source.predict(phase, None).time - origin for phase in "PS"},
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

    def _search(self, reader: Reader, site: Site, pick_times: pd.Series) -> Search | None:
        """About the time that the final hypocentre predicts, and wide enough to hold the pick."""
        if reader.phase == "P":
            search = pick_p.searches(reader, self._source, None).get(site)
        else:
            p_picks = self.picks[self.picks.phase == "P"].to_dict("records")
            search = pick_s.searches(reader, self._source, None, p_picks).get(site)
        for time in pick_times:
            reach_s = reader.settings.max_window_s / (10 if search else 2)
            search = search or Search(time, time)
            start, end = min(search.start_s, time - reach_s), max(search.end_s, time + reach_s)
            search = replace(search, start_s=start, end_s=end)
        return search

    def _evidence(self, site: Site, phase: str) -> plots.Evidence | None:
        picks, origin, reader = self.picks, self.event.time, Reader.of(self._job, phase)
        picks = sections.picks_at(picks[picks.phase == phase], site)
        search = self._search(reader, site, picks.time)
        if search is None or (look := reader.look(site, search)) is None:
            return None
        measures = {}
        for time in picks.time:
            record = self.archive.window(
                site, time - 8 / self.band_hz[0], time + 60 / self.band_hz[0]
            )
            record = record or look.record
            measures = all_measures(record, time - record.start, phase, reader.band_hz)
        due_s = self._source.predict(phase, None).time[self._source.number[site]] - origin
        return plots.Evidence(
            phase,
            reader.settings.picker,
            replace(look.filtered, start=look.filtered.start - origin),
            Search(
                search.start_s - origin,
                search.end_s - origin,
                due_s if np.isfinite(due_s) else None,
            ),
            reader.picker.curves(look.filtered, look.local),
            sections.relative(picks, origin),
            measures,
        )
