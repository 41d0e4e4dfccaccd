"""Doing one block's work, in a worker process or on a cluster's node."""

from __future__ import annotations

import json
import pickle
import resource
import sys
import time
import traceback
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import astuple, dataclass
from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from phasemill.core.errors import InputError
from phasemill.waveforms.index import StationDay
from phasemill.workflow.blocks import Block
from phasemill.workflow.dask_map import DaskMap
from phasemill.workflow.inputs import Inputs
from phasemill.workflow.plan import Plan
from phasemill.workflow.results_tree import ResultsTree
from phasemill.workflow.workers import JobFailed

COUNTS = "counts.json"
"""In the catalog stage's output: its figures for the summary."""
SOURCES = "sources.json"
"""Likewise: what the catalogue was made from, for those who open the results later."""


@dataclass(frozen=True)
class RunFolder:
    """What a run hands to its jobs and gets back: per block an order, a log and a receipt."""

    path: Path

    def order(self, block_id: str) -> Path:
        return self.path / f"{block_id}.order"

    def log(self, block_id: str) -> Path:
        return self.path / f"{block_id}.log"

    def receipt(self, block_id: str) -> Path:
        return self.path / f"{block_id}.json"

    @property
    def shared(self) -> Path:
        """Each scenario's inputs, and the address of the Dask scheduler."""
        return self.path / "shared.order"


def run_block(store: ResultsTree, run: RunFolder, block_id: str, threads: int) -> None:
    """Make the block's missing outputs, then write its receipt."""
    began, began_cpu = time.perf_counter(), time.process_time()
    try:
        with run.log(block_id).open("a") as log, redirect_stdout(log), redirect_stderr(log):
            try:
                block: Block = pickle.loads(run.order(block_id).read_bytes())
                inputs, address = _shared(run)
                _make(store, block, inputs[block.scenario], DaskMap(threads, address))
            except Exception:
                with suppress(OSError):
                    traceback.print_exc()
                raise
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        receipt = {
            "seconds": time.perf_counter() - began,
            "cpu_seconds": time.process_time() - began_cpu,
            "peak_memory_mb": peak / 2 ** (20 if sys.platform == "darwin" else 10),
        }
        run.receipt(block_id).write_text(json.dumps(receipt))
    except InputError as error:
        raise InputError(str(error)) from None
    except Exception as error:
        raise JobFailed(" ".join(f"{type(error).__name__}: {error}".split())) from None


@lru_cache(maxsize=1)
def _shared(run: RunFolder) -> tuple[dict[str, Inputs], str | None]:
    return pickle.loads(run.shared.read_bytes())


def _make(store: ResultsTree, block: Block, inputs: Inputs, spread: DaskMap) -> None:
    # A job that is tried again goes on where it stopped.
    outputs = [o for o in block.work if block.forced or not (store.results / o).exists()]
    if block.stage == "ingest":
        ingest = partial(_ingest, store, inputs.config.waveforms, block.forced)
        spread(ingest, [(output, block.work[output]) for output in outputs])
        return
    from phasemill.workflow import jobs

    stage = import_module(f"phasemill.stages.{block.stage}")
    for output in outputs:
        work = block.work[output]
        with store.writing_folder(output, replace=block.forced) as folder:
            if block.stage == "catalog":
                counts = _merge(stage, jobs.StoredCatalogJob(store.results, work, folder))
                (folder / COUNTS).write_text(json.dumps(counts))
                (folder / SOURCES).write_text(json.dumps(_sources(work)))
            elif block.stage == "report":
                stage.run(jobs.StoredReportJob(store.results, work, folder))
            else:
                job = jobs.StoredDayJob(store.results, inputs, work, folder, spread)
                jobs.write_tables(stage.run(job), folder)


def _ingest(
    store: ResultsTree, waveforms: Path, replace: bool, item: tuple[str, StationDay]
) -> None:
    from phasemill.stages import ingest

    output, station_day = item
    with store.writing(output, replace=replace) as path:
        ingest.run(waveforms, station_day, path)


def _merge(stage: Any, job: Any) -> dict[str, Any]:
    counts = stage.run(job)
    if not counts["covered_s"]:
        kinds = ", ".join(f"{n} {kind}" for kind, n in counts["problems"].items()) or "too short"
        raise InputError(f"no usable data in {job.config.waveforms} ({kinds})")
    return counts


def _sources(plan: Plan) -> dict[str, Any]:
    return {
        "stores": [(*key, store) for key, store in plan.stores.items()],
        "coordinates": plan.inputs.header_coordinates,
        "model": astuple(plan.inputs.model),
        "delays": [(*key, delay_s) for key, delay_s in plan.inputs.calibration.delays.items()],
    }
