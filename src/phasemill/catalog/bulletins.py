"""Given events and reference picks, from any accepted format, file or folder."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import TYPE_CHECKING

from phasemill.catalog.readers import hypo71, nordic
from phasemill.catalog.readers.base import Entry
from phasemill.catalog.readers.quakeml import read_quakeml
from phasemill.catalog.readers.sheets import read_either_sheet, read_event_sheet, read_pick_sheet
from phasemill.core.errors import InputError
from phasemill.textio.markup import is_xml
from phasemill.textio.numbers import arc_deg, looks_swapped
from phasemill.textio.text import Paths, WrongKindError, as_paths, files_below, quoted, read_text
from phasemill.textio.times import iso

if TYPE_CHECKING:
    import pandas as pd

Points = Sequence[tuple[float, float]]
SheetReader = Callable[[Path, str], list[Entry]]

_SUMMARY_SUFFIXES = (".h", ".hyp", ".sum", ".pun", ".H", ".HYP", ".SUM", ".PUN")
_TIME_RANGE = (-3e9, 8e9)  # 1875 to 2223


def read_events(paths: Paths, near: Points = ()) -> pd.DataFrame:
    """Events in time order, in the columns of EVENTS.

    `near` lists the stations' latitudes and longitudes. They settle HYPO71's unmarked hemispheres
    and expose swapped coordinates. An event with no hypocentre is "unlocated", at its first pick.
    """
    return _event_table(read_entries(paths, near))


def read_picks(paths: Paths) -> pd.DataFrame:
    """First arrivals of P and S in the columns of PICKS, with the ids that `read_events` gives."""
    picks = _pick_table(_named(_read_all(paths, read_pick_sheet, ())))
    if picks.empty:
        raise InputError(f"{_names(paths)}: holds no P or S picks")
    return picks


def read_reference(paths: Paths, near: Points = ()) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Events and picks, of which either may be missing, from files that hold one or both.

    Of a folder that has picks.csv or events.csv, only these two are read.
    """
    files = []
    for path in as_paths(paths):
        tables = [path / name for name in ("picks.csv", "events.csv") if (path / name).is_file()]
        files += tables or [path]
    entries = _named(_read_all(files, read_either_sheet, near))
    if not entries:
        raise InputError(f"{_names(paths)}: holds no picks and no events")
    _refuse_swapped(paths, entries, near)
    located_last = sorted(entries, key=lambda entry: not math.isnan(entry.latitude))
    events = {entry.event_id: entry for entry in located_last if not entry.loose_picks}
    return _event_table(sorted(events.values(), key=_order)), _pick_table(entries)


def read_entries(paths: Paths, near: Points = ()) -> list[Entry]:
    """As `read_events`, without pandas."""
    entries = _named(_read_all(paths, read_event_sheet, near))
    if not entries:
        raise InputError(f"{_names(paths)}: holds no events")
    unique: dict[str, Entry] = {}
    for entry in entries:
        first = unique.setdefault(entry.event_id, entry)
        if first is not entry and _facts(first) != _facts(entry):
            raise InputError(f"{_names(paths)}: two events have the id {quoted(entry.event_id)}")
    _refuse_swapped(paths, entries, near)
    return sorted(unique.values(), key=_order)


def bulletin_files(paths: Paths) -> list[Path]:
    """The files that are read: those named, those in folders, and summaries beside HYPO71 cards."""
    return list(_files(paths))


def _files(paths: Paths) -> dict[Path, bool]:
    """Each file, and whether it was named itself."""
    files: dict[Path, bool] = {}
    for path in as_paths(paths):
        if path.is_dir():
            files = dict.fromkeys(files_below(path), False) | files
            continue
        files[path] = True
        if path.suffix.lower() in (".csv", ".xml"):
            continue
        for name in (stem + end for stem in (path.name, path.stem) for end in _SUMMARY_SUFFIXES):
            beside = path.with_name(name)
            if beside.is_file() and hypo71.is_summary(read_text(beside)):
                files.setdefault(beside, False)
    return files


