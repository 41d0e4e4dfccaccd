"""Merge the days into results/catalog."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from phasemill.catalog.merge import write_catalog
from phasemill.core.tables import PROBLEMS, conform

if TYPE_CHECKING:
    from phasemill.stages.job import CatalogJob

VERSION = 1


def run(job: CatalogJob) -> dict[str, Any]:
    """Returns the counts for the run's summary."""
    problems = pd.concat(
        [conform(rows, PROBLEMS) for rows in (job.problems(), job.stations.problems)]
    )
    return write_catalog(
        job.output, job.days(), job.coverage(), problems, job.stations.track, job.config.export
    )
