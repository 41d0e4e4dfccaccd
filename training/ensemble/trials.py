"""From an example to the few trial times that stand for all of its window."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from examples import SEARCH_REACH_S, Example

from phasemill.pickers.base import Search
from phasemill.pickers.ensemble import features
from phasemill.pickers.ensemble.bands import BIN_S, BROAD, HORIZONTAL, Singles
from phasemill.pickers.ensemble.picker import Ensemble

TRIALS = 48
_RISE_STEP = 4  # bins between the times at which a rise in energy is looked for
LABEL_ERROR_S = {"P": 0.015, "S": 0.03}
ROUGH_LABEL_S = {"P": 0.1, "S": 0.12}


class Trials(NamedTuple):
    features: Singles
    log_weight: Singles
    """How many hundredths of a second each trial stands for."""
    match: Singles
    """How well each agrees with the label, from 0 to 1."""
    empty: Singles
    """1 in the part of the window that should give no pick at all."""


def _search(example: Example, phase: str, label_s: float, rng: np.random.Generator) -> Search:
    p_s = None
    if phase == "S":
        # Without a P label, the P is a guess, as it is for a station whose P was not picked.
        guess_s = np.nan_to_num(label_s, nan=9.0) - rng.uniform(2, 7)
        p_s = guess_s if np.isnan(example.p_s) else example.p_s
        p_s += rng.normal(0, 0.25 if rng.random() < 0.15 else 0.02)
    if example.alone:
        return Search(end_s=np.nan_to_num(label_s, nan=30) + 15, p_s=p_s)
    before_s, after_s = rng.uniform(1.5, SEARCH_REACH_S, 2)
    return Search(label_s - before_s, label_s + after_s, p_s=p_s)


def draw(
    example: Example, picker: Ensemble, rough: bool, rng: np.random.Generator
) -> Trials | None:
    """Importance sampling: mostly near the label, and wherever else the energy rises."""
    phase, record = picker.phase, example.record
    label_s = example.p_s if phase == "P" else example.s_s
    if (shown := picker.prepare(record, _search(example, phase, label_s, rng))) is None:
        return None
    bands, bins = shown.bands, np.arange(shown.trials.start, shown.trials.stop)
    lag_s = bins * bands.bin_s - np.nan_to_num(label_s, nan=1e4) / bands.time_scale
    usable = features.pickable(bands, shown.trials)
    if label_s < record.duration_s and not usable[np.argmin(np.abs(lag_s))]:
        return None

    size, totals = len(lag_s), bands.totals[[1, BROAD, HORIZONTAL + 1, HORIZONTAL + BROAD]]
    before, after = (
        features.window_means(totals, bands.counts, bins[::_RISE_STEP].copy(), *edges)
        for edges in ((-bands.bins(0.5), 0), (0, bands.bins(0.25)))
    )
    rise = np.log(np.clip(np.nan_to_num(np.fmax.reduce(after / before)), 1, 20))
    distance_s = np.minimum(np.abs(lag_s), 20)
    spread_s = ROUGH_LABEL_S[phase] / 2 if rough else 3 * LABEL_ERROR_S[phase]
    parts = [
        (0.25, np.exp(-distance_s / spread_s)),
        (0.2, np.exp(-distance_s / 0.4)),
        (0.45, np.repeat(rise**5, _RISE_STEP)[:size]),
        (0.1, np.ones(size)),
    ]
    chance = usable * sum(share * part / ((part * usable).sum() + 1e-30) for share, part in parts)
    if not chance.sum() > 0:
        return None
    chance /= chance.sum()
    at = np.searchsorted(np.cumsum(chance), (np.arange(TRIALS) + rng.random()) / TRIALS)
    at = np.minimum(at, size - 1)

    # A rough label says when the onset is only within its set's scatter.
    off_s = np.maximum(np.abs(lag_s[at]) - (ROUGH_LABEL_S[phase] if rough else 0), 0)
    sigmas = off_s / max(LABEL_ERROR_S[phase], bands.bin_s / 2)
    # After a P, only the S is known to be no P: another event may follow, unlabelled.
    s_p_s = (example.s_s - label_s) / bands.time_scale
    since_s, until_s = (1.5, np.inf) if phase == "S" else (max(s_p_s - 0.2, 0.5), s_p_s + 1.8)
    return Trials(
        shown.at(bins[at]).T,
        np.log(bands.bin_s / BIN_S / (TRIALS * chance[at])).astype(np.float32),
        np.where(sigmas < 6, np.exp(-0.5 * sigmas**2), 0).astype(np.float32),
        ((lag_s[at] < -0.7) | ((since_s < lag_s[at]) & (lag_s[at] < until_s))).astype(np.float32),
    )
