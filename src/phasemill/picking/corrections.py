"""An analyst's corrections, applied to one day's events and picks as they are graded."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasemill.catalog.corrections import DAY_S, MANUAL, OUTCOMES, REACH_S, Correction
from phasemill.core.record import Site
from phasemill.core.tables import Row, Tables, conform, conform_picks, site_of
from phasemill.quality.settings import QualitySettings

Step = Callable[[pd.DataFrame, pd.DataFrame], Tables]
"""Takes events and picks, and returns new tables of both."""

SAME_TIME_S = 0.006  # a time copied from events.csv, perhaps rounded to two decimals
TOLERANCE_PER_ERROR = 5.0  # how far an origin may have moved, in units of locate.origin_error_s
RIVAL_RATIO = 3.0  # a second event must be this many times farther in time than the nearest
CONTEXT_S = 3 * REACH_S  # events this near a row are graded together, since they compete for picks


class Match(NamedTuple):
    """The event that a row names, if there is just one, and any problem to list."""

    event_id: str = ""
    kind: str = ""
    detail: str = ""


Matches = dict[Correction, Match]


@dataclass(frozen=True)
class Corrector:
    """Grades a day with its corrections."""

    grade: Step
    locate: Step
    """The two steps that lead to the origin times of events.csv."""
    sites: Sequence[Site]
    """The stations at which a pick may be set, besides those that have a pick on this day."""
    quality: QualitySettings
    origin_error_s: float

    def __call__(
        self, events: pd.DataFrame, picks: pd.DataFrame, corrections: Sequence[Correction]
    ) -> Tables:
        """What `grade` returns, corrected, and the table `corrections` of OUTCOMES."""
        if not corrections:
            return self.grade(events, picks) | {"corrections": conform([], OUTCOMES)}
        rows = list(dict.fromkeys(reversed(corrections)))[::-1]  # a repeated row counts last
        picked_sites = map(Site._make, picks[["network", "station"]].drop_duplicates().to_numpy())
        tiers = [set(picked_sites), set(self.sites)]
        found = self._find_events(events, picks, rows, tiers)
        tables, matches = self._graded(events, picks, rows, found, tiers)
        outcomes = [{"correction": str(row), **match._asdict()} for row, match in matches.items()]
        return tables | {"corrections": conform(outcomes, OUTCOMES)}

    def _find_events(
        self,
        events: pd.DataFrame,
        picks: pd.DataFrame,
        rows: list[Correction],
        tiers: list[set[Site]],
    ) -> Matches:
        """Locate the events as the analyst saw them, to find the one that each row names.

        A row may have been written after earlier ones had moved the origin. So the rows that
        match exactly are applied, and the events located again, until no more rows match.
        """
        near = np.zeros(len(events), bool)
        for row in rows:
            near |= np.abs(events.time.to_numpy() - row.event_time) < CONTEXT_S
        if not near.any():
            return {}
        events = events[near].reset_index(drop=True)
        picks = picks[picks.event_id.isin(events.event_id)].reset_index(drop=True)
        found: Matches = {}
        origins: list[pd.Series] = []
        while waiting := [row for row in rows if row not in found]:
            graded, _ = self._graded(events, picks, rows, found, tiers)
            located = self.locate(graded["events"], graded["picks"])["events"]
            origins.append(located.set_index("event_id").time)
            history = pd.concat(origins)
            offsets_s = {row: _offsets_s(history, row) for row in waiting}
            exact = {
                row: match
                for row in waiting
                if (match := _nearest(offsets_s[row], SAME_TIME_S)) and match.event_id
            }
            if not exact:
                return found | {
                    row: match
                    for row in waiting
                    if (match := self._nearest_moved(offsets_s[row], row))
                }
            found |= exact
        return found

    def _nearest_moved(self, offsets_s: pd.Series, row: Correction) -> Match | None:
        """For a time that was rounded, or an origin that other settings have moved."""
        tolerance_s = TOLERANCE_PER_ERROR * self.origin_error_s
        from_midnight_s = abs((row.event_time + DAY_S / 2) % DAY_S - DAY_S / 2)
        if from_midnight_s < 2 * tolerance_s:
            tolerance_s /= 8  # the other day, unseen here, may hold a nearer event
        match = _nearest(offsets_s, tolerance_s)
        if match and match.event_id and offsets_s.iloc[0] > tolerance_s / 2:
            detail = f"was applied to {match.event_id}, which is {offsets_s.iloc[0]:.2f} s away"
            return Match(match.event_id, "correction_inexact", detail)
        return match

    def _graded(
        self,
        events: pd.DataFrame,
        picks: pd.DataFrame,
        rows: list[Correction],
        found: Matches,
        tiers: list[set[Site]],
    ) -> tuple[Tables, Matches]:
        """Picks change before the tests, so that the others are judged by the corrected ones.

        Events are dropped afterwards, or a duplicate that had lost its picks would take over.
        """
        matches = {row: found[row] for row in rows if row in found}
        dropped = set()
        edits = defaultdict(list)
        for row, match in matches.items():
            if row.action == "drop_event":
                dropped.add(match.event_id)
            elif match.event_id:
                edits[match.event_id].append(row)
        edited = picks.event_id.isin(list(edits))
        changed = []
        for event_id, own_rows in edits.items():
            own = picks[picks.event_id == event_id].to_dict("records")
            for row in own_rows:
                try:
                    own = self._edited(own, event_id, row, tiers)
                except _NotAppliedError as error:
                    matches[row] = Match("", *error.args)
            changed += own
        if edits:
            picks = pd.concat([picks[~edited], conform_picks(changed)], ignore_index=True)
        tables = self.grade(events, picks)
        events = tables["events"]
        rejected = events.rejected.mask(events.event_id.isin(dropped), MANUAL)
        restored = _with_set_picks(tables["picks"], changed)
        return tables | {"events": events.assign(rejected=rejected), "picks": restored}, matches

    def _edited(
        self, picks: list[Row], event_id: str, row: Correction, tiers: list[set[Site]]
    ) -> list[Row]:
        """One event's picks after one row."""
        site = _find_site(row, [{site_of(pick) for pick in picks}, *tiers])
        at_site = [pick for pick in picks if site_of(pick) == site]
        named = [pick for pick in at_site if row.phase in ("", pick["phase"])]
        if row.time is None:
            if not named:
                raise _NotAppliedError("correction_unmatched", f"{event_id} has no such pick")
            return [{**pick, "rejected": MANUAL} if pick in named else pick for pick in picks]
        # The locator weighs a pick by its interval, so it gets the widest that its class allows.
        bounds_s = self.quality.errors_s(row.phase)
        half_width_s = (*bounds_s, 2 * bounds_s[-1])[row.weight]
        sensor = next(iter(named + at_site), {"location": "", "channel": ""})
        pick = {
            "event_id": event_id,
            **site._asdict(),
            "location": sensor["location"],
            "channel": sensor["channel"],
            "phase": row.phase,
            "time": row.time,
            "earliest": row.time - half_width_s,
            "latest": row.time + half_width_s,
            "weight": row.weight,
            "polarity": row.polarity,
            "picker": MANUAL,
            "probability": 1.0,
            "rejected": "",
        }
        return [*(other for other in picks if other not in named), pick]


