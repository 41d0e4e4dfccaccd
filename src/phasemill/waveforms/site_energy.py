"""One station's band energies, from whichever of its sensors and components are working."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from phasemill.core.record import Site
from phasemill.dsp.energy import band_energies, fits, warm_up_s
from phasemill.dsp.glitches import runs
from phasemill.waveforms.channels import Channel
from phasemill.waveforms.energies import TILE_S, Spans, Tiles
from phasemill.waveforms.pieces import NS
from phasemill.waveforms.reader import Archive
from phasemill.waveforms.repair import Glitch
from phasemill.waveforms.sensors import Sensor, nominal
from phasemill.waveforms.settings import PreprocessSettings
from phasemill.waveforms.tracks import join_spans

_SHORTEST_HOLE_S = 10  # a shorter one is not worth reading another sensor for


@dataclass
class SiteEnergy:
    """Energies between two times, of which the first is a whole second."""

    start: float
    end: float
    settings: PreprocessSettings
    tiles: Tiles = field(default_factory=dict)
    glitches: list[tuple[Channel, Glitch]] = field(default_factory=list)
    sensors: list[Sensor] = field(default_factory=list)
    """Those that were read."""
    live: set[tuple[str, str]] = field(default_factory=set)
    """The location and code of each channel that gave any usable sample."""

    @property
    def n_tiles(self) -> int:
        return math.ceil((self.end - self.start) / TILE_S)

    def measure(self, archive: Archive, site: Site) -> None:
        """Use the best sensor, and the others only where it leaves holes."""
        # Once it has freed one large block, glibc keeps smaller ones for reuse instead of
        # handing every tile's arrays back to the kernel and faulting them in again.
        np.empty(30 << 20, np.uint8)
        for sensor in archive.sensors(site, self.start, self.end):
            for rate_hz, spans in _spans_by_rate(sensor):
                triples = self._measure_rows(archive, sensor, rate_hz, spans)
                _fill_holes(self.tiles, _vertical_and_horizontal(triples))

    def spans(self) -> Spans:
        """When any band of any component is usable."""
        found = []
        for k, tile in self.tiles.items():
            usable = (
                runs(~np.logical_and.reduce(np.isnan(tile), axis=(0, 1))) / self.settings.rate_hz
            )
            found += (usable + self.start + k * TILE_S).tolist()
        return join_spans(found, 1e-3)

    def _measure_rows(
        self, archive: Archive, sensor: Sensor, rate_hz: float, spans: Spans
    ) -> Tiles:
        """Tiles with the sensor's three rows."""
        bands, per_s = self.settings.bands_hz, int(self.settings.rate_hz)
        usable = np.array([fits(band, rate_hz) for band in bands])
        offered = np.outer([bool(sensor.rows[0]), any(sensor.rows[1:])], usable)
        # Ringing moves an onset by far less than a bin, so it is not worth seeking all day.
        repair = archive.repair.model_copy(update={"precursors": False})
        tiles: Tiles = {}
        for k, since, until in self._in_tiles(spans):
            first = round((since - self.start - k * TILE_S) * per_s)
            bins = slice(first, first + round((until - since) * per_s))
            if k in self.tiles:
                holes = np.isnan(self.tiles[k][offered, bins]).sum(axis=1)
                if holes.max(initial=0) < _SHORTEST_HOLE_S * per_s:
                    continue
            early, late = since - warm_up_s(bands) - 1, until + 1
            reading = sensor.read(
                early, late, repair, archive.stations, rotate=False, only_hz=rate_hz
            )
            if reading is None:
                continue
            record = reading.record
            if sensor not in self.sensors:
                self.sensors.append(sensor)
            self.live.update((record.location, record.channels[row]) for row in record.rows)
            self.glitches += [
                (channel, Glitch(kind, max(start, since), min(end, until)))
                for channel, (kind, start, end) in reading.glitches
                if end > since and start < until
            ]
            if k not in tiles:
                tiles[k] = np.full((3, len(bands), TILE_S * per_s), np.nan, np.float32)
            for row in record.rows:
                tiles[k][row, :, bins] = band_energies(
                    record.data[row],
                    record.rate_hz,
                    bands,
                    since - record.start,
                    bins.stop - bins.start,
                    per_s,
                )
            tiles[k][:, ~usable] = np.nan
        return tiles

    def _in_tiles(self, spans: Spans) -> Iterator[tuple[int, float, float]]:
        """The spans in whole seconds, cut at the edges of the tiles."""
        for start, end in spans:
            start, end = max(math.floor(start), self.start), min(math.ceil(end), self.end)
            first, last = (start - self.start) // TILE_S, math.ceil((end - self.start) / TILE_S)
            for k in range(int(first), last) if start < end else ():
                edge = self.start + k * TILE_S
                yield k, max(start, edge), min(end, edge + TILE_S)


def _spans_by_rate(sensor: Sensor) -> list[tuple[float, Spans]]:
    """A change of rate changes the energy in a band, just as a change of sensor does."""
    spans = defaultdict(list)
    for track in sensor.tracks:
        for segment in track.segments:
            spans[nominal(segment.rate_hz)].append((segment.start_ns / NS, segment.end_ns / NS))
    return [(rate_hz, join_spans(spans[rate_hz], 60)) for rate_hz in sorted(spans, reverse=True)]


def _vertical_and_horizontal(triples: Tiles) -> Tiles:
    """The mean of two horizontals is the same however they are turned. One can stand for it."""
    mean = {k: (tile[1:2] + tile[2:3]) / 2 for k, tile in triples.items()}
    if any(np.isnan(tile).any() for tile in mean.values()):
        for row in (1, 2):
            _fill_holes(mean, {k: tile[row : row + 1] for k, tile in triples.items()})
    for k, tile in triples.items():
        tile[1] = mean[k][0]
    return {k: tile[:2] for k, tile in triples.items()}


def _fill_holes(tiles: Tiles, spare: Tiles) -> None:
    """Bring the spare energies to the same background first, or the join would be an onset."""
    if not (tiles and spare):
        tiles.update(spare)
        return
    if not any(k not in tiles or (np.isnan(tiles[k]) > np.isnan(spare[k])).any() for k in spare):
        return
    near = [tile for k, tile in tiles.items() if spare.keys() & {k - 1, k, k + 1}]
    with np.errstate(all="ignore"):
        gain = _background(near or list(tiles.values())) / _background(list(spare.values()))
    gain[~(np.isfinite(gain) & (gain > 0))] = 1
    for k, tile in spare.items():
        tiles[k] = (
            np.where(np.isnan(tiles[k]), tile * gain, tiles[k]) if k in tiles else tile * gain
        )


def _background(tiles: list[np.ndarray]) -> np.ndarray:
    """The median over time of each component and band; NaN if it has no values."""
    values = np.sort(np.concatenate([tile[..., ::7] for tile in tiles], axis=-1))  # NaN go last
    middle = (~np.isnan(values)).sum(axis=-1, keepdims=True) // 2
    return np.take_along_axis(values, middle, axis=-1)
