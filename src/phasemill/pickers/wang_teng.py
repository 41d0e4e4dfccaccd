"""Wang and Teng (1997): four small neural networks, each judging one feature, vote for an S.

The features are the STA/LTA ratio, the horizontal share of the power, the change in the two
coefficients of an AR(2) model, and the incidence of the polarization ellipsoid's shortest axis.
Each subnet sees its feature around a sample and answers from 0 to 1. The decision unit adds the
answers, and as published the first time that they exceed 3 is the S. The default takes their
greatest sum near the strongest shear, and needs less of it.

The subnets are our own, fitted by training/wang_teng.py. Those whose feature needs a missing
component abstain, and the others' sum is scaled to four.
"""

from __future__ import annotations

import json
from functools import cache
from importlib.resources import files
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp import polarization
from phasemill.dsp.moments import TINY, centred_mean, mean_after, mean_before
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Band, Overrides, Presets, blurred, extend
from phasemill.pickers.shear import ShearMethod, horizontal_energy
from phasemill.pickers.window import Window

FEATURES = ("STA/LTA", "horizontal share", "AR change", "short axis")
# Where a subnet reads its feature, in units of `tap_s` from the sample in question.
TAPS = np.arange(-10, 11)


class Subnet(NamedTuple):
    """One hidden layer of tanh units and a logistic output."""

    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats

    def answer(self, inputs: Floats) -> Floats:
        logit = np.tanh(inputs @ self.hidden + self.hidden_bias) @ self.output + self.output_bias
        return 1 / (1 + np.exp(-logit))


@cache
def fitted_subnets() -> dict[str, Subnet]:
    stored = json.loads(files("phasemill.pickers").joinpath("wang_teng.json").read_text("utf-8"))
    return {
        name: Subnet(*(np.array(layers[field]) for field in Subnet._fields))
        for name, layers in stored["subnets"].items()
    }


def ar2_change(rows: Floats, lag: int, length: int) -> Floats:
    """The distance between the Yule-Walker AR(2) coefficients before and after each sample."""
    padded = np.pad(rows, ((0, 0), (2 * lag, 0)))
    now, once, twice = rows, padded[:, lag:-lag], padded[:, : -2 * lag]
    power = (now**2 + once**2 + twice**2).sum(axis=0) / 3
    products = ((once * (now + twice)).sum(axis=0) / 2, (now * twice).sum(axis=0))
    models = []
    for mean in (mean_before, mean_after):
        r1, r2 = (
            np.clip(mean(p, length) / (mean(power, length) + TINY), -0.99, 0.99) for p in products
        )
        models.append(np.array([r1 * (1 - r2), r2 - r1**2]) / (1 - r1**2))
    return np.minimum(np.hypot(*(models[1] - models[0])), 2.0)


class WangTeng(ShearMethod):
    """Four neural subnets and a decision unit (Wang and Teng, 1997)."""

    band_hz: Band = (2.0, 8.0)
    """Corners of the causal band-pass."""
    tap_s: PositiveFloat = 0.1
    """The spacing of a subnet's inputs, which also scales every feature's window."""
    threshold: float = Field(2.0, ge=0, le=4)
    """An S is accepted if the outputs of the four subnets, each from 0 to 1, add up to more than
    this."""

    presets: ClassVar[Presets] = extend(
        ShearMethod.presets,
        micro={"band_hz": (13.0, 53.0), "tap_s": 0.015},
        regional={"band_hz": (1.0, 4.0), "tap_s": 0.2},
        teleseismic={"band_hz": (0.05, 0.2), "tap_s": 4.0},
    )
    as_published: ClassVar[Overrides] = {"threshold": 3.0}

    def subnets(self) -> dict[str, Subnet]:
        return fitted_subnets()

    def features(self, window: Window, data: Floats) -> dict[str, Floats]:
        """Those of the four that the window's components allow, each of order 1."""
        short, long = window.samples(3 * self.tap_s), window.samples(20 * self.tap_s)
        energy = horizontal_energy(window, data)
        sta = centred_mean(energy, short) + TINY
        features = {
            "STA/LTA": np.clip(np.log10(sta / (mean_before(energy, long) + TINY)), -2.0, 2.0),
            "AR change": ar2_change(
                data[window.horizontals], window.samples(0.3 * self.tap_s), 2 * short
            ),
        }
        if 0 in window.rows and len(window.rows) > 1:
            features["horizontal share"] = sta / (sta + centred_mean(data[0] ** 2, short))
        if len(window.rows) == 3:
            _, axes = polarization.principal_axes(polarization.moving_covariance(data, short))
            features["short axis"] = polarization.angle_from(axes[:, 0, 2])
        return features

    def inputs(self, window: Window, feature: Floats, samples: np.ndarray) -> Floats:
        """What a subnet sees for each of some samples."""
        taps = np.round(TAPS * self.tap_s * window.rate_hz).astype(int)
        return feature[np.clip(samples[:, None] + taps, 0, window.size - 1)]

    def functions(self, window: Window) -> dict[str, Floats]:
        samples, subnets = np.arange(window.size), self.subnets()
        answers = {
            name: subnets[name].answer(self.inputs(window, feature, samples))
            for name, feature in self.features(window, window.filtered(self.band_hz)).items()
        }
        return answers | {"sum": len(FEATURES) * np.mean(list(answers.values()), axis=0)}

    def decide(self, window: Window) -> Onset | None:
        data, total = window.filtered(self.band_hz), self.functions(window)["sum"]
        if self.published:
            first = window.first + int(
                np.argmax(total[window.first : window.last] > self.threshold)
            )
            span = window.around(first, self.tap_s, self.signal_s)
        else:
            span = self.coarse_span(window, self.strongest_shear(window, data))
        index = window.lowest(-total[span], span.start)
        if index is None or total[index] <= self.threshold:
            return None
        return blurred(self.shear_onset(window, data, index), 1.5 * self.tap_s)
