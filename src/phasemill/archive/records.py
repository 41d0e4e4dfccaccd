"""Records straight from a file or an ObsPy stream, mended as those from a store are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from phasemill.archive.channels import Channel
from phasemill.archive.files import WaveformFile
from phasemill.archive.obspy_formats import from_traces
from phasemill.archive.pieces import NS, Piece, Stretch, put_in_order
from phasemill.archive.sensors import best_record, group_sensors
from phasemill.archive.settings import RepairSettings, SensorSettings
from phasemill.archive.tracks import Track, join_spans
from phasemill.core.errors import InputError
from phasemill.core.record import Record, Site

if TYPE_CHECKING:
    from obspy import Trace

    from phasemill.archive.stations import Stations

_LONGEST_GAP_S = 3600.0


def read_records(
    path: Path | str, repair: RepairSettings | None = None, stations: Stations | None = None
) -> dict[Site, Record]:
    """The best sensor of each station in a file. Stations without live data are left out."""
    file = WaveformFile(Path(path))
    records = _records(file.stretches, repair, stations)
    if file.faults and not records:
        raise InputError(f"{path}: {'; '.join(file.faults.values())}")
    return records


def records_from_stream(
    stream: Iterable[Trace], repair: RepairSettings | None = None, stations: Stations | None = None
) -> dict[Site, Record]:
    """As `read_records`, for traces in memory, which are left unchanged."""
    return _records(from_traces(stream), repair, stations)


def _records(
    stretches: Iterable[Stretch], repair: RepairSettings | None, stations: Stations | None
) -> dict[Site, Record]:
    pieces: dict[Channel, list[Piece]] = defaultdict(list)
    for stretch in stretches:
        pieces[stretch.channel] += stretch.load()
    tracks: dict[Site, list[Track]] = defaultdict(list)
    for channel in sorted(pieces):
        if ordered := put_in_order(channel, pieces[channel])[0]:
            tracks[Site(*channel[:2])].append(Track.in_memory(channel, ordered))
    records = {}
    for site in tracks:
        sensors = group_sensors(tracks[site], SensorSettings())
        spans = [
            (segment.start_ns / NS, segment.end_ns / NS)
            for sensor in sensors
            for track in sensor.tracks
            for segment in track.segments
        ]
        if not spans:
            continue
        # Only the longest stretch, or one wrongly dated record would add years of gap.
        start, end = max(join_spans(spans, _LONGEST_GAP_S), key=lambda span: span[1] - span[0])
        if record := best_record(sensors, start, end, repair or RepairSettings(), stations):
            records[site] = record
    return records
