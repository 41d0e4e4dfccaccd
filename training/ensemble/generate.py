"""Generated events, whose onset times are exact, and generated noise."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from examples import Example

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import bandpass


def _wavelet(rng: np.random.Generator, size: int, onset: int, hz: float) -> Floats:
    """Three components of a pulse and its coda at 100 Hz, the pulse along the first."""
    t = np.maximum(np.arange(size) - onset, 0) / 100
    coda = np.array([bandpass(x, hz / 2, hz * 2, 100.0) for x in rng.normal(size=(3, size))])
    motion = coda / coda.std() * np.minimum(t / rng.uniform(0.01, 0.1), 1)
    motion *= np.exp(-t / rng.uniform(0.3, 3)) * rng.choice([0, 0.1, 0.3, 1])
    motion[0] += np.sin(2 * np.pi * hz * t) * np.exp(-t / np.exp(rng.uniform(-2.5, 1)))
    return motion


def _directions(incidence: float, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Unit vectors along a ray from any azimuth, level across it, and along its S motion."""
    azimuth, twist = rng.uniform(0, 2 * np.pi, 2)
    up, radial = np.eye(3)[0], np.array([0, np.cos(azimuth), np.sin(azimuth)])
    ray = np.cos(incidence) * up + np.sin(incidence) * radial
    across = np.cross(up, radial)
    return ray, across, np.cos(twist) * across + np.sin(twist) * np.cross(ray, across)


def simple_events(count: int, rng: np.random.Generator) -> Iterator[Example]:
    """Simple onsets at exactly known times, up to far higher SNR than the recordings reach."""
    for number in range(count):
        p = int(rng.integers(300, 2000))
        s = p + int(np.exp(rng.uniform(3.5, 7.6)))
        size, hz = s + int(rng.integers(300, 1500)), np.exp(rng.uniform(0.3, 3))
        ray, across, shear = _directions(rng.uniform(0, 0.7), rng)
        p_wave = np.array([ray, across, np.cross(ray, across)]).T @ _wavelet(rng, size, p, hz)
        s_wave = np.array([shear, np.cross(ray, shear), ray / 2]).T @ _wavelet(
            rng, size, s, hz * rng.uniform(0.4, 1)
        )
        motion = p_wave * rng.choice([-1, 1]) + s_wave * rng.uniform(1.2, 6)
        data = motion * np.exp(rng.uniform(1.5, 9)) + rng.normal(size=(3, size))
        yield Example("generated", f"generated{number}", Record(data, 100.0), p / 100, s / 100)


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _causal(log_gain: Floats) -> np.ndarray:
    """The spectrum with this gain whose pulse comes soonest: the minimum-phase one."""
    cepstrum = np.fft.irfft(log_gain)
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.exp(np.fft.rfft(cepstrum))


