"""The true sampling rate, from headers that hold it or its interval to too few digits.

128 Hz is an interval of 7812.5 µs. Read as 7812 µs, it puts the end of a day 5.5 s early.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

_WHOLE_MICROSECONDS = ("Q", "SEGY", "SU", "SEG2", "PDAS")
_SINGLE_PRECISION = ("SAC", "AH", "CYBERSHAKE")
_SEVEN_DIGITS = ("SACXY", "SH_ASC", *_WHOLE_MICROSECONDS)


def true_rate_hz(stats: Any) -> float:
    """For an ObsPy trace's `stats`. ObsPy's own value stands wherever it is as good."""
    form, rate_hz, interval_s = stats.get("_format"), float(stats.sampling_rate), stats.delta
    if form in ("SAC", "SACXY"):
        stated_s = float(stats.get("sac", {}).get("delta", math.nan))
        if not abs(stated_s - interval_s) < 0.51e-6:  # the trace was resampled after reading
            return rate_hz
        interval_s = stated_s
    microseconds = round(interval_s * 1e6)
    if form in _WHOLE_MICROSECONDS and abs(interval_s - microseconds / 1e6) < 1e-12:
        found = _from_microseconds(microseconds)
    elif form in _SINGLE_PRECISION:
        found = _simplest(interval_s, float(np.spacing(np.float32(interval_s))))
        # A SAC file that ObsPy has read and written again holds the rounded interval itself.
        was_rounded = form == "SAC" and np.float32(microseconds / 1e6) == np.float32(interval_s)
        if was_rounded and _is_usual(whole_hz := _from_microseconds(microseconds)):
            found = whole_hz
    elif form in _SEVEN_DIGITS:
        found = _simplest(interval_s, 10 ** (math.floor(math.log10(interval_s)) - 6))
    elif form == "SEISAN" and rate_hz == round(rate_hz, 2) != round(rate_hz):
        whole_ms_hz = 1000 / max(round(1000 / rate_hz), 1)  # 33.33 Hz stands for 30 ms
        found = whole_ms_hz if abs(whole_ms_hz - rate_hz) < 0.0051 else rate_hz
    else:
        return rate_hz
    return rate_hz if math.isclose(found, rate_hz, rel_tol=1e-12) else found


def _simplest(interval_s: float, step_s: float) -> float:
    """The plainest rate whose interval would be stored as this one, to the nearest `step_s`."""
    rate_hz = 1 / interval_s
    # Some programs round the wrong way, so the usual rates may be a whole step off.
    for usual_hz in (float(round(rate_hz)), 1 / max(round(interval_s, 6), 1e-6)):
        if usual_hz and abs(1 / usual_hz - interval_s) < step_s:
            return usual_hz
    rounded_hz = (round(rate_hz, decimals) for decimals in range(1, 6))
    return next((hz for hz in rounded_hz if hz and abs(1 / hz - interval_s) <= step_s / 2), rate_hz)


def _is_usual(rate_hz: float) -> bool:
    """A digitizer divides its clock by twos, threes and fives."""
    return rate_hz == int(rate_hz) and 30**16 % int(rate_hz) == 0


def _from_microseconds(microseconds: int) -> float:
    """The whole rate whose interval was rounded or cut to this, unless it is round as it stands."""
    stated_hz = 1e6 / max(microseconds, 1)
    if microseconds % 50 == 0 or stated_hz.is_integer():
        return stated_hz
    lowest, highest = math.floor(1e6 / (microseconds + 1)) + 1, 1e6 / (microseconds - 0.5)
    rates = range(lowest, math.floor(highest) + 1)
    likely = list(filter(_is_usual, rates)) if len(rates) > 1 else rates
    return float(min(likely, key=lambda hz: len(str(hz).rstrip("0")), default=stated_hz))
