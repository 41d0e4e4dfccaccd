"""Whether an onset opens something larger than all that the record has held so far.

The model is fitted to aftershocks too, so it does not mind what came before. With no network to
say that there was an event, a burst like the earlier ones is more likely noise.
"""

from __future__ import annotations

import numpy as np

from phasemill.pickers.ensemble.bands import HORIZONTAL, Bands
from phasemill.pickers.ensemble.features import window_means

# Times here are at a time scale of 1.
_WINDOW_S, _STEP_S = 1.0, 0.25
_BEFORE_S, _AFTER_S = 100.0, 15.0
_EVEN = 1.0  # the log energy ratio that speaks neither for nor against an event
_POWER = 3.0
_LIMITS = (-6.0, 3.0)  # so that a glitch cannot hide a plain onset, nor make one of a faint rise


def log_prominence(bands: Bands, onset_bin: int) -> float:
    """What to add to the log odds, from each band's loudest second after the onset and before."""
    window, step = bands.bins(_WINDOW_S), bands.bins(_STEP_S)
    starts = onset_bin + np.arange(-bands.bins(_BEFORE_S), bands.bins(_AFTER_S) + 1, step)
    starts = starts[(starts >= 0) & (starts + window <= bands.size)]
    means = window_means(bands.totals, bands.counts, starts, 0, window)
    energy = means[:HORIZONTAL] + 2 * means[HORIZONTAL : 2 * HORIZONTAL]
    before, after = (
        np.fmax.reduce(energy[:, side], axis=1, initial=np.nan)
        for side in (starts + window <= onset_bin, starts >= onset_bin)
    )
    log_ratio = np.log(after / before).mean()
    return 0.0 if np.isnan(log_ratio) else float(np.clip(_POWER * (log_ratio - _EVEN), *_LIMITS))
