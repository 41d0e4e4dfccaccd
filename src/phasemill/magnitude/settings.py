"""The `magnitude` section."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

from pydantic import Field

from phasemill.core.settings import Settings


class MagnitudeSettings(Settings):
    """ML = log10(A / mm) + spreading log10(r / 100 km) + attenuation (r - 100 km) + anchor.

    A is the Wood-Anderson amplitude and r the hypocentral distance. The default distance law is
    that of Hutton and Boore (1987) for southern California.
    """

    spreading: float = Field(1.11, ge=0, le=5)
    """The coefficient of geometrical spreading, which multiplies log10(r / 100 km)."""
    attenuation_per_km: float = Field(0.00189, ge=-0.1, le=0.1)
    """The coefficient of attenuation, which multiplies r - 100 km."""
    anchor: float = Field(3.0, ge=-5, le=10)
    """The magnitude of an event whose Wood-Anderson amplitude is 1 mm at 100 km."""
    corrections: dict[str, Annotated[float, Field(ge=-3, le=3)]] = Field(default_factory=dict)
    """Station corrections, which are added to the station's magnitudes. Name a station as NET.STA
    or STA, as in {CI.CLC: 0.12}."""
    window_s: float = Field(4.0, gt=0, le=300)
    """The search for the peak amplitude ends this long after the S arrival, plus half of the S-P
    time."""
    highpass_hz: float = Field(0.5, ge=0.01, le=100)
    """Lower frequencies are filtered out, which removes microseisms and drift."""
    min_snr: float = Field(2.0, ge=0, le=1000)
    """An amplitude is used only if it is this many times the largest one just before P, which may
    be noise or the coda of another event."""
    max_distance_km: float = Field(600.0, gt=0, le=2000)
    """Stations farther than this from the epicentre give no magnitude."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"window_s": 1.0, "highpass_hz": 2.0},
        "regional": {"window_s": 10.0},
        "teleseismic": {"window_s": 10.0},
    }
