"""What the exports share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from phasemill.catalog.batches import Batch
from phasemill.catalog.places import Place
from phasemill.catalog.settings import ExportSettings
from phasemill.core.tables import Schema


@dataclass
class Export:
    """Where to write, and a tally of all that a format could not hold as it was."""

    folder: Path
    places: list[Place]
    """Grows as the batches go by. A pick's `place` is an index into it."""
    settings: ExportSettings
    schemas: dict[str, Schema]
    """The columns of each table."""
    notes: Counter[tuple[str, str]] = field(default_factory=Counter)

    def problems(self) -> list[dict[str, str]]:
        return [
            {"source": source, "kind": "export", "detail": f"{note} ({count} in all)"}
            for (source, note), count in self.notes.items()
        ]


def usable_picks(picks: pd.DataFrame, settings: ExportSettings) -> pd.DataFrame:
    """The picks that the files for location programs hold."""
    return picks[(picks.rejected == "") & (picks.weight <= settings.max_weight)]


def with_ellipses(events: pd.DataFrame) -> pd.DataFrame:
    """Where only the long half-axis of an error ellipse is known, the ellipse is a circle."""
    minor_km, azimuth_deg = events.horizontal_error_minor_km, events.horizontal_error_azimuth_deg
    known = np.isfinite(minor_km + azimuth_deg)
    return events.assign(
        has_ellipse=known,
        horizontal_error_minor_km=minor_km.where(known, events.horizontal_error_km),
        horizontal_error_azimuth_deg=azimuth_deg.where(known, 0.0),
    )


class Writer(ABC):
    """One format. It sees the accepted events once, a batch at a time."""

    name: str
    """Its file or folder under results/catalog."""

    def __init__(self, export: Export) -> None:
        self.export = export
        self.path = export.folder / self.name
        self.files = ExitStack()
        self.start()

    @abstractmethod
    def start(self) -> None:
        """Open what is needed, through `files`."""

    @abstractmethod
    def write(self, batch: Batch) -> None: ...

    def finish(self) -> None:  # noqa: B027
        """Write what follows the last event."""

    def close(self) -> None:
        self.files.close()

    def note(self, text: str) -> None:
        self.export.notes[self.name, text] += 1