def _read_all(paths: Paths, read_sheet: SheetReader, near: Points) -> list[Entry]:
    """Read every file. Within a folder, those that are no bulletin at all are passed over."""
    entries: list[Entry] = []
    cards: list[Entry] = []
    for path, named in _files(paths).items():
        try:
            text = read_text(path)
            if is_xml(text):
                entries += read_quakeml(path, text)
            elif nordic.is_nordic(text):
                entries += nordic.read_nordic(path, text)
            elif hypo71.is_hypo71(text):
                found = hypo71.read_hypo71(path, text, near)
                if len(groups := [entry for entry in found if entry.picks]) == 1:
                    groups[0].event_id = path.stem
                cards += found
            else:
                entries += read_sheet(path, text)
        except WrongKindError:
            if named:
                raise
    # Cards are known by their file's name only while that tells them apart.
    names = Counter(entry.event_id for entry in cards)
    cards = [replace(entry, event_id="") if names[entry.event_id] > 1 else entry for entry in cards]
    entries += hypo71.join_summaries(cards)
    for entry in entries:
        if math.isnan(entry.latitude + entry.longitude):
            entry.latitude = entry.longitude = entry.depth_km = math.nan
            entry.time = min((pick["time"] for pick in entry.picks), default=entry.time)
        if fault := _fault(entry):
            name = quoted(entry.event_id) if entry.event_id else "without an id"
            raise InputError(f"{_names(paths)}: the event {name} {fault}")
    return entries


def _fault(entry: Entry) -> str:
    if not _TIME_RANGE[0] < entry.time < _TIME_RANGE[1]:
        return "has no time within 1875-2223"
    if entry.depth_km < -10 or entry.depth_km > 800:
        return f"at {iso(entry.time)} has the depth {entry.depth_km:g}, outside -10 to 800 km"
    return ""


def _named(entries: list[Entry]) -> list[Entry]:
    """Name the events that have no id after their times, so that adding one renames no other."""
    seen: Counter[str] = Counter()
    for entry in entries:
        if not entry.event_id and not entry.loose_picks:
            name = iso(entry.time)[:22].replace("-", "").replace(":", "")
            seen[name] += 1
            entry.event_id = name if seen[name] == 1 else f"{name}-{seen[name]}"
    return entries


def _refuse_swapped(paths: Paths, entries: list[Entry], near: Points) -> None:
    points = [(e.latitude, e.longitude) for e in entries if not math.isnan(e.latitude)]
    points = points[:: len(points) // 50 + 1] if near else []
    swapped = [
        looks_swapped(point, min(near, key=lambda station: arc_deg(point[::-1], station)))
        and min(arc_deg(point, station) for station in near) > 3
        for point in points
    ]
    if sum(swapped) > len(swapped) / 2:
        raise InputError(
            f"{_names(paths)}: latitude and longitude look swapped, here or in the station file: "
            "the events lie among the stations only when read the other way round"
        )


def _event_table(entries: list[Entry]) -> pd.DataFrame:
    from phasemill.core.tables import EVENTS, conform

    rows = [
        {**vars(entry), "origin": "unlocated" if math.isnan(entry.latitude) else "catalog"}
        for entry in entries
    ]
    return conform(rows, EVENTS)


def _pick_table(entries: list[Entry]) -> pd.DataFrame:
    from phasemill.core.tables import PICKS, conform

    return conform([{**pick, "event_id": e.event_id} for e in entries for pick in e.picks], PICKS)


def _order(entry: Entry) -> tuple[float, str]:
    return entry.time, entry.event_id


def _facts(entry: Entry) -> str:
    return repr(astuple(replace(entry, picks=[])))


def _names(paths: Paths) -> str:
    return ", ".join(map(str, as_paths(paths)))
