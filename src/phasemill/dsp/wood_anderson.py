"""The trace that a Wood-Anderson seismograph would have written.

The instrument's constants are those measured by Uhrhammer and Collins (1990).
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.core.response import Filter, Response
from phasemill.dsp.butterworth import apply_sections

MAGNIFICATION = 2080.0
PERIOD_S = 0.8
DAMPING = 0.7

PASSBAND_EDGE = 0.1
"""Where an instrument has fallen to this share of its gain at lower frequencies, as in its
anti-alias filter, the simulation fades out. Restoring more would only magnify noise."""

Complexes = NDArray[np.complex128]


def counts_per_metre(response: Response, frequencies_hz: Floats) -> Complexes:
    """An instrument's response to displacement."""
    grid = np.asarray(frequencies_hz, dtype=np.float64).tobytes()
    shape = math.prod(_evaluated(each, grid) for each in response.filters)
    s = np.asarray(2j * np.pi * frequencies_hz, dtype=np.complex128)
    return np.asarray(response.gain * shape * s**response.derivative, dtype=np.complex128)


@lru_cache(maxsize=512)
def _evaluated(stage_filter: Filter, frequencies_hz: bytes) -> Complexes:
    """Cached, since many channels share each recorder's long filters."""
    return stage_filter(np.frombuffer(frequencies_hz))


def _pendulum(s: Complexes, corner_hz: float, damping: float) -> Complexes:
    corner = 2 * np.pi * corner_hz
    return s * s / (s * s + 2 * damping * corner * s + corner * corner)


@lru_cache(maxsize=512)
def _transfer(response: Response, size: int, rate_hz: float, highpass_hz: float) -> Complexes:
    """From counts to millimetres. The high-pass is causal, to keep the event out of its noise."""
    frequencies_hz = np.linspace(0, rate_hz / 2, size // 2 + 1)[1:]
    s = np.asarray(2j * np.pi * frequencies_hz, dtype=np.complex128)
    wanted = 1000 * MAGNIFICATION * _pendulum(s, 1 / PERIOD_S, DAMPING)
    wanted *= _pendulum(s, highpass_hz, math.sqrt(0.5))
    below_nyquist = np.sin(np.pi / 2 * np.clip((0.5 - frequencies_hz / rate_hz) / 0.1, 0, 1)) ** 2
    with np.errstate(all="ignore"):
        recorded = counts_per_metre(response, frequencies_hz)
        size_so_far = np.fmax.accumulate(abs(recorded))
        passband = np.minimum(abs(recorded) / (PASSBAND_EDGE * size_so_far), 1) ** 2
        ratio = wanted * below_nyquist * passband / recorded
    return np.append(0, np.where(np.isfinite(ratio), ratio, 0))


def wood_anderson_mm(
    counts: Floats, rate_hz: float, response: Response, highpass_hz: float, tapers: tuple[int, int]
) -> Floats:
    """Simulate the instrument. `tapers` is how many samples fade in and how many fade out."""
    ramp = np.linspace(-1, 1, len(counts))
    trace = counts - counts.mean() - ramp * (counts @ ramp) / (ramp @ ramp)
    for end, length in zip((trace, trace[::-1]), tapers, strict=True):
        end[:length] *= np.sin(np.pi / 2 * np.arange(length) / max(length, 1)) ** 2
    size = 1 << math.ceil(math.log2(len(trace) + rate_hz / highpass_hz))
    spectrum = np.fft.rfft(trace, size) * _transfer(response, size, rate_hz, highpass_hz)
    return np.fft.irfft(spectrum, size)[: len(trace)]


def wood_anderson_shape(x: Floats, rate_hz: float, accelerometer: bool = False) -> Floats:
    """The instrument's trace up to a factor, from a sensor flat to velocity or to acceleration.

    It needs no response, and it is causal, as picking wants.
    """
    k = math.pi / (PERIOD_S * rate_hz)
    b = (k * k, 2 * k * k, k * k) if accelerometer else (k, 0.0, -k)
    a = (1 + 2 * DAMPING * k + k * k, 2 * (k * k - 1), 1 - 2 * DAMPING * k + k * k)
    return apply_sections(np.array([[*b, *a]]) / a[0], np.ascontiguousarray(x))
