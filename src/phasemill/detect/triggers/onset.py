"""The default trigger: a sudden rise in energy, in any band or in all of a component's bands.

The background is only the last few seconds, so that an S wave, or a new event in a coda, triggers
as a first arrival does. The fourth root of a ratio of mean squares is close to normal (Hawkins
and Wixley, 1986), which puts narrow and wide bands on one scale of standard deviations.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from phasemill.detect.settings import TriggerSettings
from phasemill.detect.triggers.base import Energy, TriggerMethod, Triggers
from phasemill.dsp.jit import kernel

Singles = NDArray[np.float32]

_LOOK_BACK = 4  # short windows
_TILE = 16_384  # bins; a tile's arrays stay in the processor's cache
_SKIRTS = 1.3  # a gentle filter passes this much more than its nominal width
_UNSTEADINESS = 0.15  # real noise also changes in level, however wide the band


@kernel
def rises(values: Singles, short: int) -> Singles:
    """The fourth root of the next window's mean over the background's, less one; NaN in gaps.

    The result leaves out the first _LOOK_BACK windows and the last one.
    """
    sums = np.empty(values.shape[2] - short, np.float32)
    before = np.empty(len(sums) - _LOOK_BACK * short, np.float32)
    ahead = sums[_LOOK_BACK * short :]
    rise = np.empty((values.shape[0], values.shape[1], len(before)), np.float32)
    for component, band in np.ndindex(values.shape[:2]):
        _add_shifted(values[component, band], short, 1, sums)
        _add_shifted(sums, _LOOK_BACK, short, before)
        row = rise[component, band]
        for i in range(len(row)):
            background = before[i] if before[i] > 0 else np.float32(np.nan)
            ratio = np.float32(_LOOK_BACK) * ahead[i] / background
            row[i] = np.sqrt(np.sqrt(ratio)) - np.float32(1)
    return rise


@kernel
def _add_shifted(x: Singles, count: int, step: int, out: Singles) -> None:
    """Each sum is made afresh: a running one would never forget a large event."""
    out[:] = 0
    for k in range(count):
        shifted = x[k * step :]
        for i in range(len(out)):
            out[i] += shifted[i]


@kernel
def _strength(rise: Singles, per_sigma: Singles) -> Singles:
    """In standard deviations: the greatest rise of any band, or of a component's bands together."""
    n_components, n_bands, size = rise.shape
    strength, together = np.full(size, -1, np.float32), np.empty(size, np.float32)
    spread, floor = np.float32(np.sqrt(1.4 * n_bands)), np.float32(-1)
    for component in range(n_components):
        together[:] = 0
        for band in range(n_bands):
            row, scale = rise[component, band], per_sigma[component, band]
            for i in range(size):
                # The floor keeps a missing band from counting for or against.
                sigmas = row[i] * scale if row[i] * scale > floor else floor
                together[i] += sigmas
                strength[i] = max(strength[i], sigmas)
        for i in range(size):
            strength[i] = max(strength[i], together[i] / spread)
    return strength


class OnsetTrigger(TriggerMethod):
    """A rise in energy over the last few seconds, in standard deviations of noise."""

    def find(self, energy: Energy, settings: TriggerSettings) -> Triggers:
        short = max(1, round(settings.sta_s * energy.rate_hz))
        widths_hz = np.array([high - low for low, high in energy.bands_hz])
        freedom = _SKIRTS * 2 * widths_hz * short / energy.rate_hz * np.array([[1.0], [1.6]])
        sigma = np.hypot(np.sqrt((2 + 2 / _LOOK_BACK) / freedom), _UNSTEADINESS) / 4
        per_sigma = (1 / sigma).astype(np.float32)

        found = [np.zeros((3, 0))]
        lead = (_LOOK_BACK + 1) * short
        for first in range(0, energy.values.shape[-1] - lead - 2 * short, _TILE):
            tile = energy.values[..., first : first + _TILE + lead + 2 * short]
            rise = rises(np.ascontiguousarray(tile), short)
            strength = _strength(rise, per_sigma)
            at = _peaks(strength, short, settings.threshold)
            time_s = (first + at + _LOOK_BACK * short) / energy.rate_hz
            found.append(np.array([time_s, strength[at], _p_share(rise[..., at])]))
        return Triggers(*np.hstack(found))


def _peaks(strength: Singles, reach: int, threshold: float) -> NDArray[np.intp]:
    """Where the strength is over the threshold, and the first highest within reach."""
    at = np.flatnonzero(strength[reach:-reach] >= threshold) + reach
    around = strength[at[:, None] + np.arange(-reach, reach + 1)]
    return at[around.argmax(axis=1) == reach]


def _p_share(rise: Singles) -> Singles:
    """P raises the vertical more than the horizontals, and S the reverse."""
    vertical, horizontal = 1 + np.fmax.reduce(rise, axis=1)
    return np.nan_to_num(1 / (1 + (horizontal / vertical) ** 6), nan=0.5)
