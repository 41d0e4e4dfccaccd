"""The small part of Zarr 3 that the sample stores use: shards of compressed, checksummed chunks.

zarr-python opens what is written here. It is not used to write or to cut windows, because
importing it costs each job half a second and each chunk a millisecond.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import blosc
from numpy.typing import NDArray

from phasemill.waveforms.store_files import METADATA, StoreFiles, noticing_damage, read_bytes

BIAS = 0x555555
"""Added to differences. Its alternating bits absorb the carries of small numbers of either sign,
so the high bits stay constant and the fastest compressor does as well as the slow ones."""

Files = dict[str, bytes]
"""The content of some of a store's files, by their names in it."""

_ABSENT = 2**64 - 1
_BLOCK_BYTES = 1 << 17  # nearly twice as fast as Blosc's own choice
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_CHECKSUM, _CHECKSUM_BYTES = {"name": "crc32c"}, 4
_INTACT = 0x48674BC7  # the CRC-32C of any bytes that are followed by their own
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


def group_files(kind: str, version: int, attributes: dict[str, Any]) -> Files:
    attributes = {"format": kind, "format_version": version, **attributes}
    return {METADATA: _metadata("group", attributes=attributes)}


def label_files(name: str, labels: Sequence[str]) -> Files:
    """A coordinate of text."""
    from numcodecs import VLenUTF8

    codecs = [{"name": "vlen-utf8", "configuration": {}}]
    return {
        f"{name}/{METADATA}": _array({name: len(labels)}, [len(labels)], "string", "", codecs),
        f"{name}/c.0": bytes(VLenUTF8().encode(np.array(labels, dtype=object))),
    }


def array_files(
    name: str, sizes: dict[str, int], shard: Sequence[int], chunk: Sequence[int], dtype: Any
) -> Files:
    """The metadata of an array whose shards are made by `join_chunks`."""
    dtype = np.dtype(dtype)
    cname, level = _PACKING[dtype.kind]
    packing = {"cname": cname, "clevel": level, "shuffle": "bitshuffle", "blocksize": _BLOCK_BYTES}
    codecs = [_BYTES, {"name": "blosc", "configuration": packing | {"typesize": dtype.itemsize}}]
    sharding = {
        "chunk_shape": list(chunk),
        "codecs": [*(_BIASED_DIFFERENCES if dtype.kind == "i" else []), *codecs, _CHECKSUM],
        "index_codecs": [_BYTES, _CHECKSUM],
        "index_location": "end",
    }
    outer = [{"name": "sharding_indexed", "configuration": sharding}]
    fill = 0 if dtype.kind == "i" else "NaN"
    return {f"{name}/{METADATA}": _array(sizes, shard, dtype.name, fill, outer)}


def _array(
    sizes: dict[str, int], chunk: Sequence[int], dtype: str, fill: Any, codecs: Any
) -> bytes:
    return _metadata(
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


def _metadata(node_type: str, **fields: Any) -> bytes:
    content = {"zarr_format": 3, "node_type": node_type, **fields}
    return json.dumps(content, separators=(",", ":")).encode()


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


def _inflate(packed: bytes | memoryview, dtype: Any) -> NDArray[Any]:
    return np.frombuffer(blosc.decompress(packed), np.dtype(dtype).newbyteorder("<"))


def decode(packed: bytes, dtype: Any) -> NDArray[Any]:
    values = _inflate(packed, dtype)
    return np.cumsum(values - BIAS, dtype=values.dtype) if values.dtype.kind == "i" else values


def join_chunks(chunks: Sequence[bytes], places: int) -> bytes:
    """A shard: encoded chunks in its first places, then their index, each with a checksum."""
    sizes = np.array([len(chunk) + _CHECKSUM_BYTES for chunk in chunks])
    index = np.full((places, 2), _ABSENT, "<u8")
    index[: len(chunks)] = np.column_stack([np.cumsum(sizes) - sizes, sizes])
    return b"".join(part for each in (*chunks, index.tobytes()) for part in (each, _checksum(each)))


def _checksum(content: bytes) -> bytes:
    return google_crc32c.value(content).to_bytes(_CHECKSUM_BYTES, "little")


class Shard:
    """Reads chunks by their place in the shard."""

    def __init__(
        self, store: StoreFiles, name: str, places: int, dtype: Any, checksums: bool
    ) -> None:
        self._store, self._name, self._places, self._dtype = store, name, places, dtype
        self._checksums = checksums

    def chunk(self, place: int) -> NDArray[Any]:
        """As stored, which for integers is as biased differences."""
        with noticing_damage(self._store.path):
            return _inflate(self._read(*self._index[place].tolist()), self._dtype)

    @cached_property
    def _index(self) -> NDArray[np.uint64]:
        """The offset and size of each chunk."""
        size = 16 * self._places + _CHECKSUM_BYTES * self._checksums
        return np.frombuffer(self._read(self._extent[2] - size, size), "<u8").reshape(-1, 2)

    @cached_property
    def _extent(self) -> tuple[Any, int, int]:
        return self._store.find(self._name)

    def _read(self, offset: int, size: int) -> memoryview:
        path, start, length = self._extent
        if not 0 <= offset <= length - size:
            raise ValueError(f"{self._name} is shorter than its index says")
        content = read_bytes(path, start + offset, size)
        if not self._checksums:
            return memoryview(content)
        if google_crc32c.value(content) != _INTACT:
            raise ValueError(f"{self._name} fails its checksum")
        return memoryview(content)[:-_CHECKSUM_BYTES]


cached_chunk = lru_cache(maxsize=256)(Shard.chunk)
"""For windows, which come back to the same minutes; 32 MB of integer samples at most."""
