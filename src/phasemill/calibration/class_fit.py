"""Fitting quality classes to the errors that reference picks reveal.

MannekenPix (Aldersons, 2004) sorts picks by discriminant analysis, which needs many picks in
every class and knows no order among them. Here one line through the picks' measures predicts
the error that nine picks in ten stay within (quantile regression; Koenker and Bassett, 1978), and
the class is the one whose bound holds that error.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from phasemill.core.record import Floats
from phasemill.quality.calibration import ClassModel
from phasemill.quality.classes import predictors
from phasemill.quality.settings import Bounds

FEWEST_PAIRS = 30
COVERED = 0.9
GOOD_LOST = 0.005
"""The largest share that class 4 may take of the picks that are not known to deserve it."""

_ROUNDING = 0.05  # of the loss's corner, so that it has a gradient
_RIDGE = 2.0


def fit_classes(picks: pd.DataFrame, bounds_s: Bounds) -> ClassModel | None:
    """From one phase's picks and their `error_s`, NaN where unknown. None if too few are known."""
    known = picks.error_s.notna().to_numpy()
    if known.sum() < FEWEST_PAIRS:
        return None
    # An offset that all picks share, such as an analyst's habit, says nothing of any one of them.
    errors_s = (picks.error_s - picks.error_s.median()).abs().to_numpy()
    measures = pd.DataFrame(map(predictors, picks.to_dict("records")))
    middle, spread = measures[known].mean(), measures[known].std().clip(lower=0.1)
    design = np.column_stack([np.ones(len(picks)), (measures - middle) / spread])

    line = _quantile_line(design[known], np.log(np.maximum(errors_s[known], bounds_s[0] / 10)))
    line = _sparing(line, design[~(errors_s > bounds_s[3])], bounds_s)
    slopes = line[1:] / spread
    return ClassModel(
        intercept=round(line[0] - slopes @ middle, 4), coefficients=slopes.round(4).to_dict()
    )


def class_losses(pairs: pd.DataFrame, bounds_s: Bounds) -> pd.Series:
    """By pick: the quantile loss of its class's bound, as a forecast of its `error_s`.

    On average it is least for the tightest class that still holds nine such picks in ten.
    """
    edges_s = np.r_[bounds_s, 2 * bounds_s[3]]
    errors_s = (pairs.error_s - pairs.error_s.median()).abs().clip(edges_s[0], edges_s[4])
    over = np.log(errors_s / edges_s[pairs.weight.to_numpy(int)])
    return np.maximum(COVERED * over, (COVERED - 1) * over)


def _quantile_line(design: Floats, values: Floats) -> Floats:
    """Its intercept, then its slopes, which a ridge keeps small where the picks are few."""

    def loss(line: Floats) -> tuple[float, Floats]:
        over = (values - design @ line) / _ROUNDING
        slopes = np.r_[0.0, line[1:]]
        cost = _ROUNDING * (np.logaddexp(0, over) - (1 - COVERED) * over).sum()
        gradient = -design.T @ (expit(over) - (1 - COVERED))
        return cost + _RIDGE * slopes @ slopes / 2, gradient + _RIDGE * slopes

    level = np.r_[np.quantile(values, COVERED), np.zeros(design.shape[1] - 1)]
    return minimize(loss, level, jac=True, method="BFGS").x


def _sparing(line: Floats, good: Floats, bounds_s: Bounds) -> Floats:
    """Flatten the line about the bound of class 0 until class 4 takes hardly any good pick.

    Class 4 is not used at all, which is too hard on a kind of pick that fails one time in ten.
    """
    best, worst = np.log(bounds_s[0]), np.log(bounds_s[3]) - 0.01
    highest = np.quantile(good @ line, 1 - GOOD_LOST, method="higher")
    if highest <= worst:
        return line
    share = (worst - best) / (highest - best)
    return np.r_[best + share * (line[0] - best), share * line[1:]]
