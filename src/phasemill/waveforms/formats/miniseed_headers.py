"""The header of every record in a miniSEED 2 or 3 file, as one array."""

from __future__ import annotations

import re
from mmap import mmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymseed import MiniSEEDError, MS3Record, sourceid2nslc

from phasemill.waveforms.channels import Channel
from phasemill.waveforms.pieces import NS

Buffer = bytes | mmap

RECORD = np.dtype(
    [(name, "i8") for name in ("offset", "length", "channel", "encoding", "start_ns", "count")]
    + [("rate_hz", "f8"), ("frames_at", "i8")]
)
"""`frames_at` is where in the record its big-endian Steim2 frames begin, or 0."""
SIGNATURE = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")

_BLANK = re.compile(rb"[0-9 ]*")
_FIXED_HEADER_BYTES = 48
_FEW_RECORDS = 32
_RECORDS_AT_ONCE = 1 << 16
_MIXER = np.array([1, 1 << 32, 0x9E3779B97F4A7C15], np.uint64)
_RATE, _FORMAT, _MICROSECONDS = 100, 1000, 1001  # blockette numbers
_STEIM2, _BIG_ENDIAN = 11, 1


class Headers(NamedTuple):
    records: NDArray[Any]
    channels: list[Channel]
    """What the records' `channel` numbers stand for."""
    unread_bytes: int


def read_headers(buffer: Buffer, station: str | None = None) -> Headers:
    """Find every record, also after bytes that are none.

    Naming a station allows, but does not oblige, the records of others to be left out.
    """
    return _read_in_columns(buffer, station) or _read_one_by_one(buffer)


def _channel(record: MS3Record, raw: memoryview) -> Channel:
    if record.formatversion == 2:  # from the raw codes, which may hold the separator "_"
        return _version_2_channel(bytes(raw[8:20]))
    try:
        return Channel.from_header(*sourceid2nslc(record.sourceid))
    except ValueError:
        return Channel.from_header("", record.sourceid, "", "")


def _version_2_channel(codes: bytes) -> Channel:
    text = codes.decode("latin-1")
    return Channel.from_header(text[10:12], text[:5], text[5:7], text[7:10])


def _read_one_by_one(buffer: Buffer) -> Headers:
    view, record = memoryview(buffer), MS3Record()
    rows = []
    numbers: dict[Channel, int] = {}
    by_source: dict[str, int] = {}
    offset = read_to = unread = 0
    while found := SIGNATURE.search(buffer, offset):
        offset = found.start()
        try:
            record.parse_into(view[offset:])
            source, length = record.sourceid, record.reclen
        except (MiniSEEDError, ValueError):
            offset += 1
            continue
        if record.encoding < 0:  # not stated
            offset += 1
            continue
        if source not in by_source:
            by_source[source] = numbers.setdefault(_channel(record, view[offset:]), len(numbers))
        header = record.encoding, record.starttime, record.samplecnt, record.samprate
        rows.append((offset, length, by_source[source], *header, 0))
        unread += _unless_blank(view[read_to:offset])
        offset = read_to = offset + length
    unread += _unless_blank(view[read_to:])
    return Headers(np.array(rows, dtype=RECORD), list(numbers), unread)


def _unless_blank(skipped: memoryview) -> int:
    """SEED pads with records that hold only a sequence number and spaces."""
    return 0 if _BLANK.fullmatch(skipped) else len(skipped)


