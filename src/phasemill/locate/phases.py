"""Crustal phase names from the layered model, after the IASPEI list (Storchak and others, 2003).

Pg and Sg stay in the crust. Pn and Sn run beneath the Moho, or rise from a source just below it.
A picker that misses a weak first arrival takes a later one, seconds late (Küperkoch, Meier and
Diehl, 2011, section 16.5.2), so a pick that suits a later branch better is flagged.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phasemill.locate.teleseismic import TauPTimes
from phasemill.locate.traveltime import Times, TravelTimes

MANTLE_VP_KM_S = 7.6
UPPERMOST_MANTLE_KM = 120.0

# Within this distance the first arrival is crustal under any continental Moho.
CRUSTAL_REACH_KM = 100.0
THICKEST_CRUST_KM = 70.0


class PhaseName(NamedTuple):
    name: str
    later_phase: bool = False
    """Whether the pick may be a later arrival than the first of its kind."""


def name_phases(
    times: Times,
    phase: str,
    travel_s: float,
    tolerance_s: float,
    distance_km: float,
    depth_km: float,
    elevation_m: float = 0.0,
) -> PhaseName:
    """Name a P or S pick made `travel_s` after the origin; plain P or S if the model cannot.

    It is the first arrival unless it is over `tolerance_s` late and nearer to another branch.
    """
    if not math.isfinite(travel_s + distance_km + depth_km):
        return PhaseName(phase)
    if isinstance(times, TauPTimes):
        return PhaseName(times.name(phase, distance_km, depth_km))
    if not isinstance(times, TravelTimes):
        return PhaseName(phase)

    branches_s = times.branches(phase, distance_km, depth_km, elevation_m)
    first, nearest = int(branches_s.argmin()), int(np.abs(branches_s - travel_s).argmin())
    later = nearest != first and travel_s - branches_s[first] > tolerance_s
    branch = nearest if later else first
    bottom_km = times.top_km[branch] if branch else depth_km
    return PhaseName(phase + _suffix(times, bottom_km, distance_km), bool(later))


def _suffix(times: TravelTimes, bottom_km: float, distance_km: float) -> str:
    """By the deepest point of the ray."""
    mantle = times.top_km[times.speeds_km_s[0] >= MANTLE_VP_KM_S]
    if not mantle.size:
        return "g" if distance_km <= CRUSTAL_REACH_KM and bottom_km <= THICKEST_CRUST_KM else ""
    if bottom_km < mantle[0]:
        return "g"
    return "n" if bottom_km <= UPPERMOST_MANTLE_KM else ""
