"""A stretch of ground motion at one sensor."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Site(NamedTuple):
    """A station. It has one vote in detection, however many sensors it holds."""

    network: str
    station: str

    def __str__(self) -> str:
        return f"{self.network}.{self.station}"


@dataclass(frozen=True)
class Record:
    """Three rows on one time axis: the vertical (up is positive), then two horizontals.

    Gaps are NaN. A component that the sensor lacks is a row of NaN with an empty channel code.
    """

    data: Floats
    rate_hz: float
    start: float = 0.0
    """Time of the first sample, in seconds since 1970."""
    channels: tuple[str, str, str] = ("Z", "N", "E")
    location: str = ""
    oriented: bool = True
    """Whether the horizontals are known to point north and east."""
    clipped: NDArray[np.bool_] | None = None
    """The samples at which any component is clipped; None if there are none."""

    @property
    def size(self) -> int:
        return int(self.data.shape[1])

    @property
    def duration_s(self) -> float:
        return self.size / self.rate_hz

    @property
    def rows(self) -> list[int]:
        """The rows that the sensor has."""
        return [row for row, channel in enumerate(self.channels) if channel]

    def index(self, offset_s: float) -> int:
        """The sample nearest to an offset from the start, kept within 0..size."""
        return min(max(round(offset_s * self.rate_hz), 0), self.size)

    def cut(self, start_s: float, end_s: float) -> Record:
        """The part between two offsets from the start."""
        first, last = self.index(start_s), self.index(end_s)
        return replace(
            self,
            data=self.data[:, first:last],
            start=self.start + first / self.rate_hz,
            clipped=None if self.clipped is None else self.clipped[first:last],
        )
