"""Fits the model by Adam (Kingma and Ba, 2015).

The loss is that of a choice among a window's trial times and "no onset", which no library's
classifier offers: the labelled onset should win its window, and nothing should win the rest.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from trials import Trials

from phasemill.pickers.ensemble.bands import Singles
from phasemill.pickers.ensemble.model import Model

HIDDEN = (64, 32)
BATCH = 32
LEARNING_RATE = 0.004
WEIGHT_DECAY = 0.3
JITTER = 0.35
WRONG_LABELS = 0.002
EMPTY_WEIGHT = 0.5


def _slope(log_odds: Singles, match: Singles, empty: Singles) -> Singles:
    """Of the loss against each trial's log odds, by window and trial."""
    odds = np.exp(np.clip(log_odds, -40, 60))

    def shares(weights: Singles | float, extra: float) -> Singles:
        return odds * weights / ((odds * weights).sum(axis=1, keepdims=True) + extra)

    labelled = match.max(axis=1, keepdims=True) > 0
    choice = shares(1.0, 1.0) - shares(match + WRONG_LABELS, 1e-30)
    return labelled * choice + EMPTY_WEIGHT * shares(empty, 1.0)


def fit(trials: Trials, windows: np.ndarray, epochs: int, seed: int = 0) -> Model:
    """`trials` holds all windows, stacked; only those listed in `windows` are used."""
    rng = np.random.default_rng(seed)
    width = trials.features.shape[2]
    sample = trials.features[rng.choice(windows, 500)].reshape(-1, width)
    mean, scale = sample.mean(axis=0), np.maximum(sample.std(axis=0), 1.0)
    values = []
    for inputs, outputs in pairwise((width, *HIDDEN, 1)):
        values.append(rng.normal(0, inputs**-0.5, (inputs, outputs)).astype(np.float32))
        values.append(np.zeros(outputs, np.float32))
    values[-1] -= 5
    first, second = [np.zeros_like(v) for v in values], [np.zeros_like(v) for v in values]

    order = np.concatenate([rng.permutation(windows) for _ in range(epochs)])
    steps = len(order) // BATCH
    for step, batch in enumerate(order[: steps * BATCH].reshape(steps, BATCH), start=1):
        # One disturbance for a whole window: it changes the station, not the time of the onset.
        gain = 1 + JITTER * rng.standard_normal((BATCH, 1, width), np.float32)
        shown = trials.features[batch]
        shown -= mean
        shown *= gain / scale
        layers = [shown.reshape(-1, width)]
        for weights, biases in zip(values[:-2:2], values[1:-2:2], strict=True):
            sums = layers[-1] @ weights
            sums += biases
            layers.append(np.maximum(sums, 0, out=sums))
        log_odds = (layers[-1] @ values[-2] + values[-1]).reshape(BATCH, -1)
        slope = _slope(
            log_odds + trials.log_weight[batch], trials.match[batch], trials.empty[batch]
        )
        # Most trial times are plainly no onset, and have nothing to teach.
        telling = np.flatnonzero(np.abs(slope) > 2e-4)
        slope, layers = slope.reshape(-1, 1)[telling], [layer[telling] for layer in layers]

        rate = LEARNING_RATE * min(step / 200, 1) * (1 + np.cos(np.pi * step / steps)) / 2
        for layer in reversed(range(len(layers))):
            gradients = layers[layer].T @ slope, slope.sum(axis=0)
            if layer:
                slope = (slope @ values[2 * layer].T) * (layers[layer] > 0)
            values[2 * layer] *= np.float32(1 - rate * WEIGHT_DECAY)
            for i, gradient in enumerate(gradients, start=2 * layer):
                first[i] += 0.1 * (gradient - first[i])
                second[i] += 0.01 * (gradient**2 - second[i])
                values[i] -= np.float32(rate) * first[i] / (np.sqrt(second[i]) + 1e-6)

    values[0] /= scale[:, None]
    values[1] -= mean @ values[0]
    pairs = zip(values[::2], values[1::2], strict=True)
    return Model([(weights.T.copy(), biases[:, None]) for weights, biases in pairs])
