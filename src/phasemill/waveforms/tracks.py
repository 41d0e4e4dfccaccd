"""One channel's samples end to end, with the table that gives their times."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from phasemill.waveforms.channels import Channel
from phasemill.waveforms.pieces import NS, TIME_TOLERANCE, Piece


class Segment(NamedTuple):
    """Sample i of a segment was taken at start_ns + i / rate_hz."""

    start_ns: int
    rate_hz: float
    size: int

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(self.size * NS / self.rate_hz)


def add_segment(segments: list[Segment], piece: Piece) -> None:
    """Note the next piece, by lengthening the last segment if that keeps its times."""
    start_ns, rate_hz, samples = piece
    last = segments[-1] if segments else None
    if (
        last
        and last.rate_hz == rate_hz
        and abs(start_ns - last.end_ns) * rate_hz < TIME_TOLERANCE * NS
    ):
        segments[-1] = last._replace(size=last.size + len(samples))
    else:
        segments.append(Segment(start_ns, rate_hz, len(samples)))


def segments_of(pieces: Iterable[Piece]) -> list[Segment]:
    segments: list[Segment] = []
    for piece in pieces:
        add_segment(segments, piece)
    return segments


class Track:
    """A channel in a store or in memory. `read(first, out)` copies samples from a number on."""

    def __init__(
        self,
        channel: Channel,
        segments: Sequence[Segment],
        dtype: DTypeLike,
        read: Callable[[int, NDArray[Any]], None],
    ) -> None:
        self.channel = channel
        self.segments = segments
        self.dtype = dtype
        self.read = read
        self.rate_hz = max(segment.rate_hz for segment in segments)
        self._starts = [segment.start_ns / NS for segment in segments]
        self._ends = [segment.end_ns / NS for segment in segments]
        self._offsets = [0, *accumulate(segment.size for segment in segments)]

    @classmethod
    def in_memory(cls, channel: Channel, pieces: Sequence[Piece]) -> Track:
        samples = np.concatenate([piece.samples for piece in pieces])

        def read(first: int, out: NDArray[Any]) -> None:
            widen(samples[first : first + len(out)], out)

        return cls(channel, segments_of(pieces), samples.dtype, read)

    def pieces(self, start: float, end: float) -> list[Piece]:
        """The samples from one time up to another, copied to double precision."""
        pieces = []
        for number in range(bisect_right(self._ends, start), bisect_left(self._starts, end)):
            start_ns, rate_hz, size = self.segments[number]
            first = max(samples_before(start - self._starts[number], rate_hz), 0)
            last = min(samples_before(end - self._starts[number], rate_hz), size)
            if first < last:
                samples = np.empty(last - first)
                self.read(self._offsets[number] + first, samples)
                pieces.append(Piece(start_ns + round(first * NS / rate_hz), rate_hz, samples))
        return pieces


@np.errstate(invalid="ignore")  # a corrupt float may be a signalling NaN
def widen(samples: NDArray[Any], out: NDArray[Any]) -> None:
    out[:] = samples


def samples_before(offset_s: float, rate_hz: float) -> int:
    """How many samples precede a time, forgiving the rounding of seconds since 1970."""
    return math.ceil((offset_s - 1e-6) * rate_hz)


def join_spans(spans: Iterable[tuple[float, float]], across_s: float) -> list[tuple[float, float]]:
    """The union of spans, taken across any gap of up to `across_s`."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start - joined[-1][1] <= across_s:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
