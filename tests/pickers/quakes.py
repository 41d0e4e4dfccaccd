"""Generated local earthquakes with known onsets."""

import numpy as np

from phasemill.core.record import Record
from phasemill.pickers.base import Search

P_S, S_S = 15.0, 18.0
TRUE_S = {"P": P_S, "S": S_S}
COMPONENTS = {1: ("Z", "", ""), 2: ("", "N", "E"), 3: ("Z", "N", "E")}


def arrival(rng, time_s, onset_s, frequency_hz, decay_s):
    """A sudden start, a few related frequencies, and a decay."""
    after_s = np.maximum(time_s - onset_s, 0.0)
    frequencies_hz = frequency_hz * np.append(1.0, rng.uniform(0.6, 1.4, 4))
    waves = np.sin(2 * np.pi * frequencies_hz[:, None] * after_s)
    return np.array([0.6, 0.2, 0.2, 0.2, 0.2]) @ waves * np.exp(-after_s / decay_s)


def quake(seed=0, rate_hz=100.0, components=3, size=30.0, duration_s=30.0, stretch=1.0):
    """A steep P and a larger horizontal S in unit noise. `stretch` slows all of it down."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * stretch * rate_hz)) / rate_hz / stretch
    p, s = arrival(rng, time_s, P_S, 6.0, 1.5), arrival(rng, time_s, S_S, 4.0, 2.0)
    data = size * (np.outer([1.0, 0.45, 0.2], p) + np.outer([1.2, -2.0, -3.0], s))
    data += rng.normal(size=data.shape) + 500.0
    channels = COMPONENTS[components]
    data[[not channel for channel in channels]] = np.nan
    return Record(data, rate_hz, 1.5e9, channels)


def whole(phase, shift_s=0.0, stretch=1.0):
    return Search(p_s=P_S * stretch + shift_s if phase == "S" else None)


def guided(phase, shift_s=0.0):
    """A narrow window around a prediction that is 0.3 s late."""
    expected_s = TRUE_S[phase] + 0.3 + shift_s
    return Search(expected_s - 1.0, expected_s + 1.0, expected_s, 0.4, whole(phase, shift_s).p_s)


def single(trace, rate_hz=100.0):
    """One trace as a record of a vertical."""
    return Record(np.vstack([trace, np.full((2, len(trace)), np.nan)]), rate_hz, 0.0, COMPONENTS[1])


def changes(rate_hz=100.0):
    """Sines that change in amplitude, in frequency or in phase at 10 s, with a little noise."""
    time_s = np.arange(0.0, 20.0, 1 / rate_hz)
    late, angle = time_s >= 10.0, 2 * np.pi * 2.0 * time_s
    noise = 0.002 * np.random.default_rng(0).normal(size=len(time_s))
    return {
        "amplitude": np.where(late, 4.0, 1.0) * np.sin(angle) + noise,
        "frequency": np.sin(np.where(late, 4.0, 1.0) * angle) + noise,
        "phase": np.sin(angle + late * np.pi / 2) + noise,
    }
