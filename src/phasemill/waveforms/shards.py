"""The small part of Zarr 3 that the stores use: sharded arrays, compressed with Blosc.

zarr-python opens what is written here. It is not used to write or to cut windows, because
importing it costs each job half a second and each chunk a millisecond.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import blosc
from numpy.typing import NDArray

from phasemill.core.errors import InputError

METADATA = "zarr.json"

BIAS = 0x555555
"""Added to differences. Its alternating bits absorb the carries of small numbers of either sign,
so the high bits stay constant and the fastest compressor does as well as the slow ones."""

_ABSENT = 2**64 - 1
_BLOCK_BYTES = 1 << 17  # nearly twice as fast as Blosc's own choice
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_PACKING = {"i": ("lz4", 5), "f": ("zstd", 1)}
# Decoding passes through 64 bits, so that a difference that wrapped around comes back exactly.
_BIASED_DIFFERENCES = [
    {"name": "numcodecs.delta", "configuration": {"dtype": "<i4", "astype": "<i8"}},
    {
        "name": "numcodecs.fixedscaleoffset",
        "configuration": {"offset": -BIAS, "scale": 1, "dtype": "<i8", "astype": "<i4"},
    },
]

blosc.use_threads = False  # jobs spread stations over the cores they were given


def write_group(folder: Path, kind: str, version: int, attributes: dict[str, Any]) -> None:
    attributes = {"format": kind, "format_version": version, **attributes}
    _write_metadata(folder, "group", attributes=attributes)


def read_group(folder: Path, kind: str, version: int) -> dict[str, Any]:
    """The attributes of a store of this kind and of no newer version."""
    try:
        attributes = json.loads((folder / METADATA).read_bytes())["attributes"]
        found, found_version = attributes["format"], attributes["format_version"]
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{folder} is not a readable store of {kind}") from error
    if found != kind or found_version > version:
        raise InputError(
            f"{folder} holds {found} in format {found_version}, "
            f"but this phasemill reads {kind} up to format {version}"
        )
    return attributes


def write_labels(folder: Path, labels: Sequence[str]) -> None:
    """A coordinate of text, named like its folder."""
    from numcodecs import VLenUTF8

    shape = [len(labels)]
    codecs = [{"name": "vlen-utf8", "configuration": {}}]
    _write_array(folder, {folder.name: len(labels)}, shape, "string", "", codecs)
    (folder / "c.0").write_bytes(VLenUTF8().encode(np.array(labels, dtype=object)))


def describe_array(
    folder: Path, sizes: dict[str, int], shard: Sequence[int], chunk: Sequence[int], dtype: Any
) -> None:
    """Write the metadata of an array whose shards hold chunks made by `encode`."""
    dtype = np.dtype(dtype)
    name, level = _PACKING[dtype.kind]
    packing = {"cname": name, "clevel": level, "shuffle": "bitshuffle", "blocksize": _BLOCK_BYTES}
    codecs = [_BYTES, {"name": "blosc", "configuration": packing | {"typesize": dtype.itemsize}}]
    if dtype.kind == "i":
        codecs = [*_BIASED_DIFFERENCES, *codecs]
    sharding = {"chunk_shape": list(chunk), "codecs": codecs, "index_codecs": [_BYTES]}
    outer = [{"name": "sharding_indexed", "configuration": sharding | {"index_location": "end"}}]
    _write_array(folder, sizes, shard, dtype.name, 0 if dtype.kind == "i" else "NaN", outer)


def _write_array(
    folder: Path, sizes: dict[str, int], chunk: Sequence[int], dtype: str, fill: Any, codecs: Any
) -> None:
    _write_metadata(
        folder,
        "array",
        shape=list(sizes.values()),
        dimension_names=list(sizes),
        data_type=dtype,
        fill_value=fill,
        chunk_grid={"name": "regular", "configuration": {"chunk_shape": list(chunk)}},
        chunk_key_encoding={"name": "default", "configuration": {"separator": "."}},
        codecs=codecs,
        attributes={},
    )


def _write_metadata(folder: Path, node_type: str, **fields: Any) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    text = json.dumps({"zarr_format": 3, "node_type": node_type, **fields}, separators=(",", ":"))
    (folder / METADATA).write_text(text)


def encode(chunk: NDArray[Any]) -> bytes:
    """Integers are stored as differences, which wrap around and so lose nothing."""
    values = np.ascontiguousarray(chunk, chunk.dtype.newbyteorder("<")).ravel()
    if values.dtype.kind == "i":
        differences = np.empty_like(values)
        differences[0] = values[0]
        np.subtract(values[1:], values[:-1], out=differences[1:])
        values = np.add(differences, BIAS, out=differences)
    name, level = _PACKING[values.dtype.kind]
    return blosc.compress(
        values, name.encode(), level, blosc.BITSHUFFLE, _BLOCK_BYTES, values.itemsize
    )


def _inflate(packed: bytes, dtype: Any) -> NDArray[Any]:
    return np.frombuffer(blosc.decompress(packed), np.dtype(dtype).newbyteorder("<"))


def decode(packed: bytes, dtype: Any) -> NDArray[Any]:
    values = _inflate(packed, dtype)
    return np.cumsum(values - BIAS, dtype=values.dtype) if values.dtype.kind == "i" else values


def write_shard(path: Path, chunks: Sequence[bytes]) -> None:
    """Chunks in C order, then their index. An empty chunk stands for the fill value."""
    sizes = np.array([len(chunk) for chunk in chunks], "<u8")
    index = np.column_stack([np.cumsum(sizes) - sizes, sizes])
    index[sizes == 0] = _ABSENT
    with path.open("wb") as file:
        file.writelines(chunks)
        file.write(index.tobytes())


class Shard:
    """Reads chunks by number. No file stays open, so any number of shards can be in use."""

    def __init__(self, path: Path, grid: Sequence[int], dtype: Any) -> None:
        self.path, self.dtype = path, dtype
        index_bytes = 16 * math.prod(grid)
        with path.open("rb") as file:
            file.seek(-index_bytes, os.SEEK_END)
            self._index = np.frombuffer(file.read(index_bytes), "<u8").reshape(-1, 2)

    def chunk(self, number: int) -> NDArray[Any] | None:
        """As stored, which for integers is as biased differences; None if it is all fill value."""
        offset, size = self._index[number].tolist()
        if offset == _ABSENT:
            return None
        file = os.open(self.path, os.O_RDONLY)
        try:
            return _inflate(os.pread(file, size, offset), self.dtype)
        finally:
            os.close(file)


cached_chunk = lru_cache(maxsize=256)(Shard.chunk)
"""For windows, which come back to the same minutes; 32 MB of integer samples at most."""
