"""The Zarr store of one station-day: every sample as it was recorded, and when."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from phasemill.waveforms import shards
from phasemill.waveforms.channels import Channel, Problem
from phasemill.waveforms.pieces import NS, Piece
from phasemill.waveforms.tracks import Segment, Track, add_segment

if TYPE_CHECKING:
    import xarray as xr

KIND, FORMAT = "phasemill samples", 1

CHUNK = 1 << 15  # samples; five minutes at 100 Hz

_TYPES = ("int32", "float32", "float64")
_SHARD = "samples/c.0.0"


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
        if row := [(chunk.dtype.name, shards.encode(chunk)) for chunk in exact]:
            self._rows.append(row)
            self._channels.append(channel._asdict() | {"segments": segments})

    def write(self, folder: Path, problems: Sequence[Problem]) -> None:
        dtype = self._common_type()
        if self._rows:
            width = max(map(len, self._rows))
            length = max(sum(size for *_, size in row["segments"]) for row in self._channels)
            sizes = {"channel": len(self._rows), "sample": length}
            shard = len(self._rows), width * CHUNK
            shards.describe_array(folder / "samples", sizes, shard, (1, CHUNK), dtype)
            chunks: list[bytes] = []
            for row in self._rows:
                chunks += [_recode(packed, old, dtype) for old, packed in row]
                chunks += [b""] * (width - len(row))
            shards.write_shard(folder / _SHARD, chunks)
            labels = [f"{row['location']}.{row['code']}" for row in self._channels]
            shards.write_labels(folder / "channel", labels)
        # JSON has no NaN.
        rows = [{key: value for key, value in row.items() if value == value} for row in problems]
        attributes = {"channels": self._channels, "sample_type": dtype, "problems": rows}
        shards.write_group(folder, KIND, FORMAT, attributes)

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
    with np.errstate(all="ignore"):
        return samples.dtype == dtype or np.array_equal(samples.astype(dtype), samples, True)


def _narrowest(samples: NDArray[Any]) -> NDArray[Any]:
    """Counts that a format such as SAC holds as floats become integers again."""
    return samples.astype(next((t for t in _TYPES if _fits(samples, t)), "float64"), copy=False)


def _recode(packed: bytes, old: str, new: str) -> bytes:
    return packed if old == new else shards.encode(shards.decode(packed, old).astype(new))


def read_tracks(folder: Path) -> list[Track]:
    attributes = shards.read_group(folder, KIND, FORMAT)
    rows = attributes["channels"]
    if not rows:
        return []
    segments = [[Segment(*segment) for segment in row["segments"]] for row in rows]
    width = math.ceil(max(sum(segment.size for segment in row) for row in segments) / CHUNK)
    shard = shards.Shard(folder / _SHARD, (len(rows), width), attributes["sample_type"])
    return [
        Track(
            Channel(*(row[field] for field in Channel._fields)),
            segments[number],
            shard.dtype,
            partial(_read, shard, number * width),
        )
        for number, row in enumerate(rows)
    ]


def _read(shard: shards.Shard, row_start: int, first: int, out: NDArray[np.float64]) -> None:
    from phasemill.dsp.differences import add_up  # here, since writing needs no compiler

    last = first + len(out)
    for at in range(first - first % CHUNK, last, CHUNK):
        # A chunk that is used up at once would only push others out of the cache.
        whole = first <= at and at + CHUNK <= last
        chunk = (shards.Shard.chunk if whole else shards.cached_chunk)(
            shard, row_start + at // CHUNK
        )
        assert chunk is not None, "only the padding after a channel's samples is left out"
        part, skip = out[max(at - first, 0) : at + CHUNK - first], max(first - at, 0)
        if chunk.dtype.kind == "i":
            add_up(chunk, shards.BIAS, skip, part)
        else:
            part[:] = chunk[skip : last - at]


def store_problems(folder: Path) -> list[Problem]:
    """What was set aside while a store was written."""
    rows = shards.read_group(folder, KIND, FORMAT)["problems"]
    return [{"start": math.nan, "end": math.nan} | row for row in rows]


def open_dataset(folder: Path) -> xr.Dataset:
    """A lazy variable for each channel, along its own true sample times. Gaps have no samples."""
    import warnings

    import xarray as xr

    rows = shards.read_group(folder, KIND, FORMAT)["channels"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numcodecs codecs are not in the Zarr")
        stored = xr.open_zarr(folder, consolidated=False)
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
