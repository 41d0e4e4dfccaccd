"""Cichowicz (1993): an S is linear motion across the direction of the P.

The components are rotated so that L lies along the P's motion. In a moving window of the P's
dominant period, three measures are near 1 for an S: the angle from L, the rectilinearity, and the
share of the energy across L. The function is the product of their squares, and the S is where it
first stays above its mean plus three deviations, measured early in the P coda.

Scattered waves pass that test too. The default weighs the function by amplitude (Diehl and
others, 2009), and takes the crossing that leads to its maximum near the strongest shear. That
weight is all that is left with one component, where the published form gives no pick.
"""

from __future__ import annotations

import numpy as np
from pydantic import PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp import polarization
from phasemill.dsp.moments import TINY
from phasemill.pickers.base import Onset
from phasemill.pickers.method import blurred, upward_crossings
from phasemill.pickers.shear import ShearMethod, p_index
from phasemill.pickers.window import Window


def p_wave(window: Window, data: Floats, length_s: float) -> Floats:
    """The start of the P on all components."""
    p = min(p_index(window), window.size - 4)
    return data[:, p : p + max(4, window.samples(length_s))]


def dominant_period(x: Floats) -> float:
    """In samples, from the RMS frequency of the rows of x."""
    return float(2 * np.pi * np.sqrt(((x**2).sum() + TINY) / ((np.diff(x) ** 2).sum() + TINY)))


def rotate_to_ray(window: Window, data: Floats, length_s: float) -> Floats:
    """L, Q and T. A single component counts as T, since nothing tells its direction."""
    if len(window.rows) == 1:
        return np.roll(data, 2 - window.rows[0], axis=0)
    back_azimuth_deg = window.search.back_azimuth_deg if len(window.rows) == 3 else None
    return polarization.ray_frame(p_wave(window, data, length_s), back_azimuth_deg) @ data


def shear_measures(lqt: Floats, length: int) -> dict[str, Floats]:
    """F1, F2 and F3 in a centred window, and the amplitude across the ray."""
    covariance = polarization.moving_covariance(lqt, length)
    values, axes = polarization.principal_axes(covariance)
    across = np.maximum(covariance[:, 1, 1] + covariance[:, 2, 2], 0.0)
    return {
        "deflection": polarization.angle_from(axes[:, 0, 0]),
        "rectilinearity": polarization.rectilinearity(values),
        "transverse share": across / (values.sum(axis=1) + TINY),
        "amplitude": np.sqrt(across),
    }


def shear_function(measures: dict[str, Floats]) -> Floats:
    return (measures["deflection"] * measures["rectilinearity"] * measures["transverse share"]) ** 2


class Cichowicz(ShearMethod):
    """Polarization across the direction of the P (Cichowicz, 1993)."""

    periods: PositiveFloat = 3.0
    """The length of the moving window, in dominant periods of the P."""
    sigmas: PositiveFloat = 3.0
    """The threshold, in standard deviations above the function's mean in the early coda."""

    def length(self, window: Window, data: Floats) -> int:
        period = dominant_period(p_wave(window, data, self.signal_s))
        return max(5, min(round(self.periods * period), window.samples(self.signal_s)))

    def functions(self, window: Window) -> dict[str, Floats]:
        data = window.filtered(self.band_hz)
        measures = shear_measures(
            rotate_to_ray(window, data, self.min_lag_s), self.length(window, data)
        )
        amplitude = measures.pop("amplitude")
        weight = 1.0 if self.published else amplitude / (amplitude.max() + TINY)
        return measures | {"Cichowicz": shear_function(measures) * weight}

    def decide(self, window: Window) -> Onset | None:
        data = window.filtered(self.band_hz)
        cf, length = self.functions(window)["Cichowicz"], self.length(window, data)
        span = self.coarse_span(window, self.strongest_shear(window, data))
        coda = cf[min(p_index(window), span.start) : span.start + 1]
        threshold = coda.mean() + self.sigmas * coda.std()
        if self.published:
            lasting = (
                index
                for index in upward_crossings(cf, threshold)
                if index >= window.first and cf[index : index + length // 4 + 1].min() > threshold
            )
            index = next(lasting, None) if len(window.rows) > 1 else None
            return blurred(self.shear_onset(window, data, index), length / window.rate_hz / 2)

        top = span.start + int(np.argmax(cf[span]))
        threshold = np.clip(threshold, 0.2 * cf[top], 0.5 * cf[top])
        crossings = upward_crossings(cf[: top + 1], threshold)
        onset = self.shear_onset(window, data, crossings[-1] if crossings else None)
        return blurred(onset, length / window.rate_hz / 2)
