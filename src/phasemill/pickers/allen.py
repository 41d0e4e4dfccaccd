"""Allen (1978, 1982): an STA/LTA trigger that counts zero crossings to confirm a lasting signal.

The presets are Table 16.1 of Küperkoch, Meier and Diehl (2011). Its weights C3 and C4 are what
its window lengths give at 100 Hz, by weight = 2 / (samples + 1), so only the lengths are set.

As published, the level that keeps a signal alive is the LTA times the number of zero crossings,
which soon outgrows a small earthquake, and the first signal of 3 s is the pick. The default lets
the level grow slowly from the trigger level, asks for 1 s and a higher ratio, and takes the
signal at the steepest rise in energy.

The best class needs a first peak of 450 counts in the paper. Here it needs a share of the
signal's largest amplitude, so that gain does not matter.
"""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp.jit import kernel
from phasemill.dsp.moments import TINY, recursive_mean
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Method, Overrides, Presets, extend, rms
from phasemill.pickers.window import Window

# How far the criteria of class 0 are relaxed for classes 1 and 2.
RELAXATIONS = (1.0, 0.6, 0.3)


def envelope(x: Floats) -> Floats:
    """x^2 + C dx^2, where C is the ratio of the sizes of x and dx so far."""
    dx = np.diff(x, prepend=x[0])
    return x**2 + np.cumsum(np.abs(x)) / (np.cumsum(np.abs(dx)) + TINY) * dx**2


@kernel
def signal_end(x: Floats, sta: Floats, start: int, level: float, growth: float) -> int:
    """Where the signal that triggered at `start` is over: after a run of quiet zero crossings."""
    crossings = quiet = 0
    for i in range(start + 1, len(x)):
        if (x[i] > 0) != (x[i - 1] > 0):
            crossings += 1
            quiet = 0 if sta[i] > level + growth * crossings else quiet + 1
            if quiet >= 3 + crossings / 3:
                return i
    return len(x)


class Allen(Method):
    """STA/LTA confirmed by zero crossings, with classes (Allen, 1978)."""

    sta_s: PositiveFloat = 0.1
    """The length of the short-term average."""
    lta_s: PositiveFloat = 5.0
    """The length of the long-term average."""
    threshold: float = Field(4.0, gt=1)
    """The ratio of the two averages that triggers (C5 in the paper)."""
    min_signal_s: PositiveFloat = 1.0
    """A signal that is shorter than this is taken for noise."""
    doubling_crossings: PositiveFloat = 60.0
    """A signal ends when it falls below a level that rises with its zero crossings. The level
    doubles in this many crossings. The published form does not use this."""
    first_peak_share: float = Field(0.1, ge=0, le=1)
    """For class 0, the first peak must reach this share of the largest amplitude within
    `min_signal_s`."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"sta_s": 0.015, "lta_s": 0.8, "min_signal_s": 0.15},
        regional={"threshold": 2.0, "min_signal_s": 3.0},
        teleseismic={"sta_s": 10.0, "lta_s": 50.0, "threshold": 3.0, "min_signal_s": 40.0},
    )
    as_published: ClassVar[Overrides] = {
        "band_hz": (2.0, 10.0),
        "threshold": 2.0,
        "min_signal_s": 3.0,
    }

    def averages(self, window: Window, trace: Floats) -> tuple[Floats, Floats]:
        energy = envelope(trace)
        sta, lta = (
            recursive_mean(energy, 2 / (window.samples(length_s) + 1))
            for length_s in (self.sta_s, self.lta_s)
        )
        return sta, lta

    def signals(self, window: Window, trace: Floats) -> list[tuple[int, int]]:
        """The first and last sample of each confirmed signal."""
        sta, lta = self.averages(window, trace)
        above = sta > self.threshold * lta
        signals, busy_until = [], window.first
        for start in (np.flatnonzero(above[1:] & ~above[:-1]) + 1).tolist():
            if start < busy_until:
                continue
            level = self.threshold * lta[start]
            if self.published:
                end = busy_until = signal_end(trace, sta, start, 0.0, lta[start])
            else:
                end = signal_end(trace, sta, start, level, level / self.doubling_crossings)
            if end - start >= window.samples(self.min_signal_s):
                signals.append((start, end))
        return signals

    def weight(self, window: Window, trace: Floats, index: int) -> int:
        """The class, from the first difference and the first three peaks against the noise."""
        span = window.around(index, self.lta_s, self.min_signal_s)
        noise, signal = rms(trace[span.start : index]), trace[index : span.stop]
        crossings: NDArray[np.intp] = np.flatnonzero(np.diff(signal > 0)) + 1
        peaks = [np.abs(swing).max() for swing in np.split(signal, crossings[:3])[:3]]
        step = abs(trace[index] - trace[index - 1])
        noise_step = rms(np.diff(trace[span.start : index]))
        for weight, share in enumerate(RELAXATIONS):
            if (
                step > share * noise_step
                and peaks[0] > share * self.first_peak_share * np.abs(signal).max()
                and peaks[0] > share * 4 * noise
                and max(peaks[1:], default=0.0) > share * 6 * noise
            ):
                return weight
        return len(RELAXATIONS)

    def functions(self, window: Window) -> dict[str, Floats]:
        sta, lta = self.averages(window, window.vertical(self.band_hz))
        return {"STA/LTA": sta / (lta + TINY)}

    def decide(self, window: Window) -> Onset | None:
        trace = window.vertical(self.band_hz)
        index = self.choose(window, trace, [start for start, _ in self.signals(window, trace)])
        onset = self.onset(window, trace, index)
        if index is None or onset is None:
            return None
        return replace(onset, weight=self.weight(window, trace, index))

    def margins_s(self) -> tuple[float, float]:
        return 2 * self.lta_s, self.min_signal_s + 4 * self.signal_s