def _read_in_columns(buffer: Buffer, station: str | None = None) -> Headers | None:
    """The usual file, whose version 2 records are all laid out alike, without a loop.

    None if anything is unusual, or if libmseed reads the first header otherwise.
    """
    try:
        first = MS3Record.parse(buffer)
    except (MiniSEEDError, ValueError):
        return None
    length = first.reclen
    if first.formatversion != 2 or len(buffer) % length or len(buffer) < _FEW_RECORDS * length:
        return None
    table = np.frombuffer(buffer, np.uint8).reshape(-1, length)
    order = ">" if 1900 <= int.from_bytes(buffer[20:22], "big") <= 2100 else "<"
    numbers: dict[Channel, int] = {}
    parts = []
    for top in range(0, len(table), _RECORDS_AT_ONCE):
        codes = np.ascontiguousarray(table[top : top + _RECORDS_AT_ONCE, 8:20])
        # Sorting one number is far quicker than sorting twelve bytes; it is checked below.
        keys = codes.view(np.uint32) @ _MIXER
        _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
        channels = [_version_2_channel(codes[row].tobytes()) for row in examples]
        wanted = np.array([station in (None, channel.station) for channel in channels])
        wanted[kinds[0]] = True  # every part's layout is checked
        rows = np.flatnonzero(wanted[kinds])
        records = _parse_columns(table[top + rows, :128], order, length)
        if records is None or not np.array_equal(codes, codes[examples][kinds]):
            return None
        known = np.array([numbers.setdefault(channel, len(numbers)) for channel in channels])
        records["offset"], records["length"] = (top + rows) * length, length
        records["channel"] = known[kinds[rows]]
        parts.append(records)
    if (parts[0]["start_ns"][0], parts[0]["rate_hz"][0]) != (first.starttime, first.samprate):
        return None
    return Headers(np.concatenate(parts), list(numbers), 0)


def _parse_columns(raw: NDArray[np.uint8], order: str, length: int) -> NDArray[Any] | None:
    """The times, rates and sizes in headers that are rows of bytes."""

    def column(at: int, kind: str) -> NDArray[Any]:
        values = np.ndarray(len(raw), order + kind, raw, at, raw.strides[:1])
        return values.astype(np.float64 if kind == "f4" else np.int64)

    blockettes: dict[int, int] = {}
    layout = [7, 46, 47]
    at = int(column(46, "u2")[0])
    while at:
        if not _FIXED_HEADER_BYTES <= at <= raw.shape[1] - 8 or at in layout:
            return None
        blockettes[int(column(at, "u2")[0])] = at
        layout += range(at, at + 4)
        at = int(column(at + 2, "u2")[0])
    if _FORMAT not in blockettes or 1 << int(raw[0, blockettes[_FORMAT] + 6]) != length:
        return None
    layout.append(blockettes[_FORMAT] + 6)
    year, day = column(20, "u2"), column(22, "u2")
    hour, minute, second = (column(at, "u1") for at in (24, 25, 26))
    sound = (abs(year - 2000) <= 100) & (day >= 1) & (day <= 366)
    sound &= (hour < 24) & (minute < 60) & (second <= 60) & np.isin(raw[:, 6], list(b"DRQM"))
    if not (sound.all() and (raw[:, layout] == raw[0, layout]).all()):
        return None

    days = (year - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64) + day - 1
    correction = np.where(raw[:, 36] & 2, 0, column(40, "i4"))  # the flag: already applied
    records = np.empty(len(raw), RECORD)
    records["start_ns"] = (((days * 24 + hour) * 60 + minute) * 60 + second) * NS
    records["start_ns"] += (column(28, "u2") + correction) * 100_000
    if _MICROSECONDS in blockettes:
        records["start_ns"] += column(blockettes[_MICROSECONDS] + 5, "i1") * 1000
    if _RATE in blockettes:
        records["rate_hz"] = column(blockettes[_RATE] + 4, "f4")
    else:
        records["rate_hz"] = _nominal_rate(column(32, "i2"), column(34, "i2"))
    records["count"], records["encoding"] = column(30, "u2"), raw[:, blockettes[_FORMAT] + 4]
    data_at = column(44, "u2")
    usual = (records["encoding"] == _STEIM2) & (raw[:, blockettes[_FORMAT] + 5] == _BIG_ENDIAN)
    records["frames_at"] = data_at * (usual & (data_at % 64 == 0) & (data_at < length))
    return records


def _nominal_rate(factor: NDArray[Any], multiplier: NDArray[Any]) -> NDArray[Any]:
    """In SEED, a negative factor or multiplier divides."""
    dividend = np.where(factor < 0, 1, factor) * np.maximum(multiplier, 1)
    return dividend / (np.maximum(-factor, 1) * np.maximum(-multiplier, 1))
