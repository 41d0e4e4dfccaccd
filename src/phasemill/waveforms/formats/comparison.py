"""Whether two recordings of one channel id hold the same motion."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from phasemill.waveforms.pieces import NS, Piece, Stretch
from phasemill.waveforms.twins import Recording

_FEWEST_SAMPLES = 50


def differ(a: Recording, in_a: Iterable[Stretch], b: Recording, in_b: Iterable[Stretch]) -> bool:
    """Judged from the first samples that coincide. An offset or a trend is no difference."""
    start_ns, end_ns = round(max(a.start, b.start) * NS), round(min(a.end, b.end) * NS)
    ours, theirs = _pieces(a, in_a, start_ns, end_ns), _pieces(b, in_b, start_ns, end_ns)
    x, y = next(ours, None), next(theirs, None)
    while x and y:
        span = max(x.start_ns, y.start_ns), min(x.end_ns, y.end_ns)
        if (span[1] - span[0]) * min(x.rate_hz, y.rate_hz) >= _FEWEST_SAMPLES * NS:
            return abs(x.rate_hz / y.rate_hz - 1) > 0.01 or _steps_differ(x, y)
        x, y = (next(ours, None), y) if x.end_ns < y.end_ns else (x, next(theirs, None))
    return False


def _pieces(
    recording: Recording, stretches: Iterable[Stretch], start_ns: int, end_ns: int
) -> Iterator[Piece]:
    for stretch in sorted(stretches, key=lambda stretch: stretch.start_ns):
        is_ours = (stretch.channel, stretch.instrument) == (recording.channel, recording.instrument)
        if is_ours and stretch.start_ns < end_ns and stretch.end_ns > start_ns:
            yield from stretch.load()


def _steps_differ(x: Piece, y: Piece) -> bool:
    shift = round((y.start_ns - x.start_ns) * x.rate_hz / NS)
    ours, theirs = x.samples[max(shift, 0) :], y.samples[max(-shift, 0) :]
    size = min(len(ours), len(theirs), 1 << 16)
    with np.errstate(all="ignore"):
        a, b = (np.diff(samples[:size].astype(np.float64)) for samples in (ours, theirs))
        return bool(np.mean(abs(a - b) > 0.1 * np.median(abs(a) + abs(b))) > 0.5)
