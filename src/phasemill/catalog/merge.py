"""The one pass over all days that writes results/catalog."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from phasemill.catalog.batches import Batch, batches, empty_batch
from phasemill.catalog.misfit import StudyFit
from phasemill.catalog.places import Places, SensorPosition, Stay
from phasemill.catalog.results import MEASURED_TABLES, TABLES, write_csv, write_header, write_rows
from phasemill.catalog.settings import ExportSettings
from phasemill.catalog.writers.base import Export, Writer
from phasemill.core.problems import MISFITS
from phasemill.core.record import Site
from phasemill.core.tables import COVERAGE, PROBLEMS, conform

FORMATS = {
    "quakeml": "QuakeML",
    "parquet": "Parquet",
    "nonlinloc": "NonLinLoc",
    "hypodd": "HypoDD",
    "velest": "Velest",
    "hypo71": "Hypo71",
    "nordic": "Nordic",
}
"""The setting and module of each export, and its class."""

_STREAMED = ("events", "picks", "amplitudes", "rejected_events", "rejected_picks")
_TOUCHING_S = 1e-3


def write_catalog(
    folder: Path,
    days: Iterable[Mapping[str, pd.DataFrame]],
    coverage: pd.DataFrame,
    problems: pd.DataFrame,
    track: Callable[[Site], Sequence[Stay]],
    settings: ExportSettings,
    position: SensorPosition,
    measures: bool = False,
) -> dict[str, Any]:
    """Write every table and export, holding only one batch at a time. Returns the counts.

    `track` places the stations of stations.csv, and `position` the sensors of the exports.
    """
    coverage = conform(coverage, COVERAGE).sort_values(list(COVERAGE), ignore_index=True)
    places, sensors = Places(track), Places(track, position)
    places.add_coverage(coverage)
    schemas = MEASURED_TABLES if measures else TABLES
    export = Export(folder, sensors.all, settings, schemas)
    counts = Counter(_counts(empty_batch(), empty_batch()))
    fit = StudyFit()
    with ExitStack() as stack:
        files = {
            name: stack.enter_context((folder / f"{name}.csv").open("wb")) for name in _STREAMED
        }
        for name, file in files.items():
            write_header(file, list(schemas[name]))
        writers = [
            stack.enter_context(closing(_writer(name)(export)))
            for name in FORMATS
            if getattr(settings, name) or (name == "hypodd" and settings.dt_cc)
        ]
        for batch in batches(days):
            accepted = batch.events.rejected == ""
            kept, dropped = batch.where(accepted), batch.where(~accepted)
            for name, table in zip(_STREAMED, (*kept, *dropped[:2]), strict=True):
                write_rows(files[name], table[list(schemas[name])])
            places.add_picks(kept.picks)
            fit.add(kept.events, kept.picks)
            kept = kept._replace(picks=kept.picks.assign(place=sensors.add_picks(kept.picks)))
            for writer in writers if len(kept.events) else ():
                writer.write(kept)
            counts.update(_counts(kept, dropped))
        for writer in writers:
            writer.finish()

    misfits = problems[problems.kind.isin(MISFITS)].to_dict("records") + fit.problems(coverage)
    problems = pd.concat(
        [conform(rows, PROBLEMS) for rows in (problems, export.problems(), misfits)]
    )
    problems = problems.drop_duplicates().sort_values(list(PROBLEMS))
    stations = places.table()
    write_csv(problems, folder / "problems.csv")
    write_csv(_joined_spans(coverage), folder / "coverage.csv")
    write_csv(stations, folder / "stations.csv")
    return {
        **counts,
        "stations": len(stations.drop_duplicates(["network", "station"])),
        "covered_s": round(float(stations.covered_s.sum()), 3),
        "problems": dict(sorted(Counter(problems.kind).items())),
        "misfits": [{key: row[key] for key in ("source", "kind", "detail")} for row in misfits],
    }


def _writer(name: str) -> type[Writer]:
    return getattr(import_module(f"phasemill.catalog.writers.{name}"), FORMATS[name])


def _counts(kept: Batch, dropped: Batch) -> dict[str, int]:
    phases = kept.picks.phase[kept.picks.rejected == ""]
    return {
        "events": len(kept.events),
        "located": int(kept.events.latitude.notna().sum()),
        "flagged": int((kept.events["flags"] != "").sum()),
        "with_magnitude": int(kept.events.magnitude.notna().sum()),
        "rejected_events": len(dropped.events),
        "picks": len(phases),
        "p_picks": int((phases == "P").sum()),
        "s_picks": int((phases == "S").sum()),
        "rejected_picks": len(kept.picks) - len(phases),
    }


def _joined_spans(coverage: pd.DataFrame) -> pd.DataFrame:
    """Spans that only midnight divides become one."""
    reached = coverage.groupby(["network", "station"]).end.cummax()
    before = reached.groupby([coverage.network, coverage.station]).shift()
    spans = coverage.groupby((~(coverage.start <= before + _TOUCHING_S)).cumsum())
    return spans.agg({"network": "first", "station": "first", "start": "min", "end": "max"})
