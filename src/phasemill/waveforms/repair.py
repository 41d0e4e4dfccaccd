"""From a channel's raw pieces to one mended row on an even time grid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp import glitches
from phasemill.dsp.precursors import damp_precursors
from phasemill.dsp.spikes import mend_spikes_and_steps
from phasemill.waveforms.pieces import NS, Piece
from phasemill.waveforms.settings import RepairSettings


class Glitch(NamedTuple):
    kind: str
    start: float
    end: float


def margin_s(rate_hz: float, settings: RepairSettings) -> float:
    """How far beyond a window the rules look."""
    return settings.flat_s + max(3.0, 130 / rate_hz)


def mend(x: Floats, rate_hz: float, settings: RepairSettings) -> list[tuple[str, int, int]]:
    """Mend in place. Returns each glitch's kind, first sample and the sample after its last."""
    marks = np.zeros(len(x), np.uint8)
    found, gaps = glitches.mark_clipping(x, marks, max(round(rate_hz), 32), settings.clip_counts)
    gaps |= glitches.mark_flat_runs(x, marks, math.ceil(settings.flat_s * rate_hz)) > 0
    for first, last in glitches.runs(~np.isnan(x)) if gaps else [(0, len(x))]:
        if settings.spikes:
            reach = max(round(0.5 * rate_hz), 50)
            found += mend_spikes_and_steps(
                x[first:last], marks[first:last], reach, settings.spike_ratio
            )
        if settings.precursors:
            found += damp_precursors(x[first:last], marks[first:last])
    if not (found or gaps):
        return []
    edges = [0, *(np.flatnonzero(marks[1:] != marks[:-1]) + 1).tolist(), len(x)]
    return [
        (glitches.KINDS[marks[first]], first, last)
        for first, last in pairwise(edges)
        if marks[first]
    ]


def fill_row(
    row: Floats, start: float, rate_hz: float, pieces: Sequence[Piece], settings: RepairSettings
) -> list[Glitch]:
    """Mend the pieces, in place, and write a row whose first sample is at `start`."""
    found: list[Glitch] = []
    written = 0
    for run in _unbroken(pieces):
        x = np.concatenate([piece.samples for piece in run]) if run[1:] else run[0].samples
        mended = mend(x, run[0].rate_hz, settings)
        # Knots tie the run's sample numbers to places in the row: each piece's start, and the end.
        numbers = [0, *accumulate([len(piece.samples) for piece in run])]
        times = [*[piece.start_ns / NS for piece in run], run[-1].end_ns / NS]
        places = [(time - start) * rate_hz for time in times]
        first, values = _on_grid(x, numbers, places, len(row))
        if len(values):
            row[written:first] = np.nan
            row[first : first + len(values)] = values
            written = max(written, first + len(values))
        if mended:
            kinds, *edges = zip(*mended, strict=True)
            found += map(Glitch, kinds, *np.interp(edges, numbers, times).tolist())
    row[written:] = np.nan
    return found


def _unbroken(pieces: Sequence[Piece]) -> Iterator[Sequence[Piece]]:
    """Groups of pieces between which no sample is missing and the rate stays much the same."""
    first = 0
    for number in range(1, len(pieces)):
        earlier, later = pieces[number - 1], pieces[number]
        if (
            abs(earlier.lag(later.start_ns)) > 0.9
            or abs(later.rate_hz / earlier.rate_hz - 1) > 0.01
        ):
            yield pieces[first:number]
            first = number
    if pieces:
        yield pieces[first:]


def _on_grid(x: Floats, numbers: list[int], places: list[float], size: int) -> tuple[int, Floats]:
    """The first place in a row of this size that the samples reach, and the values from there.

    Samples are only interpolated if some lie more than half a sample off the grid.
    """
    shifts = [place - number for place, number in zip(places, numbers, strict=True)]
    shift = round(shifts[0])
    if max(max(shifts) - shift, shift - min(shifts)) <= 0.51:
        return max(shift, 0), x[max(-shift, 0) : max(size - shift, 0)]
    first, last = max(round(places[0]), 0), min(round(places[-1]), size)
    position = np.interp(np.arange(first, last), places, numbers).clip(0, len(x) - 1)
    whole = position.astype(np.intp)
    t = position - whole
    a, b, c, d = (x.take(whole + step, mode="clip") for step in (-1, 0, 1, 2))
    # A Catmull-Rom cubic: short enough to leave no ringing before an onset.
    cubic = b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    return first, cubic
