"""Compressed files and bundles, opened in memory within a size limit."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from phasemill.core.errors import InputError
from phasemill.waveforms.formats.miniseed import Report
from phasemill.waveforms.formats.miniseed_headers import Buffer

MAX_UNPACKED_BYTES = 1 << 30
MAX_MEMBERS = 100_000

_MAX_DEPTH = 3
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (
    *(OSError, EOFError, RuntimeError, ValueError),
    *(zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile),
)


def unpack(buffer: Buffer, report: Report) -> list[Buffer]:
    """The plain files inside; a plain file is its own. Members' names are never used."""
    plain: list[Buffer] = []
    members = 0
    layer = [buffer]
    for _ in range(_MAX_DEPTH + 1):
        packed = [content for content in layer if _is_packed(content)]
        plain += [content for content in layer if not _is_packed(content)]
        room = MAX_UNPACKED_BYTES - sum(len(content) for content in plain)
        layer = []
        for member in (member for content in packed for member in _members(content, report)):
            layer.append(_read(member, room, report))
            room -= len(layer[-1])
            members += 1
            if members > MAX_MEMBERS:
                raise InputError(f"holds more than {MAX_MEMBERS} files")
        if not layer:
            return plain
    raise InputError(f"is packed more than {_MAX_DEPTH} layers deep")


def _is_packed(content: Buffer) -> bool:
    return content[:6].startswith((*_OPENERS, b"PK\x03\x04")) or content[257:262] == b"ustar"


def _members(content: Buffer, report: Report) -> Iterator[Any]:
    stream = io.BytesIO(content)
    opener = next((f for magic, f in _OPENERS.items() if content[: len(magic)] == magic), None)
    try:
        if opener:
            yield opener(stream)
        elif content[:2] == b"PK":
            with zipfile.ZipFile(stream) as bundle:
                yield from (bundle.open(item) for item in bundle.infolist() if not item.is_dir())
        else:
            with tarfile.open(fileobj=stream, mode="r:") as tar:
                yield from (tar.extractfile(item) for item in tar if item.isfile())
    except _DAMAGE as error:
        report("damaged_file", f"cannot be unpacked to its end: {error}")


def _read(member: Any, room: int, report: Report) -> bytes:
    """As much as can be read: a truncated file still yields its beginning."""
    content = io.BytesIO()
    try:
        while content.tell() <= room and (block := member.read1(1 << 20)):
            content.write(block)
    except _DAMAGE as error:
        report("damaged_file", f"cannot be unpacked to its end: {error}")
    if content.tell() > room:
        raise InputError(f"unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB")
    return content.getvalue()
