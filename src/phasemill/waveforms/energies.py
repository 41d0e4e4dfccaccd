"""One day's band energies: an xarray dataset in a Zarr store."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
import xxhash
import zarr
from numpy.typing import NDArray
from zarr.codecs import BloscCodec, Crc32cCodec

from phasemill.core.errors import DamagedStore
from phasemill.core.record import Floats, Site
from phasemill.waveforms.pieces import NS
from phasemill.waveforms.settings import PreprocessSettings
from phasemill.waveforms.store_files import METADATA, StoreFiles, noticing_damage

if TYPE_CHECKING:
    from zarr.core.array_spec import ArrayConfigParams

KIND, FORMAT = "phasemill energies", 2

TILE_S = 1200
"""Energies are computed in tiles of this length, and only where there are data."""

Tiles = dict[int, NDArray[np.float32]]
"""By their number from the start; each is (vertical and horizontal, band, time)."""

Spans = list[tuple[float, float]]

DIMENSIONS = ("station", "component", "band", "time")
COMPONENTS = ("vertical", "horizontal")

_STORE = "energies.zarr"
_KEPT_BITS = 3  # of the mantissa: within 6% in energy, 3% in amplitude
_TILES_PER_CHUNK = 5  # Zarr takes a millisecond for each chunk, however small
_PACKING = (
    BloscCodec(cname="zstd", clevel=1, shuffle="bitshuffle", blocksize=1 << 17),
    Crc32cCodec(),
)
_UNSEARCHED: ArrayConfigParams = {"write_empty_chunks": True}


def create_energies(
    folder: Path, sites: Sequence[Site], start: float, end: float, settings: PreprocessSettings
) -> None:
    """A store with its coordinates. Each site has a file of its own, so that many can write."""
    rate = int(settings.rate_hz)
    attributes = {"format": KIND, "format_version": FORMAT, **settings.model_dump(mode="json")}
    attributes |= {"start": start, "size": math.ceil((end - start) * rate), "sites": list(sites)}
    coordinates = _labels(attributes) | {"time": _times(attributes)}
    steps = {"chunks": (attributes["size"],), "compressors": _PACKING}
    xr.Dataset(coords=xr.Coordinates(coordinates, indexes={}), attrs=attributes).to_zarr(
        folder / _STORE, mode="w", zarr_format=3, consolidated=False, encoding={"time": steps}
    )
    width = _TILES_PER_CHUNK * TILE_S * rate
    rows = len(COMPONENTS), len(settings.bands_hz)
    zarr.create_array(
        folder / _STORE,
        name="energy",
        shape=(len(sites), *rows, attributes["size"]),
        dimension_names=DIMENSIONS,
        dtype="float32",
        fill_value=np.nan,
        chunks=(1, *rows, width),
        shards=(1, *rows, math.ceil(attributes["size"] / width) * width),
        compressors=_PACKING,
        chunk_key_encoding={"name": "default", "separator": "."},
    )


def write_energies(folder: Path, number: int, tiles: Tiles) -> None:
    """Write the energies of the site with this number."""
    if not tiles:
        return
    stored = zarr.open_array(folder / _STORE / "energy", mode="r+", zarr_format=3)
    *rows, width = next(iter(tiles.values())).shape
    first, last = min(tiles), max(tiles) + 1
    energy = np.full((*rows, (last - first) * width), np.nan, np.float32)
    for k, tile in tiles.items():
        energy[..., (k - first) * width : (k - first + 1) * width] = _rounded(tile)
    end = min(last * width, stored.shape[-1])
    if len(tiles) == last - first:  # Zarr would search every chunk for a value other than NaN
        stored = zarr.Array(zarr.AsyncArray(stored.metadata, stored.store_path, _UNSEARCHED))
    stored[number, :, :, first * width : end] = energy[..., : end - first * width]


def finish_energies(folder: Path, spans: Sequence[Spans], sensors: Sequence[Sequence[str]]) -> None:
    """Note when each site has usable data, and from which sensor."""
    group = zarr.open_group(folder / _STORE, mode="r+", zarr_format=3)
    attributes = {**group.attrs, "spans": spans, "sensors": sensors}
    group.update_attributes(attributes | {"checksum": _checksum(folder / _STORE, attributes)})


def _checksum(store: Path, attributes: dict[str, Any]) -> str:
    """Of the metadata that say what the energies mean, which Zarr's checksums leave out."""
    text = json.dumps(attributes | {"checksum": None}, sort_keys=True)
    return xxhash.xxh3_64_hexdigest(text.encode() + (store / "energy" / METADATA).read_bytes())


