"""Ingest: one station-day from its files into a lossless store."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

from phasemill.core.errors import InputError
from phasemill.waveforms.channels import DAY_S, Channel, problem
from phasemill.waveforms.formats.files import WaveformFile
from phasemill.waveforms.index import StationDay
from phasemill.waveforms.pieces import NS, Merger, Stretch
from phasemill.waveforms.store import StoreWriter


def ingest(waveforms: Path, station_day: StationDay, store: Path) -> None:
    """Write the store. What had to be set aside is listed inside it."""
    start_ns, end_ns = (station_day.day * DAY_S * NS, (station_day.day + 1) * DAY_S * NS)
    site = station_day.network, station_day.station
    stretches: dict[Channel, list[Stretch]] = defaultdict(list)
    reports = {}
    for name in station_day.files:
        file = WaveformFile(waveforms / name, station_day.station)
        if cause := file.faults.get("cannot_open"):
            # A store without this file would pass for complete once the file is back.
            raise InputError(f"{waveforms / name} was indexed but cannot be read now: {cause}")
        file.faults.clear()  # the index has listed these; only decoding can find more
        reports[name] = file.faults
        for stretch in file.stretches:
            channel = station_day.stored_as(name, stretch.channel, stretch.instrument)
            if channel and stretch.start_ns < end_ns and stretch.end_ns > start_ns:
                stretches[channel].append(stretch)

    writer, problems = StoreWriter(), []
    for channel in sorted(stretches):
        merger = Merger(channel, stretches[channel])
        writer.add(channel, (piece.between(start_ns, end_ns) for piece in merger))
        problems += merger.problems(start_ns, end_ns)
    for name, faults in reports.items():
        for kind, detail in faults.items():
            row = problem(name, kind, detail, station_day.start, station_day.end)
            problems.append(row | {"network": site[0], "station": site[1]})
    writer.write(store, problems)
