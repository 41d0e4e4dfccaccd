"""The `export` section."""

from __future__ import annotations

from pydantic import Field

from phasemill.core.settings import Settings


class ExportSettings(Settings):
    """What is written to results/catalog beside the CSV tables."""

    quakeml: bool = True
    """catalog.xml, in QuakeML 1.2."""
    parquet: bool = False
    """events.parquet and picks.parquet."""
    nonlinloc: bool = False
    """Observations and stations for NonLinLoc."""
    hypodd: bool = False
    """Phase and station files for ph2dt and hypoDD."""
    velest: bool = False
    """CNV and station files for VELEST."""
    hypo71: bool = False
    """HYPO71 phase, summary and station cards."""
    nordic: bool = False
    """A Nordic file for SEISAN."""
    max_weight: int = Field(3, ge=0, le=4)
    """The poorest class of pick that the files for other programs hold."""