def _labels(attributes: dict[str, Any]) -> dict[str, Any]:
    labels = {
        "station": [str(Site(*site)) for site in attributes["sites"]],
        "component": COMPONENTS,
        "band": [f"{low:g}-{high:g} Hz" for low, high in attributes["bands_hz"]],
    }
    return {name: np.array(texts, dtype=object) for name, texts in labels.items()}


def _times(attributes: dict[str, Any]) -> xr.Variable:
    """Already as the CF conventions store them; xarray takes long to work that out."""
    rate = int(attributes["rate_hz"])
    unit, per_s = ("nanoseconds", NS) if 1000 % rate else ("milliseconds", 1000)
    since = np.datetime64(round(attributes["start"]), "s")
    encoding = {"units": f"{unit} since {since}", "calendar": "proleptic_gregorian"}
    return xr.Variable("time", np.arange(attributes["size"]) * per_s // rate, encoding)


def _rounded(energy: NDArray[np.float32]) -> NDArray[np.float32]:
    """Without the digits that are only noise, and so incompressible."""
    dropped = 23 - _KEPT_BITS
    bits = energy.view(np.uint32) + np.uint32(1 << dropped - 1)
    bits &= ~np.uint32((1 << dropped) - 1)
    return bits.view(np.float32)


class Energies:
    """Sample i is the mean square over [start + i / rate_hz, start + (i + 1) / rate_hz)."""

    def __init__(self, folder: Path) -> None:
        """`folder` is the output of the preprocess stage."""
        self._store = folder / _STORE
        files = StoreFiles(self._store, KIND, FORMAT, within=folder)
        attributes, self._version = files.attributes, files.version
        if self._version > 1 or "checksum" in attributes:
            with noticing_damage(folder):
                if attributes["checksum"] != _checksum(self._store, attributes):
                    raise ValueError(f"{METADATA} fails its checksum")
        self.folder = folder
        self.start: float = attributes["start"]
        self.size: int = attributes["size"]
        self.rate_hz: float = attributes["rate_hz"]
        self.bands_hz: list[tuple[float, float]] = [tuple(b) for b in attributes["bands_hz"]]
        self.sites = [Site(*site) for site in attributes["sites"]]
        self.labels = _labels(attributes)
        """The coordinates other than time."""
        self._spans = dict(zip(self.sites, attributes["spans"], strict=True))
        self.sensors = dict(zip(self.sites, attributes.get("sensors", ()), strict=False))
        """The location and a channel code of the sensor that gave most of a site's energies."""

    @cached_property
    def dataset(self) -> xr.Dataset:
        """Read when indexed. Its times are left out: `start` and `rate_hz` give them for less."""
        stored = xr.open_dataset(
            self._store,
            engine="zarr",
            zarr_format=3,
            consolidated=False,
            cache=False,
            drop_variables=DIMENSIONS,
        )
        if self._version == 1:
            stored = stored.rename_dims(site="station")
        return stored.assign_coords(self.labels)

    def read(self, site: Site, first: int = 0, last: int | None = None) -> NDArray[np.float32]:
        """By component, band and sample; NaN where nothing is usable."""
        number = self.sites.index(site)
        shard = f"energy/c.{number}.0.0.0"
        if self._spans[site] and not (self._store / shard).exists():  # Zarr would give NaN
            raise DamagedStore(self.folder, f"{shard} is missing")
        with noticing_damage(self.folder):
            return self.dataset["energy"].isel(station=number, time=slice(first, last)).to_numpy()

    def spans(self, site: Site) -> Floats:
        """The start and end of each stretch of time with usable data."""
        return np.array(self._spans[site]).reshape(-1, 2)
