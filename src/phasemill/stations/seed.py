"""Dataless SEED and RESP files, which ObsPy translates to StationXML."""

from __future__ import annotations

import gzip
import io
import re
import warnings
import zlib
from pathlib import Path

from phasemill.core.errors import InputError
from phasemill.textio.text import read_text

_VOLUME = re.compile(rb"\d{6}V[ *] ?0?10")
_RESP_STATION = re.compile(rb"(?:^|[\r\n])B050F03\s")
_HEAD_BYTES = 1 << 13


def seed_format(path: Path) -> str | None:
    """ObsPy's name for the format of a file, if it is one of the two."""
    try:
        with _open(path) as file:
            head = file.read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return None
    return "SEED" if _VOLUME.match(head) else "RESP" if _RESP_STATION.search(head) else None


def as_stationxml(path: Path, form: str) -> str:
    import obspy

    written = io.BytesIO()
    try:
        with _open(path) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content = file.read() if form == "SEED" else read_text(path).encode()
            obspy.read_inventory(io.BytesIO(content), form).write(written, "STATIONXML")
    except Exception as error:  # the readers raise all kinds
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: looks like {form} but cannot be read: {cause}") from error
    return written.getvalue().decode()


def _open(path: Path) -> io.BufferedIOBase:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")
