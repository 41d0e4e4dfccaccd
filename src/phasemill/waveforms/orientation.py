"""Turn a sensor's components to up, north and east."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phasemill.core.record import Floats, Record

Direction = tuple[float, float]
"""Azimuth from north and dip below the horizontal, in degrees."""

NOMINAL: dict[str, Direction] = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}

_LEVEL_DEG = 5.0


def orient(record: Record, directions: Sequence[Direction | None], horizontals: bool) -> Record:
    """Rotate as far as the rows' directions are known; a level pair only if `horizontals`."""
    if all(d in (None, nominal) for d, nominal in zip(directions, NOMINAL.values(), strict=True)):
        oriented = all(directions[row] for row in record.rows if row)
        return record if oriented == record.oriented else replace(record, oriented=oriented)
    steepness = [abs(direction[1]) if direction else 0.0 for direction in directions]
    order = [0, 1, 2]
    if max(steepness) > 45:
        order.insert(0, order.pop(steepness.index(max(steepness))))
    data = record.data[order]
    z, first, second = (record.channels[row] for row in order)
    axes = np.array([_unit_vector(directions[row]) for row in order])
    tilted = any(_LEVEL_DEG < steep < 90 - _LEVEL_DEG for steep in steepness)
    oriented = False
    if tilted and abs(np.linalg.det(axes)) > 0.5:
        data, oriented = np.linalg.inv(axes) @ data, True
    else:  # the vertical is kept apart, so that a gap in a horizontal does not spread to it
        if axes[0, 0] < 0:
            data[0] *= -1
        if horizontals and abs(np.linalg.det(axes[1:, 1:])) > 0.5:
            data[1:], oriented = np.linalg.inv(axes[1:, 1:]) @ data[1:], True
    return replace(record, data=data, channels=(z, first, second), oriented=oriented)


def _unit_vector(direction: Direction | None) -> Floats:
    """Up, north and east; zero if unknown."""
    if direction is None:
        return np.zeros(3)
    azimuth, dip = np.radians(direction)
    return np.array([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])
