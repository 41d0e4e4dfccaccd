"""Evenly sampled pieces of a channel, and how they are put in order."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from phasemill.archive.channels import Channel, Problem, problem
from phasemill.archive.settings import MAX_RATE_HZ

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
    coordinates: tuple[float, float, float] | None = None
    """Latitude, longitude and the sensor's elevation in metres, if the header has them."""

    def beyond_limits(self) -> str:
        """Why these headers cannot be believed, or "" if they can."""
        if not 0 < self.rate_hz <= MAX_RATE_HZ:
            return f"a rate of {self.rate_hz:g} Hz is outside 0 to {MAX_RATE_HZ:g} Hz"
        if not _YEAR_1900_S * NS <= self.start_ns <= self.end_ns <= _YEAR_2200_S * NS:
            return "its date is outside the years 1900 to 2199"
        if self.end_ns - self.start_ns > _MAX_SPAN_DAYS * 86_400 * NS:
            return f"one trace spans more than {_MAX_SPAN_DAYS} days"
        return ""


def put_in_order(channel: Channel, pieces: Iterable[Piece]) -> tuple[list[Piece], list[Problem]]:
    """Sort by time and drop what repeats. Where samples conflict, the earlier piece stands."""
    kept: list[Piece] = []
    conflicts: list[tuple[int, int]] = []
    for piece in sorted(pieces, key=lambda p: (p.start_ns, -len(p.samples))):
        if kept and len(piece.samples) and kept[-1].lag(piece.start_ns) < -0.5:
            repeats = round((kept[-1].end_ns - piece.start_ns) * piece.rate_hz / NS)
            repeated, piece = piece.part(0, repeats), piece.part(repeats)
            if not _already_in(kept, repeated):
                conflicts.append((repeated.start_ns, repeated.end_ns))
        if len(piece.samples):
            kept.append(piece)
    if not conflicts:
        return kept, []
    detail = f"{len(conflicts)} overlap(s) with different samples; the earlier data were kept"
    start, end = conflicts[0][0] / NS, max(end for _, end in conflicts) / NS
    return kept, [problem(channel, "overlap", detail, start, end)]


def _already_in(kept: list[Piece], repeated: Piece) -> bool:
    """Whether the last pieces kept hold the same samples at the same times."""
    for earlier in reversed(kept):
        shift = round((repeated.start_ns - earlier.start_ns) * repeated.rate_hz / NS)
        ours, theirs = repeated.samples[max(-shift, 0) :], earlier.samples[max(shift, 0) :]
        ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
        if not ((ours == theirs) | (ours != ours)).all():  # the second test excuses NaN
            return False
        if shift >= 0:
            break
    return True
