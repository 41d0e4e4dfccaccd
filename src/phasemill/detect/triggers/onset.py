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

Singles = NDArray[np.float32]

_LOOK_BACK = 4  # short windows
_TILE = 16_384  # bins; a tile's arrays stay in the processor's cache
_SKIRTS = 1.3  # a gentle filter passes this much more than its nominal width
_UNSTEADINESS = 0.15  # real noise also changes in level, however wide the band


def rises(values: Singles, short: int) -> Singles:
    """The fourth root of the next window's mean over the background's, less one; NaN in gaps.

    The result leaves out the first _LOOK_BACK windows and the last one.
    """
    size = values.shape[-1] - short
    sums = sum(values[..., i : i + size] for i in range(1, short)) + values[..., :size]
    size -= _LOOK_BACK * short
    before = sum(sums[..., i * short : i * short + size] for i in range(_LOOK_BACK))
    with np.errstate(all="ignore"):
        ratio = _LOOK_BACK * sums[..., -size:] / np.where(before > 0, before, np.float32("nan"))
    return np.sqrt(np.sqrt(ratio)) - 1


class OnsetTrigger(TriggerMethod):
    """A rise in energy over the last few seconds, in standard deviations of noise."""

    def find(self, energy: Energy, settings: TriggerSettings) -> Triggers:
        short = max(1, round(settings.sta_s * energy.rate_hz))
        widths_hz = np.array([high - low for low, high in energy.bands_hz])
        freedom = _SKIRTS * 2 * widths_hz * short / energy.rate_hz * np.array([[1.0], [1.6]])
        sigma = np.hypot(np.sqrt((2 + 2 / _LOOK_BACK) / freedom), _UNSTEADINESS) / 4
        per_sigma = (1 / sigma[..., None]).astype(np.float32)

        found = [np.zeros((3, 0))]
        lead = (_LOOK_BACK + 1) * short
        for first in range(0, energy.values.shape[-1] - lead - 2 * short, _TILE):
            tile = energy.values[..., first : first + _TILE + lead + 2 * short]
            if np.isnan(np.fmax.reduce(tile, axis=None)):
                continue
            # The floor of -1 keeps a missing band from counting for or against.
            rise = rises(tile, short)
            sigmas = np.fmax(rise * per_sigma, -1)
            together = sigmas.sum(axis=1).max(axis=0) / np.float32(np.sqrt(1.4 * len(widths_hz)))
            strength = np.maximum(sigmas.max(axis=(0, 1)), together)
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
