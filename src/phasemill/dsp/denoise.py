"""Filters that adapt to the noise. Each takes one trace without gaps, which starts with noise."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp.butterworth import bandpass


def power_spectrum(x: Floats, n: int) -> Floats:
    """Welch's (1967) mean of Hann-tapered periodograms of n samples, overlapping by half."""
    segments = np.lib.stride_tricks.sliding_window_view(x, n)[:: n // 2]
    segments = segments - segments.mean(axis=1, keepdims=True)
    return np.mean(np.abs(np.fft.rfft(segments * np.hanning(n + 1)[:n])) ** 2, axis=0)


def wiener_gain(noise: Floats, signal: Floats, n: int) -> Floats:
    """W = (P_SN - P_N) / P_SN, never below 0, as in MannekenPix (Aldersons, 2004)."""
    p_n, p_sn = power_spectrum(noise, n), power_spectrum(signal, n)
    return np.maximum(p_sn - p_n, 0) / np.where(p_sn > 0, p_sn, 1)


def wiener(x: Floats, noise: Floats, signal: Floats, n: int) -> Floats:
    """Keep each frequency by the share of it that is signal, with a filter of n taps.

    MannekenPix applies the gain with zero phase, which rings ahead of a strong onset. Here it is
    given minimum phase, through the cepstrum, so that nothing comes out before it goes in.
    """
    gain = np.maximum(wiener_gain(noise, signal, n), 0.01)
    size = 8 * n
    fine = np.interp(np.fft.rfftfreq(size), np.fft.rfftfreq(n), gain)
    cepstrum = np.fft.irfft(np.log(fine))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[:n]
    return np.convolve(x, taps)[: len(x)]


def dominant_frequency(x: Floats, rate_hz: float) -> float:
    """The frequency that halves the power: the peak's if there is one, and steady if not."""
    power = np.cumsum(power_spectrum(x, len(x)))
    return float(np.searchsorted(power, power[-1] / 2)) * rate_hz / len(x)


def tong_pair(x: Floats, noise_hz: float, rate_hz: float) -> tuple[Floats, Floats]:
    """High-passed at twice the noise's dominant frequency; low-passed at half (Tong, 1995)."""
    return bandpass(x, 2 * noise_hz, 0, rate_hz), bandpass(x, 0, noise_hz / 2, rate_hz)


def wavelet_denoise(x: Floats, n_noise: int, levels: int, wavelet: str = "db2") -> Floats:
    """Soft-threshold the wavelet details, as Zhang, Thurber and Rowe (2003) do before picking.

    They take one noise level from the finest scale, which suits white noise. Seismic noise is
    not white, so here each scale takes its own from the first `n_noise` samples.
    """
    import pywt

    from phasemill.dsp.wavelets import birge_massart_threshold, noise_sigma, soft_threshold

    levels = min(levels, pywt.dwt_max_level(n_noise, wavelet))
    smooth, *scales = pywt.wavedec(x, wavelet, level=levels)
    kept = [smooth]
    for level, details in zip(range(levels, 0, -1), scales, strict=True):
        threshold = birge_massart_threshold(details, noise_sigma(details[: n_noise >> level]))
        kept.append(soft_threshold(details, threshold))
    return pywt.waverec(kept, wavelet)[: len(x)]
