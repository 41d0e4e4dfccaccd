"""Which event and which pick of a result answers to which of a reference."""

from __future__ import annotations

import numpy as np
import pandas as pd

MAX_TIME_S = 2.0
MAX_DISTANCE_KM = 15.0
KM_PER_DEGREE = 111.19

_SAME_ID_S = 600.0  # beyond this, an equal id such as "1" is chance


def epicentre_km(pairs: pd.DataFrame) -> pd.Series:
    """The great-circle distance between paired epicentres."""
    lat, lat_ref = np.radians(pairs.latitude), np.radians(pairs.latitude_ref)
    across = np.sin(np.radians(pairs.longitude - pairs.longitude_ref) / 2) ** 2
    haversine = np.sin((lat - lat_ref) / 2) ** 2 + np.cos(lat) * np.cos(lat_ref) * across
    return KM_PER_DEGREE * np.degrees(2 * np.arcsin(np.sqrt(haversine.clip(upper=1))))


def match_events(
    reference_picks: pd.DataFrame,
    picks: pd.DataFrame,
    reference_events: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
    max_time_s: float = MAX_TIME_S,
    max_distance_km: float = MAX_DISTANCE_KM,
) -> dict[str, str]:
    """The result's event id for each reference event that has one, one to one.

    Equal ids pair first, then origins that are close, the nearest in time first. An event with no
    hypocentre on either side pairs with the one with which it shares the most picks.
    """
    ours, theirs = _origins(events, picks), _origins(reference_events, reference_picks)
    theirs = theirs.add_suffix("_ref")
    same = theirs.merge(ours, left_on="event_id_ref", right_on="event_id")
    same = same[(same.time - same.time_ref).abs() <= _SAME_ID_S]

    located, located_ref = ours.dropna(subset="latitude"), theirs.dropna(subset="latitude_ref")
    near = _close_in_time(located_ref, located, max_time_s)
    near = near[epicentre_km(near) <= max_distance_km].sort_values("lag_s", kind="stable")

    by_picks = same.iloc[:0]
    if len(located) < len(ours) or len(located_ref) < len(theirs):
        shared = _close_picks(*_keyed(reference_picks, picks), max_time_s)
        both = shared.event_id.isin(located.event_id)
        both &= shared.event_id_ref.isin(located_ref.event_id_ref)
        shared = shared[~both & (shared.event_id != "") & (shared.event_id_ref != "")]
        votes = shared.groupby(["event_id_ref", "event_id"]).lag_s.agg(["size", "mean"])
        by_picks = votes.sort_values(["size", "mean"], ascending=[False, True]).reset_index()

    pairs = pd.concat([table[["event_id_ref", "event_id"]] for table in (same, near, by_picks)])
    return _one_to_one(pairs.event_id_ref, pairs.event_id)


def matched_ids(reference: pd.DataFrame, matches: dict[str, str]) -> pd.Series:
    """The result's event id for each row of a reference table, or ""."""
    return reference.event_id.map(lambda event_id: matches.get(event_id, "")).astype(str)


def join_picks(
    reference: pd.DataFrame, picks: pd.DataFrame, matches: dict[str, str], max_time_s: float
) -> pd.DataFrame:
    """Each reference pick, suffixed `_ref`, beside the first pick of its event, station and phase.

    A reference pick that names no event takes the nearest free pick within `max_time_s`.
    """
    reference, picks = _keyed(reference, picks)
    keys = ["event_id", "key"]
    reference = reference[(reference.event_id == "") | ~reference.duplicated(keys)]
    wanted = reference.assign(event_id=matched_ids(reference, matches))[[*keys, "row"]]
    offered = picks[picks.event_id != ""].drop_duplicates(keys)[[*keys, "row"]]
    found = wanted.merge(offered, on=keys, suffixes=("_ref", ""))
    rows = dict(zip(found.row_ref, found.row, strict=True))
    if (reference.event_id == "").any():
        loose = _close_picks(reference[reference.event_id == ""], picks, max_time_s)
        loose = loose.sort_values("lag_s", kind="stable")
        rows |= _one_to_one(loose.row_ref, loose.row)
    answers = picks.set_index("row").drop(columns="key").reindex(reference.row.map(rows))
    sides = reference.drop(columns=["key", "row"]).add_suffix("_ref"), answers
    pairs = pd.concat([side.reset_index(drop=True) for side in sides], axis=1)
    return pairs.assign(error_s=pairs.time - pairs.time_ref)


def station_keys(*tables: pd.DataFrame) -> list[pd.Series]:
    """A name for each row's station that bulletins and waveform headers can agree on.

    Bulletins often lack the network, so it counts only where two networks share a station code.
    So does what follows a blank in the code, which some headers use for the location.
    """
    names = [table.station.str.upper().str.replace(r"\s.*", "", regex=True) for table in tables]
    shared: set[str] = set()
    for table, name in zip(tables, names, strict=True):
        counts = table.network[table.network != ""].groupby(name).nunique()
        shared |= set(counts.index[counts > 1])
    with_networks = [set(n[table.network != ""]) for table, n in zip(tables, names, strict=True)]
    shared = shared.intersection(*with_networks)
    return [
        name.where(~name.isin(shared), table.network + "." + name)
        for table, name in zip(tables, names, strict=True)
    ]


def _keyed(reference: pd.DataFrame, picks: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    tables = reference.reset_index(drop=True), picks.reset_index(drop=True)
    first, second = (
        table.assign(key=name + " " + table.phase, row=table.index)
        for table, name in zip(tables, station_keys(*tables), strict=True)
    )
    return first, second


def _origins(events: pd.DataFrame | None, picks: pd.DataFrame) -> pd.DataFrame:
    """The events' times and places; without a table of them, the times of their first picks."""
    if events is None:
        events = picks.groupby("event_id", as_index=False).time.min()
    events = events[events.event_id != ""]
    return events.reindex(columns=["event_id", "time", "latitude", "longitude"])


def _close_in_time(reference: pd.DataFrame, found: pd.DataFrame, max_s: float) -> pd.DataFrame:
    """Every pair of rows whose `time_ref` and `time` are close, without forming all pairs."""
    found = found.sort_values("time", kind="stable")
    times, wanted = found.time.to_numpy(), reference.time_ref.to_numpy()
    first = np.searchsorted(times, wanted - max_s)
    counts = np.searchsorted(times, wanted + max_s, side="right") - first
    left = np.repeat(np.arange(len(wanted)), counts)
    right = np.arange(len(left)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    sides = reference.iloc[left], found.iloc[right]
    pairs = pd.concat([side.reset_index(drop=True) for side in sides], axis=1)
    return pairs.assign(lag_s=(pairs.time - pairs.time_ref).abs())


def _close_picks(reference: pd.DataFrame, picks: pd.DataFrame, max_s: float) -> pd.DataFrame:
    columns = ["event_id", "time", "row"]
    rows = picks.groupby("key").indices
    groups = [("", reference.iloc[:0]), *reference.groupby("key")]
    return pd.concat(
        [
            _close_in_time(
                group[columns].add_suffix("_ref"), picks.iloc[rows.get(key, [])][columns], max_s
            )
            for key, group in groups
        ],
        ignore_index=True,
    )


def _one_to_one(left: pd.Series, right: pd.Series) -> dict:
    """Take pairs in the order given, skipping those of which either side is taken."""
    pairs, taken = {}, set()
    for a, b in zip(left.tolist(), right.tolist(), strict=True):
        if a not in pairs and b not in taken:
            pairs[a] = b
            taken.add(b)
    return pairs
