"""Travel times in a global model, from TauP (Crotwell, Owens and Ritsema, 1999).

Asking TauP for one arrival takes tens of milliseconds. Here each phase's rays are traced once
for each of a few depths, and everything else is interpolated.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasemill.core.record import Floats

KM_PER_DEGREE = 111.195
DEEPEST_KM = 800.0
DEGREES = np.linspace(0, 180, 3601)

# Closer in the crust, and on the discontinuities that iasp91 and ak135 share.
DEPTHS_KM = np.unique(np.r_[0:35:5, 35:DEEPEST_KM:25, 210, 410, 660, DEEPEST_KM])

# From here on the diffracted P is too weak to pick, and the first usable P crosses the core.
CORE_DEG = 114.0

# TauP's names for the branches of each phase. The earliest counts.
BRANCHES = {
    "P": ("p", "P", "Pn"),
    "Pdiff": ("Pdiff",),
    "PKP": ("PKIKP",),
    "S": ("s", "S", "Sn"),
    "SKS": ("SKS", "SKIKS"),
}
FIRST = {"P": ("P", "Pdiff"), "S": ("S", "SKS")}

SURFACE_KM_S = {"P": 5.8, "S": 3.4}

# TauP keeps a cache of its own, which threads must not change at once.
_TAUP = threading.Lock()


@lru_cache
def _model(name: str) -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel(name).model


@lru_cache(maxsize=512)
def phase_curve(branches: tuple[str, ...], depth_km: float, model: str = "iasp91") -> Floats:
    """The earliest time of any of the branches at each of DEGREES; NaN where none arrives."""
    from obspy.taup.seismic_phase import SeismicPhase

    with _TAUP:
        phases = [SeismicPhase(name, _model(model).depth_correct(depth_km)) for name in branches]
    curve = np.full(DEGREES.size, np.nan)
    for phase in phases:
        rays = np.array([phase.dist, phase.time, phase.ray_param]).T
        for k in range(len(rays) - 1):
            _add_segment(curve, rays[k], rays[k + 1])
    return curve


def _add_segment(curve: Floats, ray: Floats, next_ray: Floats) -> None:
    """Join two rays by the cubic that has their times and, as slopes, their ray parameters."""
    (x0, t0, p0), (x1, t1, p1) = ray, next_ray
    if x0 == x1:
        return
    low, high = np.degrees(sorted((x0, x1)))
    span = slice(*np.searchsorted(DEGREES, (low - 1e-6, high + 1e-6)))
    u = (np.radians(DEGREES[span]) - x0) / (x1 - x0)
    bend = (1 - u) * (p0 * (x1 - x0) - (t1 - t0)) - u * (p1 * (x1 - x0) - (t1 - t0))
    curve[span] = np.fmin(curve[span], t0 + u * (t1 - t0) + u * (1 - u) * bend)


@dataclass(frozen=True)
class TauPTimes:
    """The first P and S that can be picked: P, Pdiff, then PKP; and S, then SKS."""

    model: str = "iasp91"

    def time(
        self, phase: str, distance_km: ArrayLike, depth_km: ArrayLike, elevation_m: ArrayLike = 0.0
    ) -> Floats:
        degrees, depth = np.broadcast_arrays(np.divide(distance_km, KM_PER_DEGREE), depth_km)
        branches = tuple(branch for name in FIRST[phase] for branch in BRANCHES[name])
        time_s = self._interpolate(branches, degrees, depth)
        if phase == "P" and (far := degrees >= CORE_DEG).any():
            time_s[far] = self._interpolate(BRANCHES["PKP"], degrees[far], depth[far])
        # Teleseismic rays arrive steeply, so height adds about its vertical travel time.
        return time_s + np.divide(elevation_m, 1000 * SURFACE_KM_S[phase])

    def name(self, phase: str, distance_km: float, depth_km: float) -> str:
        """The phase whose time `time` gives."""
        degrees, depth = np.array(distance_km / KM_PER_DEGREE), np.array(depth_km)
        if phase == "P" and degrees >= CORE_DEG:
            return "PKP"
        times_s = [self._interpolate(BRANCHES[name], degrees, depth) for name in FIRST[phase]]
        if np.isnan(times_s).all():
            return phase
        return FIRST[phase][int(np.nanargmin(times_s))]

    def _interpolate(self, branches: tuple[str, ...], degrees: Floats, depth_km: Floats) -> Floats:
        level = np.interp(depth_km, DEPTHS_KM, np.arange(DEPTHS_KM.size))
        time_s = np.where(np.isnan(level), np.nan, 0.0)
        known = level[np.isfinite(level)]
        for node in np.union1d(np.floor(known), np.ceil(known)).astype(int):
            curve = phase_curve(branches, float(DEPTHS_KM[node]), self.model)
            weight = 1 - np.abs(level - node)
            time_s += np.where(weight > 0, weight * np.interp(degrees, DEGREES, curve), 0.0)
        return time_s
