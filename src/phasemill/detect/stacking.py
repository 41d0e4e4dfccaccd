"""What the detectors that need no triggers share: stacking traces along predicted times.

Each station gives a trace for P and one for S, with values from 0 to 1. At every node and origin
time, the traces of the node's nearest stations are averaged at their predicted arrivals. Peaks
become events, the highest first. An event then blanks its own arrivals, so that chance alignments
of them from other nodes are not counted again.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from phasemill.core.errors import InputError
from phasemill.core.record import Floats
from phasemill.detect.base import Candidate, Detector, NetworkTriggers
from phasemill.detect.grid import Grid
from phasemill.detect.settings import DetectSettings
from phasemill.detect.triggers.base import Energy
from phasemill.detect.triggers.ratios import bins
from phasemill.dsp.jit import kernel

Indices = NDArray[np.intp]
Singles = NDArray[np.float32]

# Origin times are searched a tile at a time. A tile divides a day and its halo at every rate.
TILE = 100
CHUNK = 200 * TILE


@kernel
def _stack(
    traces: Singles, tops: Singles, rows: Indices, lags: Indices, fewest: int, floor: float, n: int
) -> tuple[Singles, Indices]:
    best, where = np.zeros(n, np.float32), np.zeros(n, np.intp)
    sums = np.empty(TILE, np.float32)
    for tile in range(n // TILE):
        start = tile * TILE
        for node in range(len(rows)):
            bound, live = 0.0, 0
            for k in range(rows.shape[1]):
                top = tops[tile + lags[node, k] // TILE, rows[node, k]]
                bound += max(top, 0.0)
                live += top >= 0
            scale = np.float32(1 / max(live, fewest))
            if bound * scale < floor:
                continue
            sums[:] = 0
            for k in range(rows.shape[1]):
                trace = traces[rows[node, k], start + lags[node, k] :]
                for i in range(TILE):
                    sums[i] += trace[i]
            for i in range(TILE):
                if sums[i] * scale > best[start + i]:
                    best[start + i], where[start + i] = sums[i] * scale, node
    return best, where


def best_stack(
    traces: NDArray[np.floating], rows: Indices, lags: Indices, fewest: int, floor: float
) -> tuple[Singles, Indices]:
    """At each sample, the highest over nodes of the mean of traces[rows, sample + lags].

    The mean is over the traces that have data thereabouts, or over `fewest` if that is more.
    It is exact wherever it reaches `floor`: a node is skipped for a tile only if even the
    highest values within reach could not lift it so far.
    """
    n = traces.shape[1]
    reach = (int(lags.max()) // TILE + 2) * TILE
    best, where = np.zeros(n, np.float32), np.zeros(n, np.intp)
    for start in range(0, n, CHUNK):
        size = min(CHUNK, n - start)
        whole = -(-size // TILE) * TILE
        chunk = np.full((len(traces), whole + reach), np.nan, np.float32)
        part = traces[:, start : start + whole + reach]
        chunk[:, : part.shape[1]] = part
        tops = np.fmax.reduce(chunk.reshape(len(traces), -1, TILE), axis=2)
        tops = np.nan_to_num(np.fmax(tops[:, :-1], tops[:, 1:]), nan=-1.0).T.copy()
        found = _stack(np.nan_to_num(chunk), tops, rows, lags, fewest, floor, whole)
        best[start : start + size], where[start : start + size] = (x[:size] for x in found)
    return best, where


class StackingDetector(Detector):
    """A detector that differs from its kin only in its traces."""

    threshold: float = Field(0.35, gt=0, le=1)
    """The mean of the stations' traces must reach this to make an event."""
    stations: int = Field(8, ge=1, le=1000)
    """How many of the nearest stations are stacked at each node of the grid."""
    short_s: float = Field(0.5, gt=0, le=60)
    """The length of the short window, which should be about that of an arrival."""
    long_s: float = Field(10.0, gt=0, le=100)
    """The time over which the background is measured."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"short_s": 0.1, "long_s": 2.0},
        "regional": {"short_s": 2.0, "long_s": 40.0},
        "teleseismic": {"short_s": 5.0, "long_s": 100.0},
    }

    @abstractmethod
    def trace(self, bands: Floats, n_short: int, n_long: int) -> Floats:
        """From one component's energies by band to values from 0 to 1; NaN without data."""

    def traces(self, energy: Energy) -> Floats:
        """P from the vertical and S from the horizontals; either stands in for the other."""
        windows = bins(self.short_s, energy.rate_hz), bins(self.long_s, energy.rate_hz)
        pair = np.array([self.trace(bands.astype(float), *windows) for bands in energy.values])
        return np.where(np.isnan(pair), pair[::-1], pair)

    def find(self, network: NetworkTriggers, settings: DetectSettings) -> list[Candidate]:
        if (grid := network.grid) is None:
            raise InputError(f"detect.method {settings.method} needs station coordinates")
        rate_hz = network.energy(0).rate_hz
        # Half precision: a day of 200 stations is then 0.7 GB.
        traces = np.empty(
            (2 * len(grid.stations_km), network.energy(0).values.shape[2]), np.float16
        )
        for station in range(len(grid.stations_km)):
            traces[2 * station : 2 * station + 2] = self.traces(network.energy(station))

        near = grid.nearest(max(self.stations, settings.min_stations))
        rows = np.hstack([2 * near, 2 * near + 1])
        times_s = np.hstack([grid.times(phase, near) for phase in "PS"])
        lags = np.rint(np.maximum(times_s, 0) * rate_hz).astype(np.intp)
        best, where = best_stack(traces, rows, lags, 2 * settings.min_stations, self.threshold)

        n_short, found = bins(self.short_s, rate_hz), []
        for at in _peaks(best, self.threshold, n_short):
            node = int(where[at])
            samples = np.minimum(at + lags[node], traces.shape[1] - 1)
            left = traces[rows[node], samples].astype(float)
            seen = (left >= self.threshold).reshape(2, -1).any(axis=0).sum()
            if seen >= settings.min_stations and np.nanmean(left) >= self.threshold:
                found.append(Candidate(at / rate_hz, grid.cell(node), float(best[at])))
                _blank(traces, grid, node, at, rate_hz, n_short)
        return sorted(found)


def _peaks(values: Singles, threshold: float, reach: int) -> list[int]:
    """The samples over the threshold with none higher within reach, the highest first."""
    high = np.flatnonzero(values >= threshold).tolist()
    peaks = [i for i in high if values[i] == values[max(i - reach, 0) : i + reach + 1].max()]
    return sorted(peaks, key=lambda i: -values[i])


def _blank(
    traces: NDArray[np.float16], grid: Grid, node: int, at: int, rate_hz: float, n_short: int
) -> None:
    """Zero every station's traces from just before an event's P to the early coda of its S."""
    p, s = (at + grid.times_from(phase, node) * rate_hz for phase in "PS")
    firsts, lasts = np.maximum(p - 2 * n_short, 0), s + 4 * n_short + 0.25 * (s - at)
    for station, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        traces[2 * station : 2 * station + 2, int(first) : int(last) + 1] *= 0
