"""Settings for storing, reading and scanning waveforms."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import Field, field_validator

from phasemill.core.settings import Settings

MAX_RATE_HZ = 20_000.0


class IngestSettings(Settings):
    """Which channels of the archive are used."""

    include: tuple[str, ...] = Field(default=("*",), min_length=1)
    """Channels to use, as NET.STA.LOC.CHA with the wildcards * and ?."""
    exclude: tuple[str, ...] = ()
    """Channels to leave out, in the same form as `include`."""
    min_rate_hz: float = Field(default=10.0, ge=0.1, le=MAX_RATE_HZ)
    """Channels sampled more slowly than this are left out."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {"teleseismic": {"min_rate_hz": 4.0}}


class SensorSettings(Settings):
    """Which sensor is used at a station that has several."""

    priority: tuple[str, ...] = ()
    """Channels to prefer, best first, as NET.STA.LOC.CHA with wildcards. Among the
    others, seismometers come first, then low-gain seismometers, then accelerometers. Within each
    kind, the highest sampling rate comes first. A sensor that has not recorded an event gives way
    to one that has."""


class RepairSettings(Settings):
    """What is mended when samples are read. The stored samples never change."""

    spikes: bool = True
    """Replace spikes by interpolation, and remove sudden steps in the baseline."""
    spike_ratio: float = Field(default=8.0, ge=6, le=1000)
    """A few samples count as a spike or step if their second difference is this many times larger
    than that of the signal before and after them."""
    flat_s: float = Field(default=2.0, ge=0.1, le=60)
    """Samples that keep one value for this long are treated as a gap. A shorter run of one value
    is a gap too if it is unlikely to occur by chance in the surrounding signal."""
    clip_counts: float = Field(default=6.7e6, gt=0)
    """A peak of between one and two times this many counts is taken to be clipped, even if its top
    is not flat. The default is 80% of the range of a 24-bit recorder."""
    precursors: bool = True
    """Damp the ringing that a recorder's acausal anti-alias filter puts before sharp onsets."""


class PreprocessSettings(Settings):
    """Events are detected in the energy of a few frequency bands, which this stage computes."""

    bands_hz: tuple[tuple[float, float], ...] = Field(
        default=((2.0, 6.0), (6.0, 16.0), (16.0, 40.0)), min_length=1, max_length=8
    )
    """The lower and upper corner frequency of each band."""
    rate_hz: float = Field(default=10.0, ge=1, le=100, multiple_of=1)
    """How many values of each band's energy are stored for each second."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"bands_hz": ((8.0, 25.0), (25.0, 70.0), (70.0, 200.0)), "rate_hz": 25.0},
        "regional": {"bands_hz": ((1.0, 3.0), (3.0, 8.0), (8.0, 16.0)), "rate_hz": 5.0},
        "teleseismic": {"bands_hz": ((0.5, 1.2), (1.0, 2.5), (2.0, 5.0)), "rate_hz": 2.0},
    }

    @field_validator("bands_hz")
    @classmethod
    def _corners_rise(cls, bands: tuple[tuple[float, float], ...]) -> Any:
        for low, high in bands:
            if not 0.05 <= low < high:
                raise ValueError(f"a band needs 0.05 <= lower < upper corner, not {low}-{high}")
        return bands
