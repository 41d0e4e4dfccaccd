"""What the model sees at each trial time: ratios of energies, so gain and position drop out."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.dsp.jit import fast_kernel
from phasemill.pickers.ensemble.bands import BIN_S, BROAD, HORIZONTAL, Bands, Bins, Singles
from phasemill.pickers.ensemble.shear import ShearMeasures

# Windows lie end to end on both sides of the trial time, and reach this far from it.
EDGES_S = (0.05, 0.16, 0.5, 1.6, 5.0)
NEAREST_S = 0.02
CONTEXT_S = 12.0
_ENVELOPE_S = 0.4
_LARGEST_LOG = 14.0


@fast_kernel
def window_means(totals: Floats, counts: Floats, bins: Bins, a: int, b: int) -> Floats:
    """By channel and for each of the bins: the mean from a to b bins away.

    A window that is partly in a gap or off the record has the mean of the rest; wholly, NaN.
    """
    last, size = len(counts) - 1, len(bins)
    starts, ends = np.empty(size, np.uint32), np.empty(size, np.uint32)
    share = np.empty(size)
    for i in range(size):
        starts[i], ends[i] = min(max(bins[i] + a, 0), last), min(max(bins[i] + b, 0), last)
        share[i] = 1 / (counts[ends[i]] - counts[starts[i]])
    means = np.empty((len(totals), size))
    for channel, total in enumerate(totals):
        # Below this, a difference of two totals is rounding error.
        floor = 1e-15 * total[last] + 1e-300
        for i in range(size):
            mean = (total[ends[i]] - total[starts[i]]) * share[i]
            means[channel, i] = mean + floor
    return means


@fast_kernel
def _shape(totals: Floats, counts: Floats, bins: Bins, edges: Bins) -> Singles:
    """By window and channel: each window's energy over that just before the trial time."""
    level = 1 / window_means(totals, counts, bins, -edges[4], -edges[1])
    ratios = np.empty((2 * len(edges), len(totals), len(bins)), np.float32)
    for side in range(2):
        for window in range(len(edges)):
            # The first two windows both begin at the trial time.
            near, far = edges[window - 1] if window > 1 else 0, edges[window]
            a, b = (near, far) if side else (-far, -near)
            means = window_means(totals, counts, bins, a, b)
            row = side * len(edges) + window
            for channel in range(len(totals)):
                for i in range(len(bins)):
                    ratio = means[channel, i] * level[channel, i]
                    inner = ratios[row - 1, channel, i] if window else 1.0
                    ratios[row, channel, i] = inner if np.isnan(ratio) else ratio
    return ratios


@fast_kernel
def _highest(values: Floats, first: int, size: int, a: int, b: int) -> Floats:
    """By row and for `size` steps from `first`: the highest value from a to b steps away.

    Each window is the tail of one block and the head of the next (van Herk, 1992). NaN is skipped.
    """
    last, width = values.shape[1] - 1, b - a + 1
    highest = np.empty((len(values), size))
    for row, trace in enumerate(values):
        for block in range(0, size, width):
            at, most = first + a + block, 0.0
            for i in range(width - 1, -1, -1):
                value = trace[min(max(at + i, 0), last)]
                most = value if value > most else most
                if block + i < size:
                    highest[row, block + i] = most
            most = 0.0
            for i in range(1, min(width, size - block)):
                value = trace[min(max(at + width - 1 + i, 0), last)]
                most = value if value > most else most
                highest[row, block + i] = max(highest[row, block + i], most)
    return highest


@fast_kernel
def _colour(totals: Floats, counts: Floats, bins: Bins, half: int) -> Singles:
    """Horizontal against vertical energy before and after, and each band against the broad one."""
    before, after = (
        window_means(totals, counts, bins, -half, 0),
        window_means(totals, counts, bins, 0, half),
    )
    ratios = np.empty((2 * HORIZONTAL + BROAD, len(bins)), np.float32)
    for band in range(HORIZONTAL):
        for i in range(len(bins)):
            vertical, horizontal = after[band, i], after[HORIZONTAL + band, i]
            ratios[band, i] = before[HORIZONTAL + band, i] / before[band, i]
            ratios[HORIZONTAL + band, i] = horizontal / vertical
            if band != BROAD:
                broad = after[BROAD, i] + after[HORIZONTAL + BROAD, i]
                ratios[2 * HORIZONTAL + band, i] = (vertical + horizontal) / broad
    return ratios


def envelopes(bands: Bands) -> Floats:
    """The energy in the moment after each bin: broad vertical, broad and 3-10 Hz horizontal."""
    totals = bands.totals[[BROAD, HORIZONTAL + BROAD, HORIZONTAL + 1]]
    return window_means(totals, bands.counts, np.arange(bands.size), 0, bands.bins(_ENVELOPE_S))


def _extremes(bands: Bands, envelope: Floats, trials: slice) -> Floats:
    """The envelope's highest level in the next second, before and after, and its lowest before."""
    short, second, context = bands.bins(_ENVELOPE_S), bands.bins(1.0), bands.bins(CONTEXT_S)
    span = trials.start, trials.stop - trials.start
    return np.array(
        [
            _highest(envelope, *span, 0, second),
            _highest(envelope, *span, -context, -short),
            _highest(envelope, *span, 0, context),
            1 / _highest(1 / envelope, *span, -context, -short),
        ]
    )


