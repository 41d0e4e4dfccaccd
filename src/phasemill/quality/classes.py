"""Quality classes 0 (best) to 4 (unusable), after Diehl, Kissling, Husen and Aldersons (2009)."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

from phasemill.quality.calibration import ClassModel
from phasemill.quality.settings import QualitySettings

# The least probability, where the picker gives one, for classes 0 to 3.
_PROBABILITIES = (0.95, 0.9, 0.5, 0.0)


def weight_of(
    phase: str, earliest: float, latest: float, probability: float, settings: QualitySettings
) -> int:
    """The class of the interval's width, lowered if the onset may be another phase or noise."""
    by_width = bisect_left(settings.errors_s(phase), round((latest - earliest) / 2, 5))
    by_probability = sum(probability < least for least in _PROBABILITIES)
    return max(by_width, by_probability)


def predictors(pick: Mapping[str, Any]) -> dict[str, float]:
    """What a calibrated class is judged by. A measure that a pick lacks has a middling value."""
    snr, probability = pick["snr"], pick["probability"]
    return {
        "log_half_width": math.log(max((pick["latest"] - pick["earliest"]) / 2, 1e-3)),
        "log_snr": math.log(min(max(snr, 1.0), 100.0)) if math.isfinite(snr) else 1.0,
        "log_doubt": math.log(1.01 - probability) if math.isfinite(probability) else -2.0,
    }


def fitted_weight(pick: Mapping[str, Any], model: ClassModel, settings: QualitySettings) -> int:
    """The class of the error that a calibration expects of such a pick."""
    terms = (model.coefficients.get(name, 0.0) * x for name, x in predictors(pick).items())
    log_error = min(model.intercept + sum(terms), 10.0)
    return bisect_left(settings.errors_s(pick["phase"]), math.exp(log_error))
