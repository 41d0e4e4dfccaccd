"""The fitted judge: a perceptron with two small hidden layers, stored as JSON."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from phasemill.pickers.ensemble.bands import Singles


@dataclass(frozen=True)
class Model:
    layers: list[tuple[Singles, Singles]]
    """Weights (outputs by inputs) and biases (a column)."""

    def log_odds(self, features: Singles) -> Singles:
        """For each trial time: that the onset lies within its 0.01 s, against no onset at all."""
        values = features
        for weights, biases in self.layers[:-1]:
            values = weights @ values
            values += biases
            np.maximum(values, 0, out=values)
        weights, biases = self.layers[-1]
        return (weights @ values + biases)[0]

    def save(self, path: Path) -> None:
        """One line for each unit: its weights, then its bias."""
        layers = [np.hstack(layer).astype(float).round(4).tolist() for layer in self.layers]
        text = json.dumps(layers, separators=(",", ":")).replace("],", "],\n")
        path.write_text(text + "\n", encoding="utf-8")

    @classmethod
    def read(cls, path: Path) -> Model:
        layers = [np.array(units, np.float32) for units in json.loads(path.read_bytes())]
        return cls([(units[:, :-1].copy(), units[:, -1:].copy()) for units in layers])


@cache
def fitted(phase: str) -> Model:
    """The "P" or "S" model, as written by training/ensemble/fit.py."""
    return Model.read(Path(__file__).with_name(f"{phase.lower()}_model.json"))
