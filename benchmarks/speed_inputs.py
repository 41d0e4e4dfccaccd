"""The parts of speed.py that need NumPy, each run in a process of its own."""

from __future__ import annotations

import io
import struct
import sys
import time
from dataclasses import replace
from datetime import date, timedelta
from itertools import cycle
from pathlib import Path

import numpy as np


def network(folder: Path, count: int) -> None:
    """One hour of the same 24 synthetic events, at stations strewn over the same area."""
    from phasemill.demo.synthetic import MIDNIGHT, Event, Station, write_study

    random = np.random.default_rng(0)
    sources = random.uniform((44.85, 9.8, 3, 1.0), (45.15, 10.2, 12, 2.4), (24, 4)).tolist()
    events = tuple(Event(MIDNIGHT + 7300 + 141.3 * i, *row) for i, row in enumerate(sources))
    places = random.uniform((44.7, 9.6, 0), (45.3, 10.4, 900), (count, 3)).tolist()
    stations = tuple(Station(f"S{i:03}", *row) for i, row in enumerate(places))
    write_study(folder, stations, events, ((MIDNIGHT + 7200, MIDNIGHT + 10_800),))


def decade(folder: Path, count: int) -> None:
    """Ten years of day files that hold one record each."""
    import obspy

    header = {"network": "XX", "channel": "HHZ", "sampling_rate": 100}
    written = io.BytesIO()
    obspy.Trace(np.arange(200, dtype=np.int32), header).write(written, "MSEED", reclen=512)
    record, codes = bytearray(written.getvalue()), [f"S{i:04}" for i in range(count)]
    for day in (date(2010, 1, 1) + timedelta(number) for number in range(3652)):
        year, day_of_year = day.year, day.timetuple().tm_yday
        for code in codes:
            record[8:13], record[20:24] = code.encode(), struct.pack(">HH", year, day_of_year)
            parent = folder / f"waveforms/{year}/XX/{code}/HHZ.D"
            parent.mkdir(parents=True, exist_ok=True)
            (parent / f"XX.{code}..HHZ.D.{year}.{day_of_year:03}").write_bytes(record)
    rows = (f"XX,{code},{45 + i / 20},{10 + i % 3 / 10},0\n" for i, code in enumerate(codes))
    titles = "network,station,latitude,longitude,elevation_m\n"
    (folder / "stations.csv").write_text(titles + "".join(rows))


def event_files(folder: Path, days: int) -> None:
    """A bulletin to pick again: an event on each day, in a file of 90 s from seven stations."""
    import obspy

    from phasemill.demo import synthetic

    stations = synthetic.STATIONS[:7]
    events = tuple(
        replace(event, time=synthetic.MIDNIGHT + 86_400 * day + 40_000.3)
        for day, event in zip(range(days), cycle(synthetic.EVENTS))
    )
    (folder / "waveforms").mkdir(parents=True)
    synthetic.write_study(folder, stations, events, spans=())
    (folder / "true_events.csv").rename(folder / "catalog.csv")
    for day, event in enumerate(events):
        start, stream = round(event.time) - 30, obspy.Stream()
        for station in stations:
            header = {"network": synthetic.NETWORK, "station": station.code, "starttime": start}
            header |= {"sampling_rate": synthetic.RATE_HZ}
            counts = synthetic.record(station, (event,), start, start + 90).round().astype(np.int32)
            for code, row in zip(("EHZ", "EHN", "EHE"), counts, strict=True):
                stream += obspy.Trace(row, header | {"channel": code})
        stream.write(folder / f"waveforms/{day:04}.mseed", "MSEED", encoding="STEIM2")


def phasenet(folder: Path, weights: str) -> None:
    """Print the CPU seconds that PhaseNet takes for a station-day, once both are in memory."""
    import obspy
    import seisbench.models
    import torch

    torch.set_num_threads(1)
    family = seisbench.models.PhaseNet
    model = (family.load if Path(f"{weights}.pt").exists() else family.from_pretrained)(weights)
    first = min(folder.rglob("*.D.????.???"))
    stream = obspy.read(first.parents[1] / f"*/*{first.name[-9:]}")
    began = time.process_time()
    model.classify(stream)
    print(time.process_time() - began)


def decode(folder: Path) -> None:
    """The floor: libmseed unpacks every sample, and nothing is done with it."""
    from pymseed import MS3TraceList

    for path in folder.rglob("*.D.????.???"):
        MS3TraceList.from_file(str(path), unpack_data=True)


def catalog(folder: Path, events: int) -> None:
    """The default exports for days of 1,000 events with 30 picks each."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from catalog_samples import busy_day, written

    from phasemill.catalog.settings import ExportSettings

    folder.mkdir()
    written(folder, (busy_day(day, 1000) for day in range(events // 1000)), ExportSettings())


if __name__ == "__main__":
    tasks = (network, decade, event_files, phasenet, decode, catalog)
    name, folder, *rest = sys.argv[1:]
    task = next(task for task in tasks if task.__name__ == name)
    task(Path(folder), *(int(word) if word.isdigit() else word for word in rest))
