"""The Response element of StationXML."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

from phasemill.core.response import Coefficients, Filter, PolesZeros, ResponseList
from phasemill.stations.epochs import known
from phasemill.stations.responses import Sensitivity, Stage
from phasemill.textio.markup import number_at, text_at


def read_sensitivity(channel: Element) -> Sensitivity:
    overall = channel.find("Response/InstrumentSensitivity")
    if overall is None:
        return Sensitivity()
    return Sensitivity(
        number_at(overall, "Value"),
        number_at(overall, "Frequency"),
        text_at(overall, "InputUnits/Name"),
        text_at(overall, "OutputUnits/Name"),
    )


def read_stages(channel: Element) -> list[Stage] | None:
    """None if a stage is not linear or lacks a number, so that the response is unknown."""
    stages, rate_hz = [], math.nan
    for stage in channel.iterfind("Response/Stage"):
        try:
            # A stage that states no rate runs at the one that the stage before it puts out.
            rate_hz = known(number_at(stage, "Decimation/InputSampleRate"), rate_hz)
            stages.append(_stage(stage, 1 / rate_hz if rate_hz > 0 else 0.0))
            rate_hz /= known(number_at(stage, "Decimation/Factor"), 1.0) or 1.0
        except ValueError:
            return None
    return stages


def _stage(stage: Element, interval_s: float) -> Stage:
    gain = Sensitivity(
        number_at(stage, "StageGain/Value"),
        number_at(stage, "StageGain/Frequency"),
        text_at(stage, "*/InputUnits/Name"),
        text_at(stage, "*/OutputUnits/Name"),
    )
    correction_s = known(number_at(stage, "Decimation/Correction"), 0.0)
    for element in stage:
        match element.tag:
            case "PolesZeros":
                return _poles_zeros(gain, element, interval_s)
            case "Coefficients":
                return _coefficients(gain, element, interval_s, correction_s)
            case "FIR":
                half = _numbers(element, "NumeratorCoefficient")
                mirrored = {"EVEN": half[::-1], "ODD": half[-2::-1]}
                taps = half + mirrored.get(text_at(element, "Symmetry").upper(), ())
                return _fir(gain, taps, interval_s, correction_s)
            case "ResponseList":
                return _response_list(gain, element)
            case "Polynomial":  # it gives the input as a function of the output
                _, slope = _numbers(element, "Coefficient")
                return Stage(gain._replace(value=known(gain.value, 1.0) / (slope or math.nan)))
    return Stage(gain)


def _radians_per_unit(kind: str) -> float:
    """0 for a digital filter."""
    return 0.0 if "DIGITAL" in kind.upper() else 2 * math.pi if "HERTZ" in kind.upper() else 1.0


def _poles_zeros(gain: Sensitivity, element: Element, interval_s: float) -> Stage:
    scale = _radians_per_unit(text_at(element, "PzTransferFunctionType"))
    if not (scale or interval_s):
        return Stage(gain)
    zeros, poles = (
        tuple((scale or 1) * _root(root) for root in element.iterfind(tag))
        for tag in ("Zero", "Pole")
    )
    return Stage(
        gain,
        PolesZeros(zeros, poles, 0.0 if scale else interval_s),
        known(number_at(element, "NormalizationFactor"), 0.0)
        * (scale or 1) ** (len(poles) - len(zeros)),
        number_at(element, "NormalizationFrequency"),
    )


def _root(element: Element) -> complex:
    (real,), (imaginary,) = _numbers(element, "Real"), _numbers(element, "Imaginary")
    return complex(real, imaginary)


def _coefficients(
    gain: Sensitivity, element: Element, interval_s: float, correction_s: float
) -> Stage:
    numerator, denominator = _numbers(element, "Numerator"), _numbers(element, "Denominator")
    scale = _radians_per_unit(text_at(element, "CfTransferFunctionType") or "DIGITAL")
    found: Filter | None = None
    if not denominator and (not scale or len(numerator) < 2):
        return _fir(gain, numerator, interval_s, correction_s)
    if scale:
        above, below = (
            tuple(value / scale**power for power, value in enumerate(values or (1.0,)))
            for values in (numerator, denominator)
        )
        found = Coefficients(above, below)
    elif interval_s:
        found = Coefficients(numerator or (1.0,), denominator, interval_s)
    return Stage(gain, found)


def _fir(
    gain: Sensitivity, taps: tuple[float, ...], interval_s: float, correction_s: float
) -> Stage:
    """As in evalresp, taps over 2% from a sum of 1 are scaled, and symmetric ones have no delay."""
    if len(taps) < 2 or not interval_s:
        return Stage(gain)
    advance_s = (len(taps) - 1) / 2 * interval_s if taps == taps[::-1] else correction_s
    total = abs(sum(taps))
    is_highpass = total <= 0.01 * max(map(abs, taps))
    normalization = 1.0 if is_highpass or abs(total - 1) <= 0.02 else 1 / total
    return Stage(gain, Coefficients(taps, (1.0,), interval_s, advance_s), normalization)


def _response_list(gain: Sensitivity, element: Element) -> Stage:
    points = {
        hz: (hz, amplitude, known(number_at(point, "Phase"), 0.0))
        for point in element.iterfind("ResponseListElement")
        if (hz := number_at(point, "Frequency")) > 0
        and (amplitude := number_at(point, "Amplitude")) > 0
    }
    if len(points) < 2:
        raise ValueError("a response list needs two points")
    return Stage(gain, ResponseList(*zip(*sorted(points.values()), strict=True)))


def _numbers(element: Element, tag: str) -> tuple[float, ...]:
    values = tuple(float(child.text or "") for child in element.iterfind(tag))
    if not all(map(math.isfinite, values)):
        raise ValueError(f"a {tag} is not finite")
    return values
