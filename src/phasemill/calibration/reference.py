"""A user's reference picks, under the ids and codes of a study's own events and stations."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
import pandas as pd

from phasemill.calibration.evaluation import usable
from phasemill.calibration.pairing import join_picks, match_events, station_keys
from phasemill.calibration.replay import Catalog, Replay

Rows = TypeVar("Rows", pd.DataFrame, pd.Series)

_ORIGIN_ERRORS = 10  # how far a candidate's time may lie from the origin that its picks give


def thinned(rows: Rows, most: int) -> Rows:
    """At most so many rows, evenly spread."""
    return rows.iloc[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]


def adopt(reference: Catalog, study: Replay, seconds: float, km: float, most: int) -> Catalog:
    """The part of a reference that the study can be held to: the events that both have."""
    picks = _at_stations(usable(reference.picks), study)
    events = reference.events[reference.events.event_id.isin(picks.event_id)]
    near = thinned(_candidates_near(Catalog(events, picks), study, seconds), most)
    found = study.of(near).result()
    found = found.of(found.events.event_id[found.events.rejected == ""])

    matches = match_events(picks, found.picks, events, found.events, seconds, km)
    pairs = join_picks(picks, found.picks, matches, seconds)
    picks = pairs[[f"{name}_ref" for name in picks]].set_axis(picks.columns, axis=1)
    # A pick that names no event belongs to that of the study's pick beside it.
    picks = picks.assign(event_id=pairs.event_id.fillna(picks.event_id.map(matches).astype(object)))
    events = events.assign(event_id=events.event_id.map(matches))
    return Catalog(events.dropna(subset="event_id"), picks.dropna(subset="event_id"))


def paired(reference: Catalog, picks: pd.DataFrame) -> pd.DataFrame:
    """Each pick of an adopted reference beside the study's, with `error_s`."""
    same = {event_id: event_id for event_id in reference.picks.event_id}
    return join_picks(reference.picks, picks, same, 0.0)


def corrected(picks: pd.DataFrame, reference: Catalog) -> pd.DataFrame:
    """A study's picks, with the reference's wherever it has one.

    Reference times lose their usual offset from the study's, or stations that the analysts
    favoured would seem early or late.
    """
    offsets_s = paired(reference, picks).groupby("phase_ref").error_s.median().dropna()
    time = reference.picks.time + reference.picks.phase.map(offsets_s).fillna(0.0)
    theirs = reference.picks.assign(time=time, earliest=time, latest=time)
    return pd.concat([theirs, picks]).drop_duplicates(["event_id", "network", "station", "phase"])


def _at_stations(picks: pd.DataFrame, study: Replay) -> pd.DataFrame:
    sites = pd.DataFrame(study.archive.sites(), columns=["network", "station"])
    picked, recorded = station_keys(picks, sites)
    codes = sites.groupby(recorded).first()
    picks = picks.assign(network=picked.map(codes.network), station=picked.map(codes.station))
    return picks.dropna(subset="station")


def _candidates_near(reference: Catalog, study: Replay, seconds: float) -> pd.Series:
    """The ids of those that may be a reference event: at its origin, or else before its picks."""
    config, (events, picks) = study.config, reference
    slack_s = seconds + _ORIGIN_ERRORS * config.locate.origin_error_s
    located = events.dropna(subset="latitude")
    loose = picks.time[~picks.event_id.isin(located.event_id)]
    times = study.candidates.time.to_numpy()

    def any_within(others: pd.Series, after_s: float) -> np.ndarray:
        first, last = np.searchsorted(np.sort(others), [times - slack_s, times + after_s])
        return last > first

    near = any_within(located.time, slack_s) | any_within(loose, config.pick_p.reach_s())
    return study.candidates.event_id[near | study.candidates.event_id.isin(events.event_id)]
