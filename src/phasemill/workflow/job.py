"""What a script in workflow/scripts is handed, and how it is run."""

from __future__ import annotations

import json
import resource
import runpy
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from phasemill.core.errors import DamagedStore, InputError
from phasemill.core.workers import JobFailed
from phasemill.waveforms.index import StationDay
from phasemill.workflow.dask_map import DaskMap
from phasemill.workflow.results_tree import ZIPPED, ResultsTree
from phasemill.workflow.store_lists import read_store_list

if TYPE_CHECKING:
    import pandas as pd

    from phasemill.locate.geometry import TravelTimeModel
    from phasemill.waveforms.reader import Archive

_FEW_ROWS = 100


@dataclass(frozen=True)
class Job:
    """`input`, `output` and `params` have the names that the rule gives them."""

    input: SimpleNamespace
    output: SimpleNamespace
    """The paths lie in `folder`."""
    params: SimpleNamespace
    map: DaskMap
    folder: Path
    """It takes the name of the rule's output folder once the script has finished."""
    tree: ResultsTree
    readable: Mapping[str, StationDay]
    """The sample stores that are in the job's key, and what went into each."""
    waveform_folder: Path

    def write(self, tables: Mapping[str, pd.DataFrame]) -> None:
        """Each table goes to the output of its name."""
        for name, table in tables.items():
            write_table(table, getattr(self.output, name))

    def stores(self) -> dict[tuple[str, str, int], Path]:
        """Those of the input `waveforms`, by network, station and day."""
        lists = (read_store_list(self.tree, path, self.readable) for path in self.input.waveforms)
        return {key: store for stores in lists for key, store in stores.items()}

    def archive(self) -> Archive:
        """From the input `waveforms` and the params `stations`, `sensors` and `repair`."""
        from phasemill.waveforms.reader import Archive

        return Archive(self.stores(), self.params.stations, self.params.sensors, self.params.repair)

    def travel_times(self) -> TravelTimeModel:
        """From the params `stations`, `velocity_model`, `delays` and `locate`."""
        from phasemill.locate.geometry import TravelTimeModel

        given = self.params
        return TravelTimeModel.build(
            given.stations, given.velocity_model, given.delays, given.locate
        )


def write_table(table: pd.DataFrame, path: Path) -> None:
    import pyarrow.parquet

    # to_parquet takes milliseconds to describe the table to pandas, which its types do anyway.
    columns = {
        name: pyarrow.array(column.values, from_pandas=True) for name, column in table.items()
    }
    # Packing costs as much for one row as for a hundred, and saves nothing on so few.
    large = len(table) > _FEW_ROWS
    content = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(
        pyarrow.table(columns),
        content,
        compression="zstd" if large else None,
        use_dictionary=large,
        write_statistics=large,
    )
    path.write_bytes(content.getvalue())


def read_table(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    # pandas.read_parquet would start threads and import pyarrow's dataset layer.
    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(path.read_bytes()))
    return file.read(use_threads=False).to_pandas(use_threads=False)


def run_script(script: Path, job: Job, log_path: Path, statistics: Path, computed: int) -> None:
    """Call the script's `main` in a scratch folder, and note what that took."""
    began, began_cpu = time.perf_counter(), time.process_time()
    try:
        with log_path.open("a") as log, redirect_stdout(log), redirect_stderr(log):
            try:
                notes = _make_despite_damage(script, job)
            except Exception:
                with suppress(OSError):
                    traceback.print_exc()
                raise
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        taken = {
            "computed": computed,
            "seconds": time.perf_counter() - began,
            "cpu_seconds": time.process_time() - began_cpu,
            "peak_memory_mb": peak / 2 ** (20 if sys.platform == "darwin" else 10),
            "notes": notes,
        }
        statistics.parent.mkdir(parents=True, exist_ok=True)
        statistics.write_text(json.dumps(taken))
    except InputError as error:
        raise InputError(str(error)) from None
    except Exception as error:
        raise JobFailed(" ".join(f"{type(error).__name__}: {error}".split())) from None


def _make_despite_damage(script: Path, job: Job) -> list[str]:
    """Ingest again each store that proves damaged, and start over. Gives a line about each."""
    notes: dict[Path, str] = {}
    while True:
        try:
            _make(script, job)
            return list(notes.values())
        except DamagedStore as damage:
            note = f"{damage.path} was damaged ({damage.cause})"
            if damage.path in notes:
                raise InputError(f"{note} as soon as it was written; check the disk") from None
            _mend(job, damage, note)
            notes[damage.path] = f"{note} and was ingested again."
            print(notes[damage.path])


def _mend(job: Job, damage: DamagedStore, note: str) -> None:
    from phasemill.workflow.ingesting import make_store

    store = damage.path.relative_to(job.tree.results).as_posix().removesuffix(ZIPPED)
    if store not in job.readable:  # the energies, which only their own job can make
        job.tree.discard(store)
        raise InputError(f"{note} and was removed; the same command makes it again")
    try:
        make_store(job.tree, job.waveform_folder, True, (store, job.readable[store]))
    except InputError as error:
        raise InputError(f"{note} and cannot be ingested again: {error}") from None


@cache
def _main_of(script: Path) -> Callable[[Job], None]:
    return runpy.run_path(str(script))["main"]


def _make(script: Path, job: Job) -> None:
    main = _main_of(script)
    with job.tree.writing_folder(job.folder.relative_to(job.tree.results).as_posix()) as scratch:
        paths = {n: scratch / path.relative_to(job.folder) for n, path in vars(job.output).items()}
        main(replace(job, output=SimpleNamespace(**paths), folder=scratch))
        if missing := [name for name, path in paths.items() if not path.exists()]:
            raise FileNotFoundError(f"{script.name} did not write {', '.join(missing)}")
