"""Network detectors by name."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phasemill.detect.base import Detector

DETECTORS = {
    "grid": "association:GridAssociation",
    "coincidence": "coincidence:Coincidence",
    "scanning": "scanning:SourceScanning",
    "correlation": "correlation:EnvelopeCorrelation",
}


def detector_class(name: str) -> type[Detector]:
    return resolve_name(f"phasemill.detect.{DETECTORS[name]}")
