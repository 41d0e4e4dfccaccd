"""Text files as editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import gzip
import zlib
from collections.abc import Iterable
from pathlib import Path

from phasemill.core.errors import InputError

MAX_BYTES = 2**30
"""The largest table or bulletin, after decompression."""

Paths = str | Path | Iterable[str | Path] | None

# UTF-32 comes first, because its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class WrongKindError(InputError):
    """A file is not the kind of thing that was sought, as opposed to a faulty one of that kind."""


def read_text(path: str | Path, max_bytes: int = MAX_BYTES) -> str:
    """The text of a file, perhaps gzipped, in any usual encoding, with "\\n" line ends."""
    data = _read_bytes(Path(path), max_bytes)
    if data.startswith(_WORKBOOKS):
        raise WrongKindError(f"{path}: is a workbook or a zip file, not text; save it as CSV")
    try:
        text = _decode(data).rstrip("\x1a\x00")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is not valid {error.encoding} at byte {error.start}") from None
    if "\x00" in text:
        raise WrongKindError(f"{path}: is not a text file")
    return (
        text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    )


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            data = bytearray()
            while len(data) <= max_bytes and (block := source.read(2**20)):
                data += block
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason})") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / 2**20:g} MB")
    return bytes(data)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:2000]
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if high_bytes.count(0) > 0.8 * len(high_bytes) > 0:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Codes and numbers are ASCII in every code page, so a wrong guess cannot alter them.
        return data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)


def as_paths(paths: Paths) -> list[Path]:
    """No path, one or several, as a list."""
    return [Path(paths)] if isinstance(paths, str | Path) else [Path(p) for p in paths or ()]


def files_below(folder: Path) -> list[Path]:
    """A folder's files at any depth, in a fixed order, without hidden and lock files."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
    )


def quoted(text: str) -> str:
    """A value from a file, made short and printable for a one-line message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
