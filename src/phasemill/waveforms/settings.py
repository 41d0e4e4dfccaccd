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
    """Channels to leave out, written likewise."""
    min_rate_hz: float = Field(default=10.0, ge=0.1, le=MAX_RATE_HZ)
    """Channels sampled more slowly than this are left out."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {"teleseismic": {"min_rate_hz": 4.0}}


class SensorSettings(Settings):
    """Which sensor speaks for a station that has several."""

    priority: tuple[str, ...] = ()
    """Channels to prefer, best first, as NET.STA.LOC.CHA with wildcards. After these come
    seismometers, low-gain seismometers and accelerometers, each by falling sampling rate."""


class RepairSettings(Settings):
    """What is mended when samples are read. The stored samples never change."""

    spikes: bool = True
    """Bridge spikes and take out steps."""
    spike_ratio: float = Field(default=8.0, ge=6, le=1000)
    """How many times rougher than the signal on both sides a spike or step must be."""
    flat_s: float = Field(default=2.0, ge=0.1, le=60)
    """A constant run this long is always a gap; a shorter one is if chance cannot explain it."""
    clip_counts: float = Field(default=6.7e6, gt=0)
    """Swings that peak between this and twice this are clipped even without a flat top.
    The default is 80% of the range of a 24-bit recorder."""
    precursors: bool = True
    """Damp the ringing that a recorder's acausal anti-alias filter puts before sharp onsets."""


class PreprocessSettings(Settings):
    """The band energies in which events are sought."""

    bands_hz: tuple[tuple[float, float], ...] = Field(
        default=((2.0, 6.0), (6.0, 16.0), (16.0, 40.0)), min_length=1, max_length=8
    )
    """The lower and upper corner of each band."""
    rate_hz: float = Field(default=10.0, ge=1, le=100, multiple_of=1)
    """Energy values per second."""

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
