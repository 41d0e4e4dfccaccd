"""The Zarr store of one day's band energies."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats, Site
from phasemill.waveforms import shards
from phasemill.waveforms.settings import PreprocessSettings

KIND, FORMAT = "phasemill energies", 1

TILE_S = 1200
"""Energies are computed and stored in tiles of this length, and only where there are data."""

Tiles = dict[int, NDArray[np.float32]]
"""By their number from the start; each is (vertical and horizontal, band, time)."""

Spans = list[tuple[float, float]]

_STORE = "energies.zarr"
_KEPT_BITS = 3  # of the mantissa: within 6% in energy, 3% in amplitude


def _shard_path(folder: Path, number: int) -> Path:
    return folder / _STORE / "energy" / f"c.{number}.0.0.0"


def describe_energies(
    folder: Path,
    start: float,
    end: float,
    settings: PreprocessSettings,
    spans: Mapping[Site, Spans],
) -> None:
    """Complete a store whose shards were written in the order of `spans`."""
    rate, n_bands = int(settings.rate_hz), len(settings.bands_hz)
    size = math.ceil((end - start) * rate)
    sizes = {"site": len(spans), "component": 2, "band": n_bands, "time": size}
    shard = 1, 2, n_bands, math.ceil((end - start) / TILE_S) * TILE_S * rate
    chunk = 1, 2, n_bands, TILE_S * rate
    shards.describe_array(folder / _STORE / "energy", sizes, shard, chunk, np.float32)
    attributes = {"start": start, "size": size, "sites": list(spans), **settings.model_dump()}
    attributes["spans"] = list(spans.values())
    shards.write_group(folder / _STORE, KIND, FORMAT, attributes)


def write_energies(folder: Path, number: int, tiles: Tiles, n_tiles: int) -> None:
    """Write one site's shard."""
    _shard_path(folder, number).parent.mkdir(parents=True, exist_ok=True)
    chunks = [shards.encode(_rounded(tiles[k])) if k in tiles else b"" for k in range(n_tiles)]
    shards.write_shard(_shard_path(folder, number), chunks)


def _rounded(energy: NDArray[np.float32]) -> NDArray[np.float32]:
    """Without the digits that are only noise, and so incompressible."""
    dropped = 23 - _KEPT_BITS
    bits = energy.view(np.uint32) + np.uint32(1 << dropped - 1)
    return (bits >> dropped << dropped).view(np.float32)


class Energies:
    """Sample i is the mean square over [start + i / rate_hz, start + (i + 1) / rate_hz)."""

    def __init__(self, folder: Path) -> None:
        """`folder` is the output of the preprocess stage."""
        attributes = shards.read_group(folder / _STORE, KIND, FORMAT)
        self.folder = folder
        self.start: float = attributes["start"]
        self.size: int = attributes["size"]
        self.rate_hz: float = attributes["rate_hz"]
        self.bands_hz: list[tuple[float, float]] = [tuple(b) for b in attributes["bands_hz"]]
        self.sites = [Site(*site) for site in attributes["sites"]]
        self._spans = dict(zip(self.sites, attributes["spans"], strict=True))

    def read(self, site: Site, first: int = 0, last: int | None = None) -> NDArray[np.float32]:
        """By component (vertical, horizontal), band and sample; NaN where nothing is usable."""
        last = self.size if last is None else last
        width = round(TILE_S * self.rate_hz)
        n_tiles = math.ceil(self.size / width)
        shard = shards.Shard(_shard_path(self.folder, self.sites.index(site)), [n_tiles], "f4")
        energy = np.full((2, len(self.bands_hz), last - first), np.nan, np.float32)
        for k in range(max(first // width, 0), min(math.ceil(last / width), n_tiles)):
            if (tile := shard.chunk(k)) is not None:
                low, high = max(first, k * width), min(last, (k + 1) * width)
                part = tile.reshape(2, -1, width)[..., low - k * width : high - k * width]
                energy[..., low - first : high - first] = part
        return energy

    def spans(self, site: Site) -> Floats:
        """The start and end of each stretch of time with usable data."""
        return np.array(self._spans[site]).reshape(-1, 2)
