"""The velocity models among which an inversion chooses, and what is believed of them beforehand.

All parameters are natural logarithms, so 0.1 is about 10%.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phasemill.core.record import Floats
from phasemill.core.velocity import DEFAULT_MODEL, VelocityModel

VP_KM_S = (0.5, 9.0)
VP_VS = (1.35, 3.5)
"""The bounds of a fitted model."""

_COMPACTING_LAYERS = 8
_CRUST = np.log([DEFAULT_MODEL.vp_km_s[0], DEFAULT_MODEL.vp_km_s[0] / DEFAULT_MODEL.vs_km_s[0]])


@dataclass(frozen=True)
class Family:
    build: Callable[[Floats], VelocityModel]
    first: Floats
    """The parameters to start from."""
    rows: Floats
    targets: Floats
    """The prior: each of `rows @ parameters - targets` has unit variance."""
    low: Floats
    high: Floats


def rescaled(model: VelocityModel, sigma: float, nodes_km: tuple[float, ...] = (0.0,)) -> Family:
    """A model times factors on Vp and on Vp/Vs, which run straight between nodes in depth."""
    vp, vs, count = np.array(model.vp_km_s), np.array(model.vs_km_s), len(nodes_km)

    def build(parameters: Floats) -> VelocityModel:
        on_vp, on_ratio = (
            np.exp(np.interp(model.top_km, nodes_km, part)) for part in parameters.reshape(2, -1)
        )
        new_vp = _no_new_inversion(vp * on_vp, vp)
        new_vs = _no_new_inversion(vs * on_vp / on_ratio, vs)
        new_vs = np.minimum(new_vs, new_vp / np.minimum(VP_VS[0], vp / vs))
        return VelocityModel(model.top_km, tuple(new_vp.tolist()), tuple(new_vs.tolist()))

    # The nodes share most of their departure from the model.
    shared = np.ones((count, count))
    covariance = np.kron(np.diag([sigma, sigma / 2]) ** 2, 0.8 * shared + 0.2 * np.eye(count))
    rows, zeros = np.linalg.inv(np.linalg.cholesky(covariance)).astype(float), np.zeros(2 * count)
    high = np.repeat([np.log(14.9 / vp.max()), 0.7], count)
    return Family(build, zeros, rows, zeros, np.repeat([-1.5, -0.7], count), np.maximum(high, 0))


def _no_new_inversion(speeds: Floats, before: Floats) -> Floats:
    """Speeds fall with depth no more than they did before."""
    falls = np.cumprod(np.minimum(before / np.r_[before[0], before[:-1]], 1.0))
    return np.maximum.accumulate(speeds / falls) * falls


def layered(tops_km: Floats, floor_km: float, like: VelocityModel) -> Family:
    """Free layers down to `floor_km`, over iasp91. Speeds never fall with depth.

    The parameters are Vp at the top and its steps, each layer's Vp/Vs, and a stretch of all
    depths. The first ones are taken from `like`.
    """
    free, usual = len(tops_km), DEFAULT_MODEL
    below_km = np.unique(np.maximum(usual.top_km[1:], floor_km))
    if floor_km < usual.top_km[1]:
        below_km = np.r_[floor_km, below_km]
    below_km = below_km if floor_km < usual.top_km[-1] else below_km[:0]
    all_km = np.r_[tops_km, below_km]
    count = len(all_km)

    def build(parameters: Floats) -> VelocityModel:
        vp = np.minimum(np.exp(np.cumsum(parameters[:count])), VP_KM_S[1])
        vs = np.minimum(np.maximum.accumulate(vp / np.exp(parameters[count:-1])), vp / VP_VS[0])
        depths_km = all_km[0] + (all_km - all_km[0]) * np.exp(parameters[-1])
        lines = list(zip(depths_km.tolist(), vp.tolist(), vs.tolist(), strict=True))
        if not len(below_km):
            _, mantle_vp, mantle_vs = usual.lines()[-1]
            depth_km = max(floor_km, lines[-1][0] + 1)
            lines.append((depth_km, max(mantle_vp, lines[-1][1]), max(mantle_vs, lines[-1][2])))
        return VelocityModel(*zip(*lines, strict=True))

    unit = np.eye(2 * count + 1)
    steps, ratios, speeds = unit[1:free], unit[count:-1], np.cumsum(unit[:count], axis=0)
    usual_vp, usual_ratio = _sampled(usual, below_km)
    beliefs = [  # combinations of parameters, their likeliest values and their standard errors
        (speeds[:free].mean(axis=0), _CRUST[0], 0.25),
        (ratios[:free].mean(axis=0), _CRUST[1], 0.08),
        (np.diff(ratios[:free], axis=0), 0.0, 0.06 / np.sqrt(max(free - 1, 1))),
        (steps, 0.15 / free, 0.3 / free),
        (speeds[free:], usual_vp, 0.05),
        (ratios[free:], usual_ratio, 0.03),
        (unit[-1], 0.0, 0.2),
    ]
    rows = np.vstack([np.atleast_2d(row) / sigma for row, _, sigma in beliefs])
    targets = np.hstack(
        [np.full(len(np.atleast_2d(row)), value / sigma) for row, value, sigma in beliefs]
    )

    vp, ratio = _sampled(like, (tops_km + np.r_[tops_km[1:], tops_km[-1]]) / 2 + 1e-6)
    first = np.r_[np.diff(np.r_[vp, usual_vp], prepend=0.0), ratio, usual_ratio, 0.0]
    low = np.r_[np.log(VP_KM_S[0]), np.zeros(count - 1), np.full(count, np.log(VP_VS[0])), -0.6]
    high = np.r_[np.log(VP_KM_S[1]), np.full(count - 1, 3.0), np.full(count, np.log(VP_VS[1])), 0.6]
    return Family(build, np.clip(first, low, high), rows, targets, low, high)


def compacting(surface_km: float, first_slower: float) -> Family:
    """Loose ground that stiffens into ordinary crust, exponentially with depth, over iasp91.

    The parameters are the crust's Vp and Vp/Vs, how much lower and higher they are at the surface,
    and the depth over which these differences fall by a factor of e.
    """
    left = np.linspace(1, 0, _COMPACTING_LAYERS + 1)  # the share of the difference at each top
    depths = -np.log(np.maximum(left, left[-2] / 3))
    middles = np.r_[(left[:-1] + left[1:]) / 2, 0.0]

    def build(parameters: Floats) -> VelocityModel:
        crust_vp, crust_ratio, slower, looser, scale_km = np.exp(parameters)
        vp = crust_vp * (1 - middles * (1 - 1 / slower))
        vs = vp / (crust_ratio * looser ** (middles**2))
        lines = list(zip((surface_km + scale_km * depths).tolist(), vp, vs, strict=True))
        for top_km, deep_vp, deep_vs in DEFAULT_MODEL.lines()[1:]:
            last_km, last_vp, last_vs = lines[-1]
            lines.append((max(top_km, last_km + 1), max(deep_vp, last_vp), max(deep_vs, last_vs)))
        return VelocityModel(*zip(*lines, strict=True))

    likeliest = np.array([np.log(6.0), _CRUST[1], 0.4, 0.1, np.log(2.0)])
    sigmas = np.array([0.06, 0.04, 0.4, 0.12, 0.8])
    low = np.array([np.log(4.0), np.log(VP_VS[0]), 0.0, 0.0, np.log(0.05)])
    high = np.array([np.log(7.5), np.log(2.2), 2.0, 0.5, np.log(8.0)])
    first = likeliest.copy()
    first[2] = first_slower
    return Family(build, first, np.diag(1 / sigmas), likeliest / sigmas, low, high)


def _sampled(model: VelocityModel, depths_km: Floats) -> tuple[Floats, Floats]:
    """The logarithms of Vp and of Vp/Vs."""
    layer = np.maximum(np.searchsorted(model.top_km, depths_km, "right") - 1, 0)
    vp, vs = np.log([model.vp_km_s, model.vs_km_s])[:, layer]
    return vp, vp - vs
