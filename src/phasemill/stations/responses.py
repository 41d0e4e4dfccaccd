"""From a channel's stages and overall sensitivity to one response, as evalresp combines them."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from phasemill.core.response import Filter, PolesZeros, Response, ResponseList

AGREEMENT = 1.05
"""The ratio within which two statements of a sensitivity agree. evalresp warns beyond it too."""
DOUBTFUL = 1.25
"""A ratio of sensitivities that moves a magnitude by 0.1."""

_PER_METRE = {"": 1.0, "C": 1e2, "M": 1e3, "U": 1e6, "N": 1e9}
_MOTION = re.compile(r"([CMUN]?)M(/S(?:EC)?(\*\*2|\^2|2|/S(?:EC)?)?)?")
_MOST_VOLTS = 1e5  # per m/s; a larger sensitivity is in counts, whatever its label
_BROADBAND = ("B", "H", "C", "F")
_MOTIONS = ("displacement", "velocity", "acceleration")
_FLAT_TO = {"H": 1, "P": 1, "N": 2}  # by SEED instrument code; L has been used for both
_OCTAVES_HZ = tuple(2.0**power for power in range(-6, 9))


class Sensitivity(NamedTuple):
    """A gain at a frequency. NaN and "" are unknown."""

    value: float = math.nan
    frequency_hz: float = math.nan
    input_unit: str = ""
    output_unit: str = ""


class Stage(NamedTuple):
    gain: Sensitivity
    filter: Filter | None = None
    normalization: float = 1.0
    """The factor that is said to bring the filter to 1, such as A0."""
    normalization_hz: float = math.nan
    """Where it does so, if that is stated apart from the gain's frequency."""


def is_reversed(overall: Sensitivity, stages: Sequence[Stage] = ()) -> bool | None:
    """Whether a negative gain, stated overall or in the stages, turns the trace upside down."""
    gains = [stage.gain.value for stage in stages if abs(stage.gain.value) > 0]
    if not gains and not abs(overall.value) > 0:
        return None
    negatives = sum(gain < 0 for gain in gains) + sum(map(_normalization_reverses, stages))
    return overall.value < 0 or negatives % 2 == 1


def _normalization_reverses(stage: Stage) -> bool:
    """A negative A0 does, unless it only makes up for a root in the right half-plane."""
    roots = stage.filter.zeros + stage.filter.poles if isinstance(stage.filter, PolesZeros) else ()
    return stage.normalization < 0 and not any(root.real > 0 for root in roots)


def make_response(
    channel: str, overall: Sensitivity, stages: Sequence[Stage] = ()
) -> Response | None:
    """The response to ground motion, or None if these facts do not settle it."""
    first_unit = stages[0].gain.input_unit if stages else ""
    unit = _motion(first_unit) or _motion(overall.input_unit)
    if unit is None:
        return None
    # A sensitivity alone describes only broadband sensors and accelerometers, which are flat.
    analogue = tuple(
        s.filter for s in stages if s.filter and not getattr(s.filter, "interval_s", 0)
    )
    if not (analogue or unit.derivative == 2 or channel.startswith(_BROADBAND)):
        return None
    try:
        response = _combine(overall, stages, unit)
        flat_to = _flat_to_another_motion(channel, analogue, unit.derivative)
    except (ZeroDivisionError, OverflowError):  # as from a gain stated where a filter passes none
        return None
    if not 0 < abs(response.gain) < math.inf:
        return None
    if _ends_in_volts(overall, stages) and not abs(overall.value) > _MOST_VOLTS:
        fault = "the response ends in volts, so the recorder's gain seems to be missing"
        return replace(response, contradiction=fault, doubtful=True)
    if flat_to is not None and not response.contradiction:
        fault = (
            f"given per {first_unit or overall.input_unit}, the response is flat to "
            f"{_MOTIONS[flat_to]}, which does not suit the channel's code; it is used as it stands"
        )
        return replace(response, contradiction=fault)
    return response


def _ends_in_volts(overall: Sensitivity, stages: Sequence[Stage]) -> bool:
    last_unit = next((s.gain.output_unit for s in reversed(stages) if s.gain.output_unit), "")
    return (last_unit or overall.output_unit).upper() in ("V", "VOLT", "VOLTS")


