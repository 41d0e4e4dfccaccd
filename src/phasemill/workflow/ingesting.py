"""Putting a station-day's store into the results tree. Dask's workers import this."""

from __future__ import annotations

from pathlib import Path

from phasemill.waveforms.index import StationDay
from phasemill.waveforms.ingest import ingest
from phasemill.workflow.results_tree import ZIPPED, ResultsTree


def make_store(
    tree: ResultsTree, waveforms: Path, again: bool, item: tuple[str, StationDay]
) -> None:
    """A store that is there stays, unless `again`; so a job that is retried goes on."""
    store, station_day = item
    if again or not tree.store(store).exists():
        with tree.writing(store + ZIPPED) as path:
            ingest(waveforms, station_day, path)
        tree.throw_away(store)  # its folder, if it was of format 1
