"""The config file as one typed model: it gives the checks, the defaults and the reference page."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from phasemill.catalog.settings import ExportSettings
from phasemill.config.settings import DaskSettings
from phasemill.core.settings import Preset, Settings
from phasemill.core.velocity import ModelKind
from phasemill.detect.settings import DetectSettings, TriggerSettings
from phasemill.locate.settings import LocateSettings
from phasemill.magnitude.settings import MagnitudeSettings
from phasemill.pickers.settings import PickPSettings, PickSSettings
from phasemill.quality.settings import QualitySettings
from phasemill.textio.times import parse_time
from phasemill.waveforms.settings import (
    IngestSettings,
    PreprocessSettings,
    RepairSettings,
    SensorSettings,
)

DEFAULT_SCENARIO = "default"
PATH_KEYS = ("waveforms", "stations", "velocity_model", "catalog", "calibration", "corrections")
SCHEDULING_KEYS = ("block_days", "dask")


class Config(Settings):
    """A study."""

    waveforms: Path
    """An SDS tree or any folder of waveform files."""
    stations: tuple[Path, ...] = ()
    """Station metadata as CSV, StationXML, FDSN text, dataless SEED or RESP. Give a file, a folder
    or a list of them. Events are located only if the stations have coordinates."""
    velocity_model: Path | None = None
    """A CSV table of depth_km, vp and vs, or a TauP .nd file. The default is iasp91 down to
    760 km."""
    velocity_model_kind: ModelKind | None = None
    """How to read `velocity_model`. With `layers`, a line's speeds hold down to the next line.
    With `gradient`, they change linearly from one line to the next. If neither this key nor the
    file says which, a table is read as layers."""
    catalog: Path | None = None
    """A catalogue of known events. If it is given, these are picked and detection is skipped."""
    calibration: Path | None = None
    """A file written by `phasemill calibrate` or `phasemill init`. If the file and the config set
    the same key, the config's value is used. A fitted model in the file takes the place of
    `velocity_model`."""
    corrections: Path | None = None
    """A [table](corrections.md) of events to drop, and of picks to drop or set."""
    preset: Preset = "local"
    """The scale of the study. It sets the default windows, frequency bands and distances."""
    start: datetime | None = None
    """The start of the period, in UTC. Events with an earlier origin time are left out."""
    end: datetime | None = None
    """The end of the period, in UTC. Events at this time or later are left out."""
    block_days: int = Field(1, ge=1, le=366)
    """How many days of a stage go to a cluster as one job. It never changes a result."""
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of keys that override this config. Each gets a catalogue of its own."""

    ingest: IngestSettings = IngestSettings()
    sensors: SensorSettings = SensorSettings()
    repair: RepairSettings = RepairSettings()
    preprocess: PreprocessSettings = PreprocessSettings()
    trigger: TriggerSettings = TriggerSettings()
    detect: DetectSettings = DetectSettings()
    pick_p: PickPSettings = PickPSettings()
    pick_s: PickSSettings = PickSSettings()
    quality: QualitySettings = QualitySettings()
    locate: LocateSettings = LocateSettings()
    magnitude: MagnitudeSettings = MagnitudeSettings()
    export: ExportSettings = ExportSettings()
    dask: DaskSettings = DaskSettings()

    @field_validator("start", "end", mode="before")
    @classmethod
    def _in_utc(cls, value: Any) -> datetime | None:
        if value is None:
            return None
        return datetime.fromtimestamp(parse_time(str(value)), UTC)

    @model_validator(mode="after")
    def _period_is_not_empty(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError("end must be later than start; the end is exclusive")
        return self

    def period(self) -> tuple[float, float]:
        """Start and end in seconds since 1970, infinite where open."""
        return (
            self.start.timestamp() if self.start else float("-inf"),
            self.end.timestamp() if self.end else float("inf"),
        )

    def resolved(self) -> dict[str, Any]:
        """Every key with its value, as plain data."""
        return self.model_dump(mode="json")


SECTIONS: dict[str, type[Settings]] = {
    name: type(field.default)
    for name, field in Config.model_fields.items()
    if isinstance(field.default, Settings)
}
