"""The shape and direction of particle motion, from the three-component covariance."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.dsp.moments import TINY, centred_mean


def moving_covariance(x: Floats, length: int) -> Floats:
    """The (samples, 3, 3) covariance in a window centred on each sample."""
    means = [centred_mean(row, length) for row in x]
    covariance = np.empty((x.shape[1], 3, 3))
    for i in range(3):
        for j in range(i + 1):
            product = centred_mean(x[i] * x[j], length) - means[i] * means[j]
            covariance[:, i, j] = covariance[:, j, i] = product
    return covariance


def principal_axes(covariance: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues, largest first, and the matching axes as columns."""
    values, axes = np.linalg.eigh(covariance)
    return np.maximum(values[..., ::-1], 0.0), axes[..., ::-1]


def rectilinearity(values: Floats) -> Floats:
    """1 for motion along a line, 0 for motion that fills a sphere (Samson, 1977)."""
    l1, l2, l3 = np.moveaxis(values, -1, 0)
    return ((l1 - l2) ** 2 + (l1 - l3) ** 2 + (l2 - l3) ** 2) / (2 * (l1 + l2 + l3) ** 2 + TINY**2)


def angle_from(cosine: Floats) -> Floats:
    """The angle between two axes, as a share of a right angle."""
    return np.arccos(np.minimum(np.abs(cosine), 1.0)) / (np.pi / 2)


def ray_frame(p_wave: Floats, back_azimuth_deg: float | None = None) -> Floats:
    """The matrix that turns (Z, N, E) into (L, Q, T), with L along the motion of a P wave.

    A back azimuth, if given, fixes the vertical plane, and the P wave only the incidence.
    """
    covariance = np.cov(p_wave, bias=True)
    if back_azimuth_deg is not None:
        angle = np.radians(back_azimuth_deg)
        normal = np.array([0.0, -np.sin(angle), np.cos(angle)])
        into_plane = np.eye(3) - np.outer(normal, normal)
        covariance = into_plane @ covariance @ into_plane
    along = principal_axes(covariance)[1][:, 0]
    if back_azimuth_deg is None:
        angle = np.arctan2(along[2], along[1])
    transverse = np.array([0.0, -np.sin(angle), np.cos(angle)])
    return np.array([along, np.cross(transverse, along), transverse])
