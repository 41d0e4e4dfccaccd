"""The model's log odds over a whole search, from asking it at few of the trial times."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.pickers.ensemble.bands import Bins
from phasemill.pickers.ensemble.features import Features
from phasemill.pickers.ensemble.model import Model

COARSE_S = 0.06  # the odds rise about an onset for longer than this
FAINTEST_LOG_ODDS = -6.0  # below this, no prediction can make a pick of a peak
_BLOCK_BINS = 2000  # bounds the memory of a long search


def _judged(model: Model, shown: Features, bins: Bins) -> Floats:
    blocks = (bins[first : first + _BLOCK_BINS] for first in range(0, len(bins), _BLOCK_BINS))
    return np.concatenate([model.log_odds(shown.at(block)) for block in blocks], dtype=float)


def scan(model: Model, shown: Features) -> Floats:
    """Judge coarsely, then every bin beside a likely time. The rest is interpolated."""
    bins, step = np.arange(shown.trials.start, shown.trials.stop), shown.bands.bins(COARSE_S)
    coarse = np.append(bins[:-1:step], bins[-1])
    values = _judged(model, shown, coarse)
    log_odds = np.interp(bins, coarse, values)

    likely = np.maximum(values[:-1], values[1:]) > FAINTEST_LOG_ODDS
    fine = np.repeat(likely, step)[: len(bins) - 1]
    fine[::step] = False
    if len(again := np.flatnonzero(fine)):
        log_odds[again] = _judged(model, shown, bins[again])
    return log_odds
