"""Autoregressive models of one or several components, and the choice of their order."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phasemill.core.record import Floats
from phasemill.dsp.aic import VARIANCE_FLOOR, part_means, split_aic
from phasemill.dsp.moments import TINY

# Band-passed data are almost exactly predictable, which leaves the normal equations singular.
RIDGE = 1e-9


def partial_autocorrelation(x: Floats, max_order: int) -> tuple[Floats, Floats]:
    """The PACF and the prediction error's variance for orders 1..max_order (Levinson-Durbin)."""
    x = x - x.mean()
    max_order = min(max_order, len(x) - 1)
    covariance = np.array([x[lag:] @ x[: len(x) - lag] for lag in range(max_order + 1)]) / len(x)
    pacf, variances = np.zeros(max_order), np.zeros(max_order)
    model, variance = np.zeros(0), covariance[0] + TINY
    for m in range(max_order):
        pacf[m] = (covariance[m + 1] - model @ covariance[m:0:-1]) / variance
        model = np.append(model - pacf[m] * model[::-1], pacf[m])
        variances[m] = variance = variance * (1 - pacf[m] ** 2) + TINY
    return pacf, variances


def order_by_pacf(x: Floats, max_order: int) -> int:
    """The last lag before the PACF first stays within its standard error for two lags."""
    pacf, _ = partial_autocorrelation(x, max_order)
    small = np.append(np.abs(pacf) < 1 / np.sqrt(len(x)), [True, True])
    return max(1, int(np.argmax(small[:-1] & small[1:])))


def order_by_fpe(x: Floats, max_order: int) -> int:
    """The order of least final prediction error (Akaike, 1970)."""
    _, variances = partial_autocorrelation(x, min(max_order, len(x) - 2))
    order = np.arange(1, len(variances) + 1)
    return int(order[np.argmin(variances * (len(x) + order + 1) / (len(x) - order - 1))])


def _past(x: Floats, order: int) -> Floats:
    """For each sample from `order` on, the samples before it on all components, oldest first."""
    return sliding_window_view(x.T[:-1], order, axis=0).reshape(x.shape[1] - order, -1)


def fit(x: Floats, order: int) -> Floats:
    """Least-squares coefficients that predict each row of x from the past of all its rows."""
    past = _past(x, order)
    normal = past.T @ past
    normal += (RIDGE * np.trace(normal) / len(normal) + TINY) * np.eye(len(normal))
    return np.asarray(np.linalg.solve(normal, past.T @ x.T[order:]), dtype=np.float64)


def prediction_error(x: Floats, coefficients: Floats) -> Floats:
    """What the model fails to predict, as (samples, components), from sample `order` on."""
    order = len(coefficients) // len(x)
    return x.T[order:] - _past(x, order) @ coefficients


def two_model_aic(x: Floats, noise_model: Floats, signal_model: Floats) -> Floats:
    """The AIC of changing from the noise model to the signal model at each sample.

    With several components, the determinant of the errors' covariance stands for their variance.
    """
    errors = [prediction_error(x, model) for model in (noise_model, signal_model)]
    size = min(len(error) for error in errors)
    before, after = part_means(*(e[-size:, :, None] * e[-size:, None, :] for e in errors))
    floor = (VARIANCE_FLOOR * after.max() + TINY) * np.eye(len(x))
    aic = split_aic(_log_size(before + floor), _log_size(after + floor), edge=3 * len(x) + 1)
    return np.concatenate([np.full(x.shape[1] - size, aic.max()), aic])


def _log_size(covariances: Floats) -> Floats:
    if covariances.shape[1] == 1:
        return np.log(covariances[:, 0, 0])
    return np.linalg.slogdet(covariances)[1]