def _scattered(
    size: int, onset: int, motion: Floats, travel_s: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A direct wave with a few echoes and the early coda; and apart from them, the late coda."""
    t = np.maximum(np.arange(size) - onset, 0) / 100
    rise_s = _log_uniform(0.004, 0.08, rng) * travel_s
    decay_s = _log_uniform(0.03, 0.5, rng) * travel_s**0.7 + 0.05
    free = rng.normal(size=(3, size)) * np.hypot(motion, _log_uniform(0.2, 0.8, rng))[:, None]
    mixed = 1 - np.exp(-t / _log_uniform(0.05, 1, rng))
    near = mixed * free + (1 - mixed) * motion[:, None] * rng.normal(size=size)
    near *= np.minimum(t / rise_s + 0.15 * (t > 0), 1) / (1 + t / decay_s) ** rng.uniform(1, 2.5)
    near[:, onset] += motion * rng.normal(0, _log_uniform(1.5, 12, rng))
    for _ in range(rng.integers(4)):
        lag = 3 + int(100 * rng.exponential(0.1 * travel_s))
        near[:, min(onset + lag, size - 1)] += free[:, rng.integers(size)] * rng.uniform(1, 5)
    late = free * (1 - np.exp(-t / decay_s)) * np.exp(-t / _log_uniform(2, 12, rng))
    return near, late * _log_uniform(0.03, 0.4, rng)


def scattered_events(count: int, rng: np.random.Generator) -> Iterator[Example]:
    """Brune (1970) pulses through attenuating, scattering ground. Many onsets are emergent."""
    for number in range(count):
        s_p_s, p = _log_uniform(0.35, 14, rng), int(rng.integers(900, 1500))
        s = p + round(100 * s_p_s)
        size = s + 1500
        padded = 1 << (size + 500).bit_length()
        hz = np.fft.rfftfreq(padded, 0.01).clip(0.02)
        ray, _, shear = _directions(rng.uniform(0.05, 0.8), rng)
        corner_hz, t_star_s = _log_uniform(2, 40, rng), _log_uniform(0.004, 0.06, rng)
        spectrum = np.zeros((3, len(hz)), complex)
        for onset, motion, slower, gain in (
            (p, ray, 1.0, 1.0),
            (s, shear, rng.uniform(1.1, 2.2), _log_uniform(1.5, 10, rng)),
        ):
            source = hz / (1 + (hz / corner_hz) ** 2 * slower)
            pulse = gain * _causal(np.log(source) - np.pi * hz * t_star_s * slower)
            near, late = _scattered(size, onset, motion, 1.4 * s_p_s * slower, rng)
            spectrum += pulse * np.fft.rfft(near, padded)
            spectrum += pulse * np.fft.rfft(late, padded) / (1 + 1j * hz / rng.uniform(3, 20))
        data = np.fft.irfft(spectrum * np.clip((48 - hz) / 10, 0, 1) ** 2)[:, :size]
        noise = coloured_noise(size, rng)
        level = np.diff(data[0, p : p + 50]).std() / np.diff(noise[0]).std()
        data += noise * level / _log_uniform(3, 100, rng)
        yield Example("generated", f"scattered{number}", Record(data, 100.0), p / 100, s / 100)


def coloured_noise(size: int, rng: np.random.Generator) -> Floats:
    """Three components of steady noise, with a random spectrum that they nearly share."""
    padded = 1 << (size - 1).bit_length()
    log_frequency = np.log(np.fft.rfftfreq(padded).clip(0.002))
    knots = np.linspace(np.log(0.003), np.log(0.5), 9)
    levels = np.cumsum(rng.normal(-0.25, 0.5, 9)) + rng.normal(0, 0.2, (3, 9))
    gains = np.exp([np.interp(log_frequency, knots, row) for row in levels])
    return np.fft.irfft(gains * np.fft.rfft(rng.normal(size=(3, padded))))[:, :size]


def _swell(times_s: Floats, rng: np.random.Generator) -> Floats:
    """An envelope that wanders, or one of bursts that rise as slowly as they fall."""
    if rng.random() < 0.5:
        knots_s = np.arange(0, times_s[-1] + 1, np.exp(rng.uniform(-1, 1.5)))
        return np.exp(np.interp(times_s, knots_s, rng.normal(0, 0.7, len(knots_s))))
    centres_s = rng.uniform(0, times_s[-1], (rng.integers(1, 12), 1))
    bursts = np.exp(-0.5 * ((times_s - centres_s) / np.exp(rng.uniform(-3, 0))) ** 2)
    return np.exp(rng.uniform(0.5, 2)) * rng.uniform(0.4, 1, len(bursts)) @ bursts


def noise_records(count: int, rng: np.random.Generator) -> Iterator[Example]:
    """Half a minute at 100 Hz, in which up to two bands come and go as wind and traffic do."""
    times_s = np.arange(3000) / 100
    for number in range(count):
        data = coloured_noise(len(times_s), rng)
        for _ in range(rng.integers(3)):
            hz, width = np.exp(rng.uniform(0.7, 3.5)), rng.uniform(1.1, 2.5)
            steady, added = (
                np.array([bandpass(row, hz / width, hz * width, 100.0) for row in rows])
                for rows in (data, rng.normal(size=data.shape))
            )
            added *= steady.std() / added.std() * np.exp(rng.normal(0, 0.4, (3, 1)))
            data = data + added * _swell(times_s, rng)
        yield Example("generated", f"noise{number}", Record(data, 100.0), math.nan, math.nan)
