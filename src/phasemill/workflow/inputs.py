"""A scenario's small inputs, read once for a run so that every job sees the same."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasemill.catalog.velocity import read_velocity_model
from phasemill.config.model import Config
from phasemill.core.velocity import DEFAULT_MODEL, VelocityModel
from phasemill.quality.calibration import Calibration, load_calibration
from phasemill.stations.metadata import Stations, read_stations

if TYPE_CHECKING:
    import pandas as pd

    from phasemill.catalog.corrections import Correction

Row = dict[str, Any]


@dataclass(frozen=True)
class Inputs:
    config: Config
    stations: Stations
    model: VelocityModel
    calibration: Calibration
    header_coordinates: list[Row]
    corrections: list[Correction]

    @cached_property
    def corrections_by_day(self) -> dict[int, list[Correction]]:
        if not self.corrections:  # which spares a run with nothing to do the import of pandas
            return {}
        from phasemill.catalog.corrections import corrections_by_day

        return corrections_by_day(self.corrections)


class InputReader:
    """Reads each file once, however many scenarios name it."""

    def __init__(self, header_coordinates: list[Row]) -> None:
        self._header_coordinates = header_coordinates
        self._stations = cache(self._read_stations)
        self._events = cache(self._read_events)
        self._corrections = cache(self._read_corrections)

    def inputs(self, config: Config) -> Inputs:
        return Inputs(
            config,
            self._stations(config.stations),
            read_velocity_model(config.velocity_model, config.velocity_model_kind)
            if config.velocity_model
            else DEFAULT_MODEL.with_mantle(),
            load_calibration(config.calibration) if config.calibration else Calibration(),
            self._header_coordinates,
            self._corrections(config.corrections) if config.corrections else [],
        )

    def events(self, config: Config) -> pd.DataFrame | None:
        """The events to re-pick."""
        return self._events(config.catalog, config.stations) if config.catalog else None

    def _read_stations(self, paths: tuple[Path, ...]) -> Stations:
        return read_stations(paths).with_fallback(self._header_coordinates)

    def _read_events(self, path: Path, station_paths: tuple[Path, ...]) -> pd.DataFrame:
        from phasemill.catalog.bulletins import read_events

        return read_events(path, near=self._stations(station_paths).points())

    def _read_corrections(self, path: Path) -> list[Correction]:
        from phasemill.catalog.corrections import read_corrections

        return read_corrections(path)
