"""The samples and energies of many stations and days as Dask-backed xarray objects.

Time is split into `day` and `time` since midnight, since one coordinate for the samples of years
would not fit in memory. A chunk is one day of one station, and for samples of one channel.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from phasemill.core.errors import InputError
from phasemill.core.record import Site
from phasemill.waveforms.channels import DAY_S, Channel
from phasemill.waveforms.energies import Energies
from phasemill.waveforms.pieces import NS
from phasemill.waveforms.sensors import nominal
from phasemill.waveforms.store import read_tracks

Readers = dict[tuple[Any, ...], Callable[[], NDArray[Any]]]
"""What gives the values of each chunk that has any, by its labels."""


def lazy_samples(stores: Mapping[tuple[str, str, int], Path], channels: str) -> xr.DataArray:
    """Counts by station, channel, day and time; NaN where nothing was recorded."""
    found, rates_hz = {}, defaultdict(list)
    for (network, station, day), store in stores.items():
        for track in read_tracks(store):
            name = f"{track.channel.location}.{track.channel.code}".lstrip(".") or "Z"
            if fnmatchcase(name, channels) or fnmatchcase(track.channel.code, channels):
                found[str(Site(network, station)), name, day] = store, track.channel
                for segment in track.segments:
                    rates_hz[nominal(segment.rate_hz)].append(segment.rate_hz)
    if not found:
        raise InputError(f"no channel matches {channels!r} at those stations on those days")
    typical_hz = sorted(float(f"{np.median(each):.4g}") for each in rates_hz.values())
    if len(typical_hz) > 1:
        listed = " and ".join(f"{rate_hz:g}" for rate_hz in typical_hz)
        raise InputError(f"the channels have rates of {listed} Hz; choose those of one rate")
    (rate_hz,) = typical_hz
    readers: Readers = {key: partial(_samples, *at, key[2], rate_hz) for key, at in found.items()}
    samples = _assemble(readers, ("station", "channel", "day"), {}, rate_hz, np.float64)
    return samples.rename("counts")


def lazy_energies(folders: Mapping[int, Path], sites: Collection[Site]) -> xr.DataArray:
    """By station, component, band, day and time. `folders` are the outputs of preprocess."""
    readers: Readers = {}
    for day, folder in folders.items():
        energies = Energies(folder)
        for site in set(energies.sites).intersection(sites):
            readers[str(site), day] = partial(_energies, folder, site, day)
    if not readers:
        raise InputError("the study holds no energies of those stations on those days")
    rows = {name: energies.labels[name] for name in ("component", "band")}
    array = _assemble(readers, ("station", "day"), rows, energies.rate_hz, np.float32)
    return array.transpose("station", *rows, "day", "time").rename("energy")


def _assemble(
    readers: Readers, names: Sequence[str], rows: dict[str, Any], rate_hz: float, dtype: type
) -> xr.DataArray:
    """`names` are the dimensions with a chunk for each label, and `rows` those within a chunk."""
    labels = {name: sorted({key[i] for key in readers}) for i, name in enumerate(names)}
    places = [{label: i for i, label in enumerate(each)} for each in labels.values()]
    grid = np.full([len(each) for each in places], None, dtype=object)
    for key, reader in readers.items():
        grid[tuple(place[label] for place, label in zip(places, key, strict=True))] = reader
    shape = (*map(len, rows.values()), round(DAY_S * rate_hz))
    values = dask.array.from_array(grid, chunks=1, name=False).map_blocks(
        partial(_chunk, shape, dtype),
        chunks=(*[1] * grid.ndim, *shape),
        new_axis=range(grid.ndim, grid.ndim + len(shape)),
        meta=np.empty((0,) * (grid.ndim + len(shape)), dtype),
    )
    times = np.round(np.arange(shape[-1]) * (NS / rate_hz)).astype("m8[ns]")
    days = np.array(labels["day"], "M8[D]").astype("M8[ns]")
    coordinates = {**labels, "day": days, **rows, "time": times}
    return xr.DataArray(values, coordinates, list(coordinates), attrs={"rate_hz": rate_hz})


def _chunk(shape: tuple[int, ...], dtype: type, cell: NDArray[Any]) -> NDArray[Any]:
    read = cell.item()
    return (read() if read else np.full(shape, np.nan, dtype)).reshape(*cell.shape, *shape)


def _samples(store: Path, channel: Channel, day: int, rate_hz: float) -> NDArray[np.float64]:
    """Each sample goes to the nearest time of the day's grid."""
    counts = np.full(round(DAY_S * rate_hz), np.nan)
    (track,) = (track for track in read_tracks(store) if track.channel == channel)
    for piece in track.pieces(day * DAY_S, (day + 1) * DAY_S):
        first = (piece.start_ns - day * DAY_S * NS) * rate_hz / NS
        steps = np.arange(len(piece.samples)) * (rate_hz / piece.rate_hz)
        places = np.floor(first + steps + 0.5).astype(np.int64)
        inside = places < len(counts)
        counts[places[inside]] = piece.samples[inside]
    return counts


def _energies(folder: Path, site: Site, day: int) -> NDArray[np.float32]:
    """Without the halo, which belongs to the neighbouring days."""
    energies = Energies(folder)
    size = round(DAY_S * energies.rate_hz)
    midnight = round((day * DAY_S - energies.start) * energies.rate_hz)
    stored = energies.read(site, max(midnight, 0), midnight + size)
    energy = np.full((*stored.shape[:2], size), np.nan, np.float32)
    first = max(-midnight, 0)
    energy[..., first : first + stored.shape[-1]] = stored
    return energy
