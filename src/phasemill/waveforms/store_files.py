"""The files of a Zarr store, in a folder or packed into one zip file, and damage to them."""

from __future__ import annotations

import errno
import json
import os
import struct
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from phasemill.core.errors import DamagedStore, InputError

METADATA = "zarr.json"

_ZIP_HEADER = struct.Struct("<26xHH")  # before each member: ends with the sizes of two more fields
_SIGNS_OF_DAMAGE = (None, errno.ENOENT, errno.EIO, errno.EINVAL, errno.ESTALE)


@contextmanager
def noticing_damage(store: Path) -> Iterator[None]:
    """Decoders fail in many ways on damaged bytes. All of them become one error with the path."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in _SIGNS_OF_DAMAGE:
            raise
        raise DamagedStore(store, " ".join(str(error).split())[:200]) from error


def write_zip(path: Path, files: Iterable[tuple[str, bytes]]) -> None:
    """Uncompressed, so that a chunk can be read in place, and undated, so that it repeats."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as packed:
        for name, content in files:
            packed.writestr(zipfile.ZipInfo(name), content)


class StoreFiles:
    """No file stays open, so any number of stores can be in use."""

    def __init__(self, path: Path, kind: str, version: int, within: Path | None = None) -> None:
        """Open a store of this kind and of no newer version.

        Damage is laid to the output that it lies `within`, if it is only a part of one.
        """
        self.path = path
        self._members: dict[str, tuple[int, int]] | None = None
        with noticing_damage(within or path):
            if path.is_dir():
                metadata = (path / METADATA).read_bytes()
            else:
                with zipfile.ZipFile(path) as packed:
                    metadata = packed.read(METADATA)  # checked against the zip's own checksum
                    members = packed.infolist()
                self._members = {m.filename: (m.header_offset, m.file_size) for m in members}
            self.attributes: dict[str, Any] = json.loads(metadata)["attributes"]
            found, self.version = self.attributes["format"], self.attributes["format_version"]
        if found != kind or self.version > version:
            raise InputError(
                f"{path} holds {found} in format {self.version}, "
                f"but this phasemill reads {kind} up to format {version}"
            )

    def find(self, name: str) -> tuple[Path, int, int]:
        """Where the bytes of one of the store's files lie: a path, an offset and their number."""
        if self._members is None:
            return self.path / name, 0, (self.path / name).stat().st_size
        header, size = self._members[name]
        fields = _ZIP_HEADER.unpack(read_bytes(self.path, header, _ZIP_HEADER.size))
        return self.path, header + _ZIP_HEADER.size + sum(fields), size


def read_bytes(path: Path, offset: int, size: int) -> bytes:
    file = os.open(path, os.O_RDONLY)
    try:
        content = os.pread(file, size, offset)
    finally:
        os.close(file)
    if len(content) < size:
        raise EOFError("it ends too soon")
    return content