class _NotAppliedError(Exception):
    """The kind and the detail of the problem."""


def _offsets_s(history: pd.Series, row: Correction) -> pd.Series:
    """By event, the nearest first: how near any of its origin times came to the row's."""
    return (history - row.event_time).abs().groupby(level=0).min().sort_values(kind="stable")


def _nearest(offsets_s: pd.Series, tolerance_s: float) -> Match | None:
    if not offsets_s.iloc[0] <= tolerance_s:
        return None
    rivals = offsets_s.index[offsets_s <= RIVAL_RATIO * offsets_s.iloc[0] + 1e-5]
    if len(rivals) == 1:
        return Match(rivals[0])
    detail = f"could mean {' or '.join(rivals[:3])}; copy the time from events.csv in full"
    return Match("", "correction_ambiguous", detail)


def _find_site(row: Correction, tiers: Iterable[set[Site]]) -> Site:
    """The station that a row names, in the first set that has it. NET.STA is accepted too."""
    for sites in tiers:
        found = sorted(
            site
            for site in sites
            if row.station.upper() in (site.station.upper(), str(site).upper())
            and row.network.upper() in ("", site.network.upper())
        )
        if len(found) == 1:
            return found[0]
        if found:
            detail = f"could mean {' or '.join(map(str, found))}; give the network"
            raise _NotAppliedError("correction_ambiguous", detail)
    raise _NotAppliedError("correction_unmatched", "no such station has data on this day")


def _with_set_picks(picks: pd.DataFrame, changed: list[Row]) -> pd.DataFrame:
    """A pick that was set keeps its class, and no test rejects it."""
    given = {(p["event_id"], site_of(p), p["phase"]): p for p in changed if p["picker"] == MANUAL}
    picks = picks.copy()
    for index, pick in picks[picks.picker == MANUAL].iterrows():
        as_set = given[pick["event_id"], site_of(pick), pick["phase"]]
        picks.loc[index, ["weight", "rejected"]] = as_set["weight"], as_set["rejected"]
    return picks
