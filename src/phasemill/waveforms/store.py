"""The Zarr store of one station-day: every sample as it was recorded, and when.

It is one zip file, since clusters ration files. Format 1 is a folder, and has no checksums.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from phasemill.waveforms import shards
from phasemill.waveforms.channels import Channel, Problem
from phasemill.waveforms.pieces import NS, Piece
from phasemill.waveforms.store_files import StoreFiles, noticing_damage, write_zip
from phasemill.waveforms.tracks import Segment, Track, add_segment, widen

if TYPE_CHECKING:
    import xarray as xr

KIND, FORMAT = "phasemill samples", 2

CHUNK = 1 << 15  # samples; five minutes at 100 Hz

_TYPES = ("int32", "float32", "float64")
_CHUNKS_PER_SHARD = 16  # few, since zarr-python reads a zipped shard from its start for each

ChunkFinder = Callable[[int, int], tuple[shards.Shard, int]]
"""From a channel's row and the number of a chunk in it, to a shard and the place there."""


class StoreWriter:
    """Takes one channel at a time and keeps it compressed, so that memory stays small."""

    def __init__(self) -> None:
        self._channels: list[dict[str, Any]] = []
        self._rows: list[list[tuple[str, bytes]]] = []

    def add(self, channel: Channel, pieces: Iterable[Piece]) -> None:
        """The pieces must be in order and must not overlap."""
        segments: list[Segment] = []

        def samples() -> Iterator[NDArray[Any]]:
            for piece in pieces:
                if len(piece.samples):
                    add_segment(segments, piece)
                    yield piece.samples

        exact = map(_narrowest, _chunks(samples()))
        if row := [(dtype, shards.encode(chunk)) for dtype, chunk in exact]:
            self._rows.append(row)
            self._channels.append(channel._asdict() | {"segments": segments})

    def write(self, path: Path, problems: Sequence[Problem]) -> None:
        write_zip(path, self._files(problems))

    def _files(self, problems: Sequence[Problem]) -> Iterator[tuple[str, bytes]]:
        dtype = self._common_type()
        # JSON has no NaN.
        rows = [{key: value for key, value in row.items() if value == value} for row in problems]
        attributes = {"channels": self._channels, "sample_type": dtype, "problems": rows}
        yield from shards.group_files(KIND, FORMAT, attributes).items()
        if not self._rows:
            return
        labels = [f"{row['location']}.{row['code']}" for row in self._channels]
        yield from shards.label_files("channel", labels).items()
        sizes = {"channel": len(self._rows), "sample": _longest(self._channels)}
        shard = 1, _CHUNKS_PER_SHARD * CHUNK
        yield from shards.array_files("samples", sizes, shard, (1, CHUNK), dtype).items()
        for number, row in enumerate(self._rows):
            for column, first in enumerate(range(0, len(row), _CHUNKS_PER_SHARD)):
                part = row[first : first + _CHUNKS_PER_SHARD]
                chunks = [_recode(packed, old, dtype) for old, packed in part]
                yield _shard_name(number, column), shards.join_chunks(chunks, _CHUNKS_PER_SHARD)

    def _common_type(self) -> str:
        types = {dtype for row in self._rows for dtype, _ in row}
        if types == {"int32", "float32"}:
            whole = (
                shards.decode(p, old) for row in self._rows for old, p in row if old == "int32"
            )
            return "float32" if all(_fits(chunk, "float32") for chunk in whole) else "float64"
        return max(types, key=_TYPES.index, default="int32")


