"""Naming teleseismic phases at one station from their time differences (Tong and Kennett, 1996).

The assumption tree has three levels. Each P-type arrival and each later S-type arrival may be
the key pair. Their separation admits some identities, by Table 16.5 of Küperkoch, Meier and
Diehl (2011). Each identity fixes a distance, at which the other arrivals are either predicted or
not. A branch ends at a contradiction; those that survive are ranked by how much they explain.

Departure: amplitude, frequency and angles do not enter, only times and the P or S type.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from phasemill.core.errors import InputError
from phasemill.core.record import Floats
from phasemill.locate.teleseismic import BRANCHES, DEEPEST_KM, DEGREES, phase_curve


class Pair(NamedTuple):
    first: str
    second: str
    minutes: tuple[float, float]
    degrees: tuple[float, float]


PAIRS = (
    Pair("P", "S", (2.18, 10.43), (12, 85)),
    Pair("P", "SKS", (9.37, 10.65), (82, 99)),
    Pair("Pdiff", "SKS", (9.39, 10.69), (100, 129)),
    Pair("PP", "SKS", (3.96, 7.22), (82, 129)),
    Pair("PP", "PS", (9.20, 10.14), (104, 125)),
    Pair("PKP", "SKS", (5.84, 7.21), (114, 143)),
    Pair("PKP", "SKKS", (7.97, 12.66), (126, 180)),
    Pair("PKP", "SS", (20.05, 27.66), (136, 180)),
    Pair("PKIKP", "PKS", (3.35, 3.60), (126, 141)),
)

# The phases that may explain an arrival, by the type of their last leg.
PHASES = {
    "P": ("P", "Pdiff", "PKP", "PP", "PcP", "pP", "sP", "SKP"),
    "S": ("S", "SKS", "SKKS", "PS", "SS", "ScS", "PKS", "sS"),
}


class Interpretation(NamedTuple):
    """One way to read the arrivals."""

    names: tuple[str, ...]
    """A phase for each arrival, in the order given; "" for one that is not explained."""
    distance_deg: float
    origin_time_s: float
    """On the clock of the arrival times."""
    rms_s: float
    """The misfit of the named arrivals."""


def pairs_for(difference_s: float) -> list[Pair]:
    """The identities that the table allows for a P-type and an S-type arrival this far apart."""
    return [pair for pair in PAIRS if pair.minutes[0] <= difference_s / 60 <= pair.minutes[1]]


def identify_phases(
    times_s: Sequence[float], types: Sequence[str], depth_km: float = 33.0, tolerance_s: float = 6.0
) -> list[Interpretation]:
    """Every reading of a station's arrivals that survives, the best first.

    `types` holds "P" or "S" for each time. Two arrivals alone are often ambiguous.
    """
    if len(times_s) != len(types) or not set(types) <= {"P", "S"}:
        raise InputError('each arrival time needs one type, "P" or "S"')
    if not 0 <= depth_km <= DEEPEST_KM:
        raise InputError(f"depth_km must be from 0 to {DEEPEST_KM:g}, not {depth_km:g}")
    found = []
    for i, j in product(range(len(types)), repeat=2):
        if (types[i], types[j]) != ("P", "S"):
            continue
        difference_s = times_s[j] - times_s[i]
        for pair in pairs_for(difference_s):
            for degrees in _distances(pair, difference_s, depth_km):
                origin_s = times_s[i] - _time(pair.first, degrees, depth_km)
                travel_s = [time_s - origin_s for time_s in times_s]
                key = {i: pair.first, j: pair.second}
                names, rms_s = _explain(travel_s, types, key, degrees, depth_km, tolerance_s)
                found.append(Interpretation(names, degrees, origin_s, rms_s))
    # Several key pairs lead to the same reading; its best fit stands for them all.
    best: list[Interpretation] = []
    for reading in sorted(found, key=lambda each: (each.names.count(""), round(each.rms_s, 3))):
        if not any(
            other.names == reading.names and abs(other.distance_deg - reading.distance_deg) < 1
            for other in best
        ):
            best.append(reading)
    return best


def _curve(name: str, depth_km: float) -> Floats:
    # The table's PKS begins at 126 degrees, where only its branch through the inner core exists.
    branches = ("PKS", "PKIKS") if name == "PKS" else BRANCHES.get(name, (name,))
    return phase_curve(branches, depth_km)


def _time(name: str, degrees: float, depth_km: float) -> float:
    return float(np.interp(degrees, DEGREES, _curve(name, depth_km)))


def _distances(pair: Pair, difference_s: float, depth_km: float) -> Iterator[float]:
    """Where within its range the pair is that far apart."""
    misfit = _curve(pair.second, depth_km) - _curve(pair.first, depth_km) - difference_s
    for k in np.flatnonzero((misfit[:-1] * misfit[1:] <= 0) & (misfit[:-1] != misfit[1:])):
        share = misfit[k] / (misfit[k] - misfit[k + 1])
        degrees = float(DEGREES[k] + share * (DEGREES[k + 1] - DEGREES[k]))
        if pair.degrees[0] <= degrees <= pair.degrees[1]:
            yield degrees


def _explain(
    travel_s: Sequence[float],
    types: Sequence[str],
    key: dict[int, str],
    degrees: float,
    depth_km: float,
    tolerance_s: float,
) -> tuple[tuple[str, ...], float]:
    """Name the arrivals beside the key pair, the closest match first and each phase once."""
    matches = [
        (misfit, index, name)
        for index, kind in enumerate(types)
        for name in PHASES[kind]
        if (misfit := abs(travel_s[index] - _time(name, degrees, depth_km))) <= tolerance_s
    ]
    # PKIKP is the branch of PKP that arrives first.
    names, squares = {index: name.replace("PKIKP", "PKP") for index, name in key.items()}, 0.0
    for misfit, index, name in sorted(matches):
        if index not in names and name not in names.values():
            names[index] = name
            squares += misfit**2
    return tuple(names.get(k, "") for k in range(len(types))), math.sqrt(squares / len(names))
