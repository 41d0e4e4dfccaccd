"""The `export` section."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import Field, field_validator

from phasemill.core.settings import Settings


class ExportSettings(Settings):
    """What is written to results/catalog beside the CSV tables."""

    quakeml: bool = True
    """Write catalog.xml, in QuakeML 1.2."""
    parquet: bool = False
    """Write events.parquet and picks.parquet."""
    nonlinloc: bool = False
    """Write observation and station files for NonLinLoc."""
    hypodd: bool = False
    """Write phase and station files for ph2dt and hypoDD."""
    velest: bool = False
    """Write CNV and station files for VELEST."""
    hypo71: bool = False
    """Write HYPO71 phase, summary and station cards."""
    nordic: bool = False
    """Write a Nordic file for SEISAN."""
    max_weight: int = Field(3, ge=0, le=4)
    """Picks of a poorer class than this are left out of the files for other programs. QuakeML and
    Parquet hold every pick."""
    dt_cc: bool = False
    """Measure differential times by cross-correlation, and write them to hypodd/dt.cc for hypoDD
    and GrowClust. This also turns on `hypodd`."""
    cc_neighbours: int = Field(20, ge=1, le=1000)
    """Each event is correlated with at most this many of the nearest events of its own day and
    of earlier days."""
    cc_max_separation_km: float = Field(5.0, gt=0)
    """Events farther apart than this are not correlated."""
    cc_lookback_days: int = Field(365, ge=0)
    """How many of the study's earlier days are searched for neighbours."""
    cc_band_hz: tuple[float, float] = (2.0, 15.0)
    """The band in which waveforms are correlated."""
    cc_window_s: float = Field(1.0, gt=0, le=120)
    """The length of the P window that is correlated. The S window is 1.5 times as long."""
    cc_min_coefficient: float = Field(0.7, gt=0, le=1)
    """A differential time with a lower correlation coefficient is left out."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "micro": {"cc_max_separation_km": 1.0, "cc_band_hz": (10.0, 60.0), "cc_window_s": 0.25},
        "regional": {"cc_max_separation_km": 15.0, "cc_band_hz": (1.0, 8.0), "cc_window_s": 2.5},
        "teleseismic": {"cc_max_separation_km": 50.0, "cc_band_hz": (0.5, 2.0), "cc_window_s": 8.0},
    }

    @field_validator("cc_band_hz")
    @classmethod
    def _rising(cls, band_hz: tuple[float, float]) -> tuple[float, float]:
        if not 0 < band_hz[0] < band_hz[1]:
            raise ValueError("the two corners must be positive and rising")
        return band_hz
