"""Quality classes 0 (best) to 4 (unusable), after Diehl et al. (2009)."""

from __future__ import annotations

from bisect import bisect_left

from phasemill.quality.settings import QualitySettings

# The least probability, where the picker gives one, for classes 0 to 3.
_PROBABILITIES = (0.9, 0.8, 0.5, 0.0)


def weight_of(
    phase: str, earliest: float, latest: float, probability: float, settings: QualitySettings
) -> int:
    """The class of the interval's width, lowered if the onset may be another phase or noise."""
    by_width = bisect_left(settings.errors_s(phase), round((latest - earliest) / 2, 5))
    by_probability = sum(probability < least for least in _PROBABILITIES)
    return max(by_width, by_probability)
