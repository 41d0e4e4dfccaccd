"""What only the S model sees: the polarization of the motion, and the AR-AIC of the horizontals.

Both need a 3 x 3 covariance in windows about each trial time, which running totals give.
"""

from __future__ import annotations

import math

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp.jit import fast_kernel
from phasemill.pickers.ensemble.bands import Bands, Bins

POLARIZATION_S = (0.15, 0.5)  # windows before and after the trial time
AIC_SPAN_S = (1.0, 0.6)  # before and after it
AIC_STEPS_S = (-0.25, -0.08, 0.08, 0.25)  # the rival splits of that span
_RIDGE = 1e-6  # band-passed data are almost exactly predictable
_GAIN = 4.0  # brings these measures to the spread of the logarithms beside them

Symmetric = tuple[float, float, float, float, float, float]
"""A 3 x 3 matrix as xx, yy, zz, xy, xz, yz."""


@fast_kernel
def product_totals(vectors: Floats, stride: int) -> Floats:
    """By bin edge: the running `Symmetric` sums of (series, sample, 3) vectors' outer products."""
    totals = np.zeros((vectors.shape[1] // stride + 1, 6))
    xx = yy = zz = xy = xz = yz = 0.0
    for edge in range(1, len(totals)):
        for i in range((edge - 1) * stride, edge * stride):
            for series in range(len(vectors)):
                x, y, z = vectors[series, i, 0], vectors[series, i, 1], vectors[series, i, 2]
                xx, yy, zz = xx + x * x, yy + y * y, zz + z * z
                xy, xz, yz = xy + x * y, xz + x * z, yz + y * z
        for term, total in enumerate((xx, yy, zz, xy, xz, yz)):
            totals[edge, term] = total
    return totals


@fast_kernel
def _covariance(totals: Floats, first: int, last: int) -> tuple[Symmetric, float]:
    """Between two bin edges: the matrix with a trace of 1, and the trace per bin that it had."""
    i, j = min(max(first, 0), len(totals) - 1), min(max(last, 0), len(totals) - 1)
    xx, yy, zz = (
        totals[j, 0] - totals[i, 0],
        totals[j, 1] - totals[i, 1],
        totals[j, 2] - totals[i, 2],
    )
    xy, xz, yz = (
        totals[j, 3] - totals[i, 3],
        totals[j, 4] - totals[i, 4],
        totals[j, 5] - totals[i, 5],
    )
    trace = xx + yy + zz
    return (xx / trace, yy / trace, zz / trace, xy / trace, xz / trace, yz / trace), trace / (j - i)


@fast_kernel
def _squared(matrix: Symmetric) -> Symmetric:
    xx, yy, zz, xy, xz, yz = matrix
    return (
        xx * xx + xy * xy + xz * xz,
        xy * xy + yy * yy + yz * yz,
        xz * xz + yz * yz + zz * zz,
        xx * xy + xy * yy + xz * yz,
        xx * xz + xy * yz + xz * zz,
        xy * xz + yy * yz + yz * zz,
    )


@fast_kernel
def polarization(totals: Floats, bins: Bins, windows: Bins) -> Floats:
    """By window and bin: rectilinearity, directivity and transverse share (Cichowicz, 1993).

    The first axis is that of the P motion. Directivity is the squared sine of the angle from it.
    """
    measures = np.empty((len(windows), 3, len(bins)))
    for w in range(len(windows)):
        for i in range(len(bins)):
            matrix, _ = _covariance(totals, bins[i] + windows[w, 0], bins[i] + windows[w, 1])
            square = _squared(matrix)
            # A high power of the matrix keeps its main axis alone, at less cost than eigenvectors.
            main = _squared(_squared(square))
            measures[w, 0, i] = (3 * (square[0] + square[1] + square[2]) - 1) / 2
            measures[w, 1, i] = 1 - main[0] / (main[0] + main[1] + main[2])
            measures[w, 2, i] = 1 - matrix[0]
    return measures


@fast_kernel
def log_errors(totals: Floats, bins: Bins, windows: Bins) -> Floats:
    """By window and bin: the log variance that a least-squares AR(2) model leaves unexplained.

    The axes are a sample and the two before it.
    """
    errors = np.empty((len(windows), len(bins)))
    for w in range(len(windows)):
        for i in range(len(bins)):
            matrix, power = _covariance(totals, bins[i] + windows[w, 0], bins[i] + windows[w, 1])
            xx, yy, zz, xy, xz, yz = matrix
            yy, zz = yy + _RIDGE, zz + _RIDGE
            explained = (xy * xy * zz - 2 * xy * xz * yz + xz * xz * yy) / (yy * zz - yz * yz)
            errors[w, i] = math.log(power * max(xx - explained, _RIDGE))
    return errors


@fast_kernel
def _ar_aic(totals: Floats, bins: Bins, parts: Bins) -> Floats:
    """`parts` are the whole span, the two sides of the trial time, then those of each rival."""
    errors, rivals = log_errors(totals, bins, parts), len(parts) // 2 - 1
    measures = np.empty((2 + rivals, len(bins)))
    scale = _GAIN**2 / (parts[0, 1] - parts[0, 0])
    for i in range(len(bins)):
        measures[0, i] = errors[2, i] - errors[1, i]
        for part in range(len(parts)):
            errors[part, i] *= scale * (parts[part, 1] - parts[part, 0])
        here = errors[1, i] + errors[2, i]
        measures[1, i] = math.asinh(errors[0, i] - here)
        for k in range(rivals):
            measures[2 + k, i] = math.asinh(errors[3 + 2 * k, i] + errors[4 + 2 * k, i] - here)
    return measures


class ShearMeasures:
    def __init__(self, bands: Bands, trials: slice) -> None:
        before, after = map(bands.bins, AIC_SPAN_S)
        self.first, stride = max(trials.start - before - 2, 0), bands.stride
        motion = bands.motion[self.first * stride : (trials.stop + after) * stride]

        self.turned = None
        if len(bands.rows) == 3:
            (a, b, c), (x, y, z) = along, across = bands.axes.tolist()
            third = [b * z - c * y, c * x - a * z, a * y - b * x]
            self.turned = product_totals(
                (motion @ np.array([along, across, third]).T)[None], stride
            )
        lengths = [bands.bins(length_s) for length_s in POLARIZATION_S]
        self.sides = np.array([side for n in lengths for side in ((-n, 0), (0, n))])

        horizontals = motion.T[[row for row in bands.rows if row] or [0]]
        lagged = np.zeros((*horizontals.shape, 3))
        for lag in range(3):
            lagged[:, lag * stride :, lag] = horizontals[:, : max(len(motion) - lag * stride, 0)]
        self.lagged = product_totals(lagged, stride)
        splits = [0, *(round(step_s / bands.bin_s) for step_s in AIC_STEPS_S)]
        self.parts = np.array(
            [(-before, after), *(part for k in splits for part in ((-before, k), (k, after)))]
        )

    def polarization(self, bins: Bins) -> Floats:
        if self.turned is None:
            return np.zeros((3 * len(self.sides), len(bins)))
        measures = polarization(self.turned, bins - self.first, self.sides)
        return _GAIN * (measures.reshape(-1, len(bins)) - 0.5)

    def ar_aic(self, bins: Bins) -> Floats:
        """The step in the error, and what a split here gains over none and over each rival split.

        Each part of the span has its own model (Takanami and Kitagawa, 1988).
        """
        return _ar_aic(self.lagged, bins - self.first, self.parts)

    def at(self, bins: Bins) -> list[Floats]:
        return [self.polarization(bins), self.ar_aic(bins)]
