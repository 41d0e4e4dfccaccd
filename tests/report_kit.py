"""Writing a report from tables made for the purpose."""

import numpy as np
from catalog_samples import NOON, written

from phasemill.catalog.settings import ExportSettings
from phasemill.config.model import Config
from phasemill.core.record import Record
from phasemill.core.velocity import DEFAULT_MODEL
from phasemill.waveforms.reader import Archive
from phasemill.workflow.reporting import write_report

CSV_ONLY = ExportSettings(quakeml=False)


class Pulses:
    """An archive in which every station has a pulse 5 s after each whole minute."""

    def window(self, site, start, end):
        first = np.floor(100 * start)
        after_s = ((first + np.arange(round(100 * (end - start)))) / 100 - 5) % 60
        pulse = np.sin(2 * np.pi * 8 * after_s) * np.exp(-after_s / 0.3)
        return Record(np.outer([1, 0.5, 0.2], pulse), 100.0, first / 100)


def spans(*codes, start=NOON, end=NOON + 1000):
    return [{"network": n, "station": s, "start": start, "end": end} for n, s in codes]


def write_page(
    folder,
    days,
    others=None,
    config=None,
    archive=None,
    model=DEFAULT_MODEL,
    corrections=(),
    **more,
):
    """`others` has the days of further scenarios."""
    catalogs = {name: folder / name for name in ("default", *(others or ()))}
    for name, tables in {"default": days, **(others or {})}.items():
        written(catalogs[name], tables, CSV_ONLY, **more)
    config, path = Config(waveforms="/home/someone/sds", **config or {}), folder / "report.html"
    write_report(path, catalogs, archive or Archive({}), model, config, corrections)
    return path
