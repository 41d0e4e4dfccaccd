"""Records straight from a file or an ObsPy stream, mended as those from a store are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from phasemill.core.errors import InputError
from phasemill.core.record import Record, Site
from phasemill.waveforms.channels import Channel
from phasemill.waveforms.formats.files import WaveformFile
from phasemill.waveforms.formats.obspy_formats import from_traces
from phasemill.waveforms.pieces import NS, Merger, Stretch
from phasemill.waveforms.sensors import best_record, group_sensors
from phasemill.waveforms.settings import RepairSettings, SensorSettings
from phasemill.waveforms.tracks import Track, join_spans

if TYPE_CHECKING:
    from obspy import Trace

    from phasemill.stations.metadata import Stations

_LONGEST_GAP_S = 3600.0


def read_records(
    path: Path | str, repair: RepairSettings | None = None, stations: Stations | None = None
) -> dict[Site, Record]:
    """The best sensor of each station in a file. Stations without live data are left out."""
    records, faults = read_file(path, repair, stations)
    if faults and not records:
        raise InputError(f"{path}: {'; '.join(faults.values())}")
    return records


def read_file(
    path: Path | str, repair: RepairSettings | None = None, stations: Stations | None = None
) -> tuple[dict[Site, Record], dict[str, str]]:
    """As `read_records`, with what is wrong with the file, by kind, in place of an error."""
    file = WaveformFile(Path(path))
    try:
        return _records(file.stretches, repair, stations), file.faults
    except InputError as error:
        return {}, file.faults | {"beyond_limits": str(error)}


def records_from_stream(
    stream: Iterable[Trace], repair: RepairSettings | None = None, stations: Stations | None = None
) -> dict[Site, Record]:
    """As `read_records`, for traces in memory, which are left unchanged."""
    return _records(from_traces(stream), repair, stations)


def _records(
    stretches: Iterable[Stretch], repair: RepairSettings | None, stations: Stations | None
) -> dict[Site, Record]:
    by_channel: dict[Channel, list[Stretch]] = defaultdict(list)
    for stretch in stretches:
        by_channel[stretch.channel].append(stretch)
    tracks: dict[Site, list[Track]] = defaultdict(list)
    for channel in sorted(by_channel):
        if ordered := list(Merger(channel, by_channel[channel])):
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
