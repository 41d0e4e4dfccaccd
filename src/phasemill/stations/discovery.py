"""The station files that lie in or beside an archive."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path

from phasemill.core.errors import InputError
from phasemill.stations.checks import check_against_waveforms
from phasemill.stations.epochs import Code
from phasemill.stations.metadata import Stations, read_stations

_NAME = re.compile(
    r"station|inventory|dataless|metadata|receivers|coord|(?<![a-z])(resp(onses?)?|stas?|inv|sites)"
    r"(?![a-z])|\.(dlsv|dless|dseed)$",
    re.IGNORECASE,
)
_MOST_BYTES = 1 << 28


def find_station_files(
    waveforms: Path, sites: Iterable[Code], more_sites: bool = False
) -> tuple[list[Path], list[str]]:
    """Files and folders that describe any of the sites, and why others were passed over.

    The archive's folder and the one above it are searched. Those with positions come first. If
    the archive may hold `more_sites` than these, whatever describes any station is kept.
    """
    sites = list(sites)
    found: dict[Path, Stations] = {}
    remarks = []
    for path in _candidates(waveforms):
        try:
            stations = read_stations(path)
            if not more_sites:
                check_against_waveforms(stations, sites)
        except InputError as error:
            if _NAME.search(path.name):
                remarks.append(f"Not used: {error}")
            continue
        found[path] = stations
    return sorted(found, key=lambda path: not found[path]), remarks


def _candidates(waveforms: Path) -> list[Path]:
    folders = waveforms, Path(os.path.normpath(waveforms / ".."))
    paths = sorted({path for folder in folders for path in folder.glob("[!.]*")})
    return [
        path
        for path in paths
        if (_NAME.search(path.name) or path.suffix.lower() == ".xml" or _is_small_seed(path))
        and path.resolve() != waveforms.resolve()
        and (path.is_dir() or (path.is_file() and path.stat().st_size < _MOST_BYTES))
    ]


def _is_small_seed(path: Path) -> bool:
    """A full SEED volume, which holds waveforms too, is usually larger."""
    return path.suffix.lower() == ".seed" and path.is_file() and path.stat().st_size < 1 << 22
