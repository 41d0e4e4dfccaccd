"""Laying out an example in a folder, and checking the synthetic one against its known events."""

from __future__ import annotations

import gzip
import shutil
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from phasemill.core.errors import InputError
from phasemill.workflow.bundle import CONFIGS
from phasemill.workflow.results_tree import read_json

CONFIG_FILES = {"synthetic": "config.yaml", "unterhaching": "unterhaching.yaml"}


def set_up(name: str, workdir: Path) -> Path:
    """Write an example's data to demo/NAME unless they are there, and give its config file."""
    earlier = read_json(workdir / "results/run.json").get("config", {}).get("waveforms", "demo/")
    if not earlier.startswith("demo/"):
        raise InputError(
            f"{workdir / 'results'} holds the results of another study; "
            "give the demo a folder of its own with --workdir"
        )
    folder = workdir / "demo" / name
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
            new = Path(scratch) / name
            (new / "waveforms").mkdir(parents=True)
            (_write_synthetic if name == "synthetic" else _copy_unterhaching)(new)
            shutil.copyfile(CONFIGS / CONFIG_FILES[name], new / "config.yaml")
            new.rename(folder)
    return folder / "config.yaml"


def set_up_if_named(config: Mapping[str, Any]) -> None:
    """For a bare `snakemake`: write the synthetic data if config/config.yaml names them."""
    if config.get("waveforms") == "demo/synthetic/waveforms":
        try:
            set_up("synthetic", Path())
        except InputError as error:
            raise SystemExit(f"phasemill: {error}") from None


def compare_with_truth(workdir: Path) -> str:
    """A line for the summary on how the synthetic events came back."""
    import numpy as np

    from phasemill.catalog.bulletins import read_events
    from phasemill.core.geo import bearings
    from phasemill.workflow.results import Results

    truth = read_events(workdir / "demo/synthetic/true_events.csv")
    found = Results(workdir).table("events")
    errors_km = []
    for event in truth.itertuples():
        near = found[(found.time - event.time).abs() < 1.0]
        if len(near):
            distances_km = bearings(event.latitude, event.longitude, near.latitude, near.longitude)
            errors_km.append(distances_km[0].min())
    line = f"{'Synthetic':<10}{len(errors_km)} of the {len(truth)} known events were found"
    return line + (f", a median {np.median(errors_km):.2f} km off" if errors_km else "")


def _write_synthetic(folder: Path) -> None:
    from phasemill.demo.synthetic import write_study

    write_study(folder)


def _copy_unterhaching(folder: Path) -> None:
    obspy = find_spec("obspy")
    assert obspy and obspy.origin
    data = Path(obspy.origin).parent / "signal/tests/data"
    paths = sorted(data.glob("BW.UH[1-4]._.?H?.D.2010.147.cut.slist.gz"))
    if not paths:
        raise InputError(f"this ObsPy was installed without its example record in {data}")
    for path in paths:
        (folder / "waveforms" / path.stem).write_bytes(gzip.decompress(path.read_bytes()))
