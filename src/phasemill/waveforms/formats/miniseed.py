"""miniSEED, with the time stamp of every record respected."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymseed import MiniSEEDError, MS3TraceList, get_error_messages

from phasemill.waveforms.formats.miniseed_headers import Buffer, Headers
from phasemill.waveforms.pieces import NS, TIME_TOLERANCE, Piece, Stretch

Report = Callable[[str, str], object]
"""Takes the kind of a problem and its detail."""

_TEXT = 0  # the encoding of log records
_BATCH_BYTES = 1 << 19
_WORTH_A_KERNEL_BYTES = 1 << 20  # event files would not repay loading the compiler


def stretches(buffer: Buffer, headers: Headers, report: Report) -> list[Stretch]:
    """Each batch of records that follow one another in time, channel by channel."""
    records = headers.records
    records = records[(records["count"] > 0) & (records["encoding"] != _TEXT)]
    if not len(records):
        return []
    records = records[np.argsort(records["channel"], kind="stable")]
    start_ns, rate_hz = records["start_ns"], records["rate_hz"]
    with np.errstate(all="ignore"):
        lag = np.diff(start_ns) * rate_hz[:-1] / NS - records["count"][:-1]
        last_ns = np.nan_to_num(records["count"] * NS / rate_hz, posinf=0, neginf=0)
    follows = abs(lag) < 0.4
    for name in ("channel", "encoding", "rate_hz"):
        follows &= records[name][1:] == records[name][:-1]
    follows &= np.diff(np.cumsum(records["length"]) // _BATCH_BYTES) == 0
    edges = [0, *(np.flatnonzero(~follows) + 1).tolist(), len(records)]
    return [
        Stretch(
            headers.channels[records["channel"][first]],
            int(start_ns[first]),
            int(start_ns[last - 1]) + round(last_ns[last - 1]),
            float(rate_hz[first]),
            partial(_load, buffer, records[first:last], report),
        )
        for first, last in pairwise(edges)
    ]


def _load(buffer: Buffer, records: NDArray[Any], report: Report) -> list[Piece]:
    samples = _decode(buffer, records)
    if samples is not None:
        return _split_where_time_slips(records, samples)
    if len(records) == 1:
        report("corrupt_records", "records that fail to decode or fail their check were dropped")
        return []
    half = len(records) // 2
    return _load(buffer, records[:half], report) + _load(buffer, records[half:], report)


def _decode(buffer: Buffer, records: NDArray[Any]) -> NDArray[Any] | None:
    """The samples of consecutive records, or None if any of them is corrupt."""
    starts, ends = records["offset"], records["offset"] + records["length"]
    if len(buffer) >= _WORTH_A_KERNEL_BYTES and records["frames_at"].all():
        from phasemill.waveforms.formats.steim2 import unpack

        frames = (starts + records["frames_at"]) // 4, ends // 4
        samples = unpack(np.frombuffer(buffer, "<u4"), *frames, records["count"].copy())
        if len(samples):
            return samples
    view = memoryview(buffer)
    if (starts[1:] == ends[:-1]).all():
        batch = view[starts[0] : ends[-1]]
    else:
        parts = (view[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True))
        batch = memoryview(b"".join(parts))
    with MS3TraceList() as traces:
        try:
            traces.add_buffer(batch, unpack_data=True)
        except MiniSEEDError:
            return None
        if any("integrity check" in message for message in get_error_messages()):
            return None
        segments = [segment for trace in traces for segment in trace]
        if len(segments) != 1 or segments[0].numsamples != records["count"].sum():
            return None
        return segments[0].take_np_datasamples()


def _split_where_time_slips(records: NDArray[Any], samples: NDArray[Any]) -> list[Piece]:
    """libmseed joins records that start slightly late, and their errors would add up."""
    start_ns, rate_hz = records["start_ns"], float(records["rate_hz"][0])
    firsts = np.cumsum(records["count"]) - records["count"]
    slip = np.round(((start_ns - start_ns[0]) * rate_hz / NS - firsts) / TIME_TOLERANCE)
    if not slip.any():
        return [Piece(int(start_ns[0]), rate_hz, samples)]
    heads = np.flatnonzero(np.diff(slip, prepend=np.inf))
    return [
        Piece(int(start_ns[head]), rate_hz, part)
        for head, part in zip(heads, np.split(samples, firsts[heads[1:]]), strict=True)
    ]
