"""Generated waveforms, and the first three stages run on them."""

import numpy as np
import obspy

from phasemill.core.record import Site
from phasemill.waveforms.energies import Energies
from phasemill.waveforms.ingest import ingest
from phasemill.waveforms.preprocess import preprocess
from phasemill.waveforms.reader import Archive
from phasemill.waveforms.scan import scan_archive
from phasemill.waveforms.settings import IngestSettings, PreprocessSettings
from phasemill.waveforms.store import store_problems

DAY = 18_261  # 2019-12-31
MIDNIGHT = (DAY + 1) * 86_400.0  # New Year
T0 = DAY * 86_400.0 + 3000  # on the edge of a tile of energies
SITE = Site("XX", "STA")


def noise(size=12_000, seed=0, sigma=100.0):
    """Counts with an offset and a microseism, as a broadband station has them."""
    rng = np.random.default_rng(seed)
    swell = 10 * sigma * np.sin(np.arange(size) / 80 + seed)
    return np.round(rng.normal(5000, sigma, size) + swell).astype(np.int32)


def with_event(x, at, amplitude=5000.0, decay=150.0, seed=1):
    """An abrupt onset at a sample, with a coda."""
    t = np.arange(len(x) - at)
    wave = np.random.default_rng(seed).normal(0, 1, len(t))
    wave[0] = 2
    return x + np.round(np.r_[np.zeros(at), amplitude * wave * np.exp(-t / decay)])


def trace(samples, start=T0, code="HHZ", rate=100.0, site=SITE, location=""):
    header = {"network": site[0], "station": site[1], "location": location, "channel": code}
    timing = {"starttime": obspy.UTCDateTime(start), "sampling_rate": rate}
    return obspy.Trace(samples.copy(), header | timing)


def write(path, *traces, format="MSEED", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    obspy.Stream(list(traces)).write(str(path), format, **options)
    return path


def records_of(path, length=512):
    content = path.read_bytes()
    return [content[at : at + length] for at in range(0, len(content), length)]


class Study:
    """The waveforms in `folder`/data, indexed and stored."""

    def __init__(self, folder, stations=None, sensors=None, data=None, **settings):
        self.folder, data = folder, data or folder / "data"
        self.index = scan_archive(data, None, IngestSettings(**settings))
        self.stores = {}
        for item in self.index.station_days:
            self.stores[item[:3]] = folder / "stores" / str(item.day) / f"{item.name}.zarr.zip"
            ingest(data, item, self.stores[item[:3]])
        self.archive = Archive(self.stores, stations, sensors)
        self.problems = self.index.problems + [
            row for store in self.stores.values() for row in store_problems(store)
        ]

    @property
    def faults(self):
        return {(row["source"], row["kind"]) for row in self.problems}

    def raw(self, site=SITE):
        return self.archive.stream(site, T0 - 86_400, T0 + 2 * 86_400)

    def preprocess(self, day=DAY, preset="local"):
        folder, span = self.folder / f"preprocess-{day}", (day * 86_400.0, (day + 1) * 86_400.0)
        tables = preprocess(self.archive, PreprocessSettings.for_preset(preset), span, folder)
        return Energies(folder), tables
