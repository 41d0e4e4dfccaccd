"""The parts of speed.py that need NumPy, each run in a process of its own."""

from __future__ import annotations

import io
import struct
import sys
from datetime import date, timedelta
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
    task = {task.__name__: task for task in (network, decade, decode, catalog)}[sys.argv[1]]
    task(Path(sys.argv[2]), *map(int, sys.argv[3:]))  # type: ignore[operator]
