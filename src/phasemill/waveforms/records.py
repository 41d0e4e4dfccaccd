"""Records straight from a file or an ObsPy stream, mended as those from a store are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from phasemill.core.errors import InputError
from phasemill.core.record import Record, Site
from phasemill.stations.metadata import Stations
from phasemill.waveforms.channels import Channel
from phasemill.waveforms.choice import best_record
from phasemill.waveforms.formats.comparison import differ
from phasemill.waveforms.formats.files import WaveformFile
from phasemill.waveforms.formats.obspy_formats import from_traces
from phasemill.waveforms.pieces import NS, Merger, Stretch
from phasemill.waveforms.sensor_headers import Header, header_rows
from phasemill.waveforms.sensors import Sensor, group_sensors
from phasemill.waveforms.settings import RepairSettings, SensorSettings
from phasemill.waveforms.tracks import Track, join_spans
from phasemill.waveforms.twins import Recording, twin_locations

if TYPE_CHECKING:
    from obspy import Trace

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
    stretches = _twins_apart(list(stretches))
    headers = [Header(s.channel, s.start_ns / NS, dict(s.header)) for s in stretches if s.header]
    if headers:
        stations = (Stations() if stations is None else stations).with_fallback(
            header_rows(headers)
        )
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
        read = partial(
            Sensor.read, start=start, end=end, repair=repair or RepairSettings(), stations=stations
        )
        if record := best_record(sensors, read):
            records[site] = record
    return records


def _twins_apart(stretches: list[Stretch]) -> list[Stretch]:
    """Within one file or stream, only the instruments' names tell sensors with one id apart."""
    sites: dict[tuple[str, str], dict[Recording, Stretch]] = defaultdict(dict)
    for number, s in enumerate(stretches):
        span = s.start_ns / NS, s.end_ns / NS
        recording = Recording("", str(number), s.channel, *span, 0, s.rate_hz, s.instrument)
        sites[s.channel[:2]][recording] = s
    renamed = []
    for own in sites.values():
        twins = twin_locations(list(own), lambda a, b: differ(a, stretches, b, stretches))
        renamed += [
            s._replace(channel=s.channel._replace(location=twins.get(r, s.channel.location)))
            for r, s in own.items()
        ]
    return renamed
