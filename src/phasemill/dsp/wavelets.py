"""Wavelet thresholding, and a continuous transform that takes orthogonal wavelets."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pywt

from phasemill.core.record import Floats


def noise_sigma(details: Floats) -> float:
    """The standard deviation of Gaussian noise with the same median size."""
    return float(np.median(np.abs(details))) / 0.6745


def birge_massart_threshold(details: Floats, sigma: float, alpha: float = 2.0) -> float:
    """The size of the last coefficient worth its penalty (Birgé and Massart, 1997)."""
    sizes = np.sort(np.abs(details))[::-1]
    kept = np.arange(1, len(sizes) + 1)
    criterion = -np.cumsum(sizes**2) + 2 * sigma**2 * kept * (alpha + np.log(len(sizes) / kept))
    return float(sizes[np.argmin(criterion)])


def soft_threshold(coefficients: Floats, threshold: float) -> Floats:
    return np.sign(coefficients) * np.maximum(np.abs(coefficients) - threshold, 0.0)


@lru_cache(maxsize=64)
def _stretched(wavelet: str, scale: float) -> Floats:
    """The wavelet at a scale in samples, integrated over each sample so that its mean stays 0."""
    *_, psi, t = pywt.Wavelet(wavelet).wavefun(level=10)
    integral = np.cumsum(psi) * (t[1] - t[0])
    edges = np.arange(np.ceil(t[-1] * scale) + 1) / scale
    return np.diff(np.interp(edges, t, integral)) * np.sqrt(scale)


def continuous_transform(x: Floats, wavelet: str, scale: float) -> Floats:
    """The coefficients at one scale, in samples, each at the centre of its wavelet."""
    taps = _stretched(wavelet, scale)
    padded = np.pad(x, (len(taps) // 2, (len(taps) - 1) // 2), mode="edge")
    return np.correlate(padded, taps, mode="valid")