@fast_kernel
def _surroundings(
    envelope: Floats, extremes: Floats, first: int, bins: Bins, short: int
) -> Singles:
    """Whether anything larger came before or follows, and whether it was quieter before."""
    rows = len(envelope)
    ratios = np.empty((3 * rows, len(bins)), np.float32)
    for row in range(rows):
        for i in range(len(bins)):
            at, earlier = bins[i] - first, envelope[row, max(bins[i] - short, 0)]
            ratios[row, i] = extremes[1, row, at] / extremes[0, row, at]
            ratios[rows + row, i] = extremes[2, row, at] / extremes[0, row, at]
            ratios[2 * rows + row, i] = earlier / extremes[3, row, at]
    return ratios


@fast_kernel
def _coda(envelope: Floats, p_bin: int, stop: int, short: int) -> Floats:
    """From the P on: the envelope, its highest and lowest so far, and the noise before the P."""
    first = min(p_bin, envelope.shape[1] - 1)
    coda = np.empty((4, len(envelope), max(stop - first, 1)))
    for row, trace in enumerate(envelope):
        noise = trace[max(p_bin - 8 * short, 0) : max(p_bin - short, 1)].mean()
        highest = lowest = np.nan
        for i in range(coda.shape[2]):
            level = trace[first + i]
            highest, lowest = np.fmax(highest, level), np.fmin(lowest, level)
            coda[0, row, i], coda[1, row, i] = level, highest
            coda[2, row, i], coda[3, row, i] = lowest, noise
    return coda


@fast_kernel
def _since_p(
    envelope: Floats, coda: Floats, p_bin: int, bins: Bins, short: int, bin_s: float
) -> Singles:
    """How a trial time compares with the P wave, its coda and the noise before it."""
    rows = len(envelope)
    ratios = np.empty((4 * rows + 1, len(bins)), np.float32)
    for i in range(len(bins)):
        past = min(max(bins[i] - short - p_bin, 0), coda.shape[2] - 1)
        for row in range(rows):
            here, level = envelope[row, bins[i]], coda[0, row, past]
            ratios[row, i] = here / coda[0, row, 0]
            ratios[rows + row, i] = here / coda[1, row, past]
            ratios[2 * rows + row, i] = level / coda[2, row, past]
            ratios[3 * rows + row, i] = level / coda[3, row, past]
        # Only "too soon after P" is told: the usual S-P time differs from network to network.
        ratios[-1, i] = min(max((bins[i] - p_bin) * bin_s, 0.05), 1.5) ** 2
    return ratios


@fast_kernel
def _bounded(values: Singles) -> Singles:
    """In place. What could not be measured becomes 0."""
    flat = values.reshape(-1)
    for i in range(len(flat)):
        value = float(flat[i])
        flat[i] = 0.0 if np.isnan(value) else min(max(value, -_LARGEST_LOG), _LARGEST_LOG)
    return values


def log_size(bands: Bands, envelope: Floats, trials: slice) -> Floats:
    """The energy of what follows each trial time, against the most that follows any."""
    energy = envelope[:2].sum(axis=0, keepdims=True)
    span = trials.start, trials.stop - trials.start
    size = _highest(energy, *span, 0, bands.bins(2 * CONTEXT_S))[0] + 1e-300
    return np.log(size / size.max())


def pickable(bands: Bands, trials: slice) -> NDArray[np.bool_]:
    """Trial times with unbroken data about them, so that no edge of a gap is an onset."""
    bins = np.arange(trials.start, trials.stop)
    before, after = bands.bins(0.8), bands.bins(0.2)
    counts = bands.counts.take([bins - before, bins + after], mode="clip")
    return counts[1] - counts[0] == (before + after) * bands.stride


class Features:
    """Of any of a search's trial times. With the bin of the P, they are the S model's."""

    @np.errstate(all="ignore")
    def __init__(self, bands: Bands, trials: slice, p_bin: int | None) -> None:
        self.bands, self.trials, self.p_bin = bands, trials, p_bin
        self.edges = np.array([bands.bins(edge_s) for edge_s in (NEAREST_S, *EDGES_S)])
        self.short = bands.bins(_ENVELOPE_S)
        self.envelope = envelopes(bands)
        self.extremes = _extremes(bands, self.envelope, trials)
        if p_bin is not None:
            self.coda = _coda(self.envelope, p_bin, trials.stop, self.short)
            self.shear = ShearMeasures(bands, trials)

    @np.errstate(all="ignore")
    def at(self, bins: Bins) -> Singles:
        """By feature and trial time."""
        bands, envelope, p_bin, row = self.bands, self.envelope, self.p_bin, (1, len(bins))
        ratios = [
            _shape(bands.totals, bands.counts, bins, self.edges).reshape(-1, len(bins)),
            _colour(bands.totals, bands.counts, bins, bands.bins(0.5)),
            np.full(row, 1.0 if bands.three_component else 20.0, np.float32),
            _surroundings(envelope, self.extremes, self.trials.start, bins, self.short),
        ]
        if p_bin is not None:
            ratios.append(_since_p(envelope, self.coda, p_bin, bins, self.short, bands.bin_s))
        # At a low rate the filters lag by more, and the model has to allow for that.
        ratios.append(np.full(row, (bands.bin_s / BIN_S) ** 2, np.float32))
        values = np.log(np.concatenate(ratios))
        if p_bin is not None:
            values = np.concatenate([values, *self.shear.at(bins)], dtype=np.float32)
        return _bounded(values)
