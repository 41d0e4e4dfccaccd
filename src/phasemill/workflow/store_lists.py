"""The output of a day's ingest job: a list of the sample stores, which lie in results/archive.

Each store has a key of its own, so one new station-day does not ingest the others again.
"""

from __future__ import annotations

import json
import time
from collections.abc import Collection, Mapping
from pathlib import Path

from phasemill.core.errors import InputError
from phasemill.waveforms.index import StationDay
from phasemill.workflow.results_tree import ResultsTree

LATENCY_S = 60.0
"""How long a shared file system may take to show a store that another node wrote."""


def write_store_list(path: Path, stores: Mapping[str, StationDay]) -> None:
    path.write_text(json.dumps({store: stores[store][:3] for store in sorted(stores)}, indent=1))


def read_store_list(
    tree: ResultsTree, path: Path, wanted: Collection[str]
) -> dict[tuple[str, str, int], Path]:
    """The wanted stores by network, station and day, once they can be seen."""
    listed = json.loads(path.read_bytes())
    stores = {tuple(key): store for store, key in listed.items() if store in wanted}
    deadline = time.monotonic() + LATENCY_S
    for store in stores.values():
        while not tree.store(store).exists():
            if time.monotonic() > deadline:
                raise InputError(f"{tree.store(store)} is missing; the same command makes it again")
            time.sleep(1)
    return {key: tree.store(store) for key, store in stores.items()}