def _flat_to_another_motion(
    channel: str, analogue: tuple[Filter, ...], derivative: int
) -> int | None:
    """The derivative to which a sensor is flat, if it is not flat to what its code stands for.

    That suggests a wrong unit, or a zero too many or too few. A measured curve is believed, and
    long-period channels may be so by design.
    """
    if len(channel) != 3 or channel[1] not in _FLAT_TO or channel[0] in "LVU":
        return None
    if any(isinstance(each, ResponseList) for each in analogue):
        return None
    sizes = [math.prod(_size(each, hz) for each in analogue) for hz in _OCTAVES_HZ]
    slopes = [math.log2(b / a) + derivative for a, b in pairwise(sizes) if a > 0 and b > 0]
    flat_octaves = [sum(abs(slope - d) < 0.25 for slope in slopes) for d in range(3)]
    if flat_octaves[_FLAT_TO[channel[1]]] < 2 and max(flat_octaves) >= 4:
        return flat_octaves.index(max(flat_octaves))
    return None


class _Unit(NamedTuple):
    derivative: int
    per_metre: float


def _motion(unit: str) -> _Unit | None:
    found = _MOTION.fullmatch(re.sub(r"[ ()]", "", unit.upper()))
    return _Unit(bool(found[2]) + bool(found[3]), _PER_METRE[found[1]]) if found else None


def _combine(overall: Sensitivity, stages: Sequence[Stage], unit: _Unit) -> Response:
    """The stages decide, and the overall sensitivity checks them or fills in for a missing gain."""
    hz = overall.frequency_hz
    if math.isnan(hz):
        hz = next((s.gain.frequency_hz for s in stages if s.gain.frequency_hz > 0), 1.0)
    shared = [_shared(stage.filter) for stage in stages if stage.filter]
    filters = tuple(each for each, _ in shared)
    digest = "".join(each for _, each in shared)
    shape = math.prod(_size(each, hz) for each in filters)

    def response(gain: float, contradiction: str = "", doubtful: bool = False) -> Response:
        return Response(gain, unit.derivative, filters, digest, contradiction, doubtful)

    overall_unit = _motion(overall.input_unit) or unit
    stated = abs(overall.value) * overall_unit.per_metre
    stated *= (2 * math.pi * hz) ** (overall_unit.derivative - unit.derivative)
    if not stages or not all(abs(stage.gain.value) > 0 for stage in stages):
        return response(stated / shape)

    gain = unit.per_metre * math.prod(_factor(stage, hz) for stage in stages)
    if not stated > 0 or not shape:
        return response(gain)
    ratio = _ratio(abs(gain) * shape, stated)
    if ratio > DOUBTFUL and overall.value != 1:  # a 1 is a placeholder, and checks nothing
        normalized = unit.per_metre * math.prod(map(_normalized_factor, stages))
        if _ratio(abs(normalized) * shape, stated) <= AGREEMENT:
            fault = f"a stage's normalization is off by a factor of {ratio:.3g}; it was recomputed"
            return response(normalized, fault, doubtful=True)
        if _ends_in_volts(overall, stages) and abs(overall.value) > _MOST_VOLTS:
            fault = "the stages end in volts; the sensitivity gives the recorder's gain"
            return response(stated / shape, fault)
    units = stages[0].gain.input_unit, overall.input_unit
    if ratio > AGREEMENT or (all(units) and not all(map(_motion, units))):
        fault = (
            f"the stages give {abs(gain) * shape / unit.per_metre:.4g} per {units[0] or units[1]} "
            f"at {hz:g} Hz, but the sensitivity is {overall.value:.4g} per {units[1] or units[0]}"
        )
        return response(gain, fault, ratio > DOUBTFUL)
    if (overall.value < 0) != (math.prod(stage.gain.value for stage in stages) < 0):
        return response(gain, "the sensitivity and the stages differ in sign; taken as reversed")
    return response(gain)


def _factor(stage: Stage, sensitivity_hz: float) -> float:
    """evalresp normalizes a stage anew unless it is a list or is stated at `sensitivity_hz`."""
    frequencies_hz = stage.gain.frequency_hz, stage.normalization_hz
    agree = all(hz == sensitivity_hz or math.isnan(hz) for hz in frequencies_hz)
    if (agree and stage.normalization) or isinstance(stage.filter, ResponseList):
        return stage.gain.value * stage.normalization
    return _normalized_factor(stage)


def _normalized_factor(stage: Stage) -> float:
    """What the filter must be multiplied by to have the stage's gain at the gain's frequency."""
    size = _size(stage.filter, stage.gain.frequency_hz) if stage.filter else 1.0
    return stage.gain.value / size if size > 0 else stage.gain.value * stage.normalization


def _ratio(a: float, b: float) -> float:
    return max(a / b, b / a)


@lru_cache(maxsize=4096)
def _size(stage_filter: Filter, hz: float) -> float:
    return float(abs(stage_filter(hz)))


@lru_cache(maxsize=4096)
def _shared(stage_filter: Filter) -> tuple[Filter, str]:
    """One object for all channels with this filter, so that it is pickled once, and its digest."""
    return stage_filter, hashlib.sha256(repr(stage_filter).encode()).hexdigest()[:12]
