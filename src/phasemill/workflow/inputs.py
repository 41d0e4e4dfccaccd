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

_OTHER_MODEL = {
    "source": "study",
    "kind": "calibration_of_other_model",
    "detail": "the station delays and any fitted model in `calibration` are NOT used, because they "
    "go with another `velocity_model` than the config's. Go back to that model, run "
    "`phasemill calibrate` again, or remove the key `calibration`",
}


def configured_model(config: Config) -> VelocityModel:
    if config.velocity_model:
        return read_velocity_model(config.velocity_model, config.velocity_model_kind)
    return DEFAULT_MODEL.with_mantle()


@dataclass(frozen=True)
class Inputs:
    config: Config
    stations: Stations
    model: VelocityModel
    calibration: Calibration
    header_coordinates: list[Row]
    corrections: list[Correction]
    problems: list[Row]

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
        given = configured_model(config)
        written = load_calibration(config.calibration) if config.calibration else Calibration()
        calibration = written.beside(given)
        return Inputs(
            config,
            self._stations(config.stations),
            calibration.model or given,
            calibration,
            self._header_coordinates,
            self._corrections(config.corrections) if config.corrections else [],
            [] if calibration is written else [_OTHER_MODEL],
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
