"""Evenly sampled pieces of a channel, and how they are put in order."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

from numpy.typing import NDArray

from phasemill.waveforms.channels import Channel, Problem, problem
from phasemill.waveforms.settings import MAX_RATE_HZ

NS = 1_000_000_000

TIME_TOLERANCE = 0.05
"""A time stamp further than this share of a sample from the expected time is kept as it is."""

_YEAR_1900_S, _YEAR_2200_S = -2_208_988_800, 7_258_118_400
_MAX_SPAN_DAYS = 1000


class Piece(NamedTuple):
    """Samples without a gap."""

    start_ns: int
    rate_hz: float
    samples: NDArray[Any]

    def time_ns(self, index: int) -> int:
        return self.start_ns + round(index * NS / self.rate_hz)

    @property
    def end_ns(self) -> int:
        """When the next sample is due."""
        return self.time_ns(len(self.samples))

    def lag(self, time_ns: int) -> float:
        """By how many samples a time is later than the next sample is due."""
        return (time_ns - self.end_ns) * self.rate_hz / NS

    def part(self, first: int, last: int | None = None) -> Piece:
        return Piece(self.time_ns(first), self.rate_hz, self.samples[first:last])

    def between(self, start_ns: int, end_ns: int) -> Piece:
        """The samples from one time up to, but without, another."""
        first, last = (
            max(math.ceil((time_ns - self.start_ns) * self.rate_hz / NS - 1e-6), 0)
            for time_ns in (start_ns, end_ns)
        )
        return self.part(first, last)


class Stretch(NamedTuple):
    """What a file's headers promise: a channel's samples between two times, not yet decoded."""

    channel: Channel
    start_ns: int
    end_ns: int
    rate_hz: float
    load: Callable[[], list[Piece]]
    header: Mapping[str, Any] | None = None
    """What the header says of the sensor's position and orientation: `sensor_headers.Facts`."""
    instrument: str = ""
    """The sensor's name in the header."""
    stated_rate_hz: float | None = None
    """The rate as ObsPy reads it, if that is not the true one."""

    def beyond_limits(self) -> str:
        """Why these headers cannot be believed, or "" if they can."""
        if not 0 < self.rate_hz <= MAX_RATE_HZ:
            return f"a rate of {self.rate_hz:g} Hz is outside 0 to {MAX_RATE_HZ:g} Hz"
        if not _YEAR_1900_S * NS <= self.start_ns <= self.end_ns <= _YEAR_2200_S * NS:
            return "its date is outside the years 1900 to 2199"
        if self.end_ns - self.start_ns > _MAX_SPAN_DAYS * 86_400 * NS:
            return f"one trace spans more than {_MAX_SPAN_DAYS} days"
        return ""


class Merger:
    """Decodes a channel's stretches in order of time, one at a time, without what repeats.

    Where samples conflict, the earlier piece stands.
    """

    def __init__(self, channel: Channel, stretches: Iterable[Stretch]) -> None:
        self.channel = channel
        self._stretches = sorted(stretches, key=lambda s: (s.start_ns, -s.end_ns))
        self._conflicts: list[tuple[int, int]] = []

    def __iter__(self) -> Iterator[Piece]:
        recent: deque[Piece] = deque()
        for piece in self._sorted_pieces():
            while recent and recent[0].lag(piece.start_ns) > -0.5:
                recent.popleft()
            if recent:
                repeats = round((recent[-1].end_ns - piece.start_ns) * piece.rate_hz / NS)
                repeated, piece = piece.part(0, repeats), piece.part(repeats)
                if not _already_in(recent, repeated):
                    self._conflicts.append((repeated.start_ns, repeated.end_ns))
            if len(piece.samples):
                recent.append(piece)
                yield piece

    def _sorted_pieces(self) -> Iterator[Piece]:
        waiting: list[tuple[int, int, Piece]] = []
        arrival = count()
        for stretch in self._stretches:
            while waiting and waiting[0][0] <= stretch.start_ns:
                yield heappop(waiting)[2]
            for piece in stretch.load():
                heappush(waiting, (piece.start_ns, next(arrival), piece))
        yield from (piece for _, _, piece in sorted(waiting))

    def problems(self, start_ns: int, end_ns: int) -> list[Problem]:
        """The conflicts met so far between two times."""
        spans = [(a, b) for a, b in self._conflicts if a < end_ns and b > start_ns]
        if not spans:
            return []
        detail = f"{len(spans)} overlap(s) with different samples; the earlier data were kept"
        start, end = spans[0][0] / NS, max(end for _, end in spans) / NS
        return [problem(self.channel, "overlap", detail, start, end)]


def _already_in(kept: Iterable[Piece], repeated: Piece) -> bool:
    """Whether the pieces kept hold the same samples at the same times."""
    for earlier in kept:
        shift = round((repeated.start_ns - earlier.start_ns) * repeated.rate_hz / NS)
        ours, theirs = repeated.samples[max(-shift, 0) :], earlier.samples[max(shift, 0) :]
        if not len(ours):
            break
        ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
        if not ((ours == theirs) | (ours != ours)).all():  # the second test excuses NaN
            return False
    return True