def _chunks(arrays: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    """The arrays end to end, cut into chunks; the last is padded with zeros."""
    parts, room = [], CHUNK
    for array in arrays:
        while len(array):
            parts.append(array[:room])
            array, room = array[room:], room - len(parts[-1])
            if not room:
                yield parts[0] if len(parts) == 1 else np.concatenate(parts)
                parts, room = [], CHUNK
    if parts:
        yield np.concatenate([*parts, np.zeros(room, parts[0].dtype)])


def _fits(samples: NDArray[Any], dtype: str) -> bool:
    if samples.dtype == dtype:
        return True
    with np.errstate(all="ignore"):
        return np.array_equal(samples.astype(dtype), samples, True)


def _narrowest(samples: NDArray[Any]) -> tuple[str, NDArray[Any]]:
    """Counts that a format such as SAC holds as floats become integers again."""
    dtype = next((t for t in _TYPES if _fits(samples, t)), "float64")
    return dtype, samples.astype(dtype, copy=False)


def _recode(packed: bytes, old: str, new: str) -> bytes:
    return packed if old == new else shards.encode(shards.decode(packed, old).astype(new))


def _longest(channels: Sequence[dict[str, Any]]) -> int:
    return max((sum(size for *_, size in row["segments"]) for row in channels), default=0)


def _shard_name(row: int, column: int) -> str:
    return f"samples/c.{row}.{column}"


def read_tracks(path: Path) -> list[Track]:
    store = StoreFiles(path, KIND, FORMAT)
    dtype, find_chunk = store.attributes["sample_type"], _chunk_finder(store)
    return [
        Track(
            Channel(*(row[field] for field in Channel._fields)),
            [Segment(*segment) for segment in row["segments"]],
            dtype,
            partial(_read, find_chunk, number),
        )
        for number, row in enumerate(store.attributes["channels"])
    ]


def _chunk_finder(store: StoreFiles) -> ChunkFinder:
    dtype, channels = store.attributes["sample_type"], store.attributes["channels"]
    if store.version == 1:
        width = math.ceil(_longest(channels) / CHUNK)
        only = shards.Shard(store, _shard_name(0, 0), len(channels) * width, dtype, checksums=False)
        return lambda row, chunk: (only, row * width + chunk)

    @cache
    def shard(row: int, column: int) -> shards.Shard:
        name = _shard_name(row, column)
        return shards.Shard(store, name, _CHUNKS_PER_SHARD, dtype, checksums=True)

    return lambda row, chunk: (shard(row, chunk // _CHUNKS_PER_SHARD), chunk % _CHUNKS_PER_SHARD)


def _read(find_chunk: ChunkFinder, row: int, first: int, out: NDArray[np.float64]) -> None:
    from phasemill.dsp.differences import add_up  # here, since writing needs no compiler

    last = first + len(out)
    for at in range(first - first % CHUNK, last, CHUNK):
        # A chunk that is used up at once would only push others out of the cache.
        whole = first <= at and at + CHUNK <= last
        shard, place = find_chunk(row, at // CHUNK)
        chunk = shard.chunk(place) if whole else shards.cached_chunk(shard, place)
        part, skip = out[max(at - first, 0) : at + CHUNK - first], max(first - at, 0)
        if chunk.dtype.kind == "i":
            add_up(chunk, shards.BIAS, skip, part)
        else:
            widen(chunk[skip : last - at], part)


def store_problems(path: Path) -> list[Problem]:
    """What was set aside while a store was written."""
    rows = StoreFiles(path, KIND, FORMAT).attributes["problems"]
    return [{"start": math.nan, "end": math.nan} | row for row in rows]


def open_dataset(path: Path) -> xr.Dataset:
    """A lazy variable for each channel, along its own true sample times. Gaps have no samples."""
    import warnings

    import xarray as xr
    from zarr.storage import ZipStore

    rows = StoreFiles(path, KIND, FORMAT).attributes["channels"]
    with noticing_damage(path), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numcodecs codecs are not in the Zarr")
        stored = xr.open_zarr(path if path.is_dir() else ZipStore(path), consolidated=False)
    variables = {}
    for number, row in enumerate(rows):
        name = f"{row['location']}.{row['code']}".lstrip(".") or "Z"
        times = np.concatenate(
            [
                start_ns + np.round(np.arange(size) * (NS / rate_hz)).astype(np.int64)
                for start_ns, rate_hz, size in row["segments"]
            ]
        )
        samples = stored["samples"].data[number, : len(times)]
        variables[name] = xr.DataArray(samples, {f"time_{name}": times.view("M8[ns]")}, attrs=row)
    return xr.Dataset(variables)
