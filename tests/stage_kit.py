"""What each stage gives on the demo, in a form that the last bits of a float do not change.

Run as a program (`make record-stages`), it records that anew.
"""

import json
import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xxhash
from network_kit import launch_here
from study_kit import Folder

from phasemill.core.tables import TIME_COLUMNS
from phasemill.demo.examples import set_up
from phasemill.waveforms.energies import Energies
from phasemill.waveforms.store import read_tracks
from phasemill.workflow.results_tree import ResultsTree
from phasemill.workflow.stages import VERSIONS

RECORD = Path(__file__).with_name("workflow") / "stage_outputs.json"
RELATIVE, ABSOLUTE = 1e-4, 1e-4
"""Another processor moves a value by less. For times and coordinates the absolute limit holds."""
ROUNDED_TEXT = 0.011
"""A CSV file's last decimal may turn over."""


def describe_demo(folder):
    """By stage: its version, and the values of each column that it wrote.

    The report is left out: it holds no result of its own.
    """
    config = set_up("synthetic", folder)
    with config.open("a") as file:
        file.write("export: {dt_cc: true, cc_max_separation_km: 10}\n")
    launch_here(config, folder)
    (folder / "config.yaml").write_bytes(config.read_bytes())
    stages = {name: {"version": VERSIONS[name], "columns": {}} for name in VERSIONS}
    del stages["report"]
    for job in Folder(folder).study().jobs.values():
        if job.stage in stages:
            for name, values in _columns(job, folder / "results"):
                stages[job.stage]["columns"].setdefault(name, []).extend(values)
    return stages


def _columns(job, results):
    if job.stage == "ingest":
        for track in (
            track
            for store in job.stores
            for track in read_tracks(ResultsTree(results.parent).store(store))
        ):
            for piece in track.pieces(0, 2**32):
                counts = piece.samples
                yield "pieces", [f"{track.channel} {piece.start_ns} {piece.rate_hz} {len(counts)}"]
                yield "rms", [float(np.sqrt(np.mean(counts**2)))]
    if job.stage == "preprocess":
        energies = Energies(results / job.output)
        for site in energies.sites:
            yield (
                "energy",
                np.nanmean(np.log(energies.read(site), dtype=float), -1).ravel().tolist(),
            )
    if job.stage == "dt_cc":
        lines = [line.split() for line in (results / job.result).read_text().splitlines()]
        yield "pairs", [" ".join(words) for words in lines if words[0] == "#"]
        yield "times", [float(words[1]) for words in lines if words[0] != "#"]
    for path in sorted((results / job.output).iterdir()):
        if read := {".parquet": pd.read_parquet, ".csv": pd.read_csv}.get(path.suffix):
            for name, column in read(path).items():
                yield f"{path.name} {name}", _plain(name, column)


def _plain(name, column):
    if name in TIME_COLUMNS and len(column) and column.dtype.kind != "f":
        column = (pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    if column.dtype.kind == "f":
        return [None if math.isnan(value) else round(value, 6) for value in column]
    return [xxhash.xxh3_64_hexdigest(repr(column.tolist()).encode())]


def moved_columns(recorded, found):
    names = sorted(recorded.keys() | found.keys())
    return [name for name in names if not _same(name, recorded.get(name), found.get(name))]


def _same(name, recorded, found):
    if recorded is None or found is None or len(recorded) != len(found):
        return False
    absolute = ROUNDED_TEXT if ".csv" in name else ABSOLUTE
    relative = 0 if name.split()[-1] in (*TIME_COLUMNS, "latitude", "longitude") else RELATIVE
    return all(
        math.isclose(a, b, rel_tol=relative, abs_tol=absolute)
        if isinstance(a, float) and isinstance(b, float)
        else a == b
        for a, b in zip(recorded, found, strict=True)
    )


def unversioned_change(recorded, found):
    """A complaint if a stage moved although neither its version nor an earlier one has risen."""
    for stage, now in found.items():
        before = recorded.get(stage, {"version": 0})
        if now["version"] > before["version"]:
            return None  # the keys of all later stages follow
        if moved := moved_columns(before["columns"], now["columns"]):
            return (
                f"{stage} moved ({', '.join(moved[:5])}); raise its version in workflow/stages.py"
            )
    return None


def _as_text(stages):
    """A line for each column, so that a diff shows which moved."""
    parts = [
        f'"{name}": {{"version": {stage["version"]}, "columns": {{\n'
        + ",\n".join(f" {json.dumps(c)}: {json.dumps(v)}" for c, v in stage["columns"].items())
        + "\n}}"
        for name, stage in stages.items()
    ]
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        found = describe_demo(Path(scratch))
    if complaint := unversioned_change(json.loads(RECORD.read_bytes()), found):
        sys.exit(complaint)
    RECORD.write_text(_as_text(found))
