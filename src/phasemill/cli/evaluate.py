"""`phasemill evaluate`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phasemill.cli.options import PairingKm, PairingSeconds, ReferenceEvents
from phasemill.core.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

_LABELS = {
    "reference": "in the reference",
    "found": "in the results",
    "recall": "share of the reference found",
    "epicentre_km": "epicentre difference, median (km)",
    "depth_km": "depth difference, median (km)",
    "time_s": "origin time difference, median (s)",
    "magnitude": "magnitude difference, median",
    "paired": "paired with a usable pick",
    "hit_0.1": "share of the reference within 0.1 s",
    "hit_0.2": "share of the reference within 0.2 s",
    "hit_0.5": "share of the reference within 0.5 s",
    "outliers": "share of the pairs over 0.5 s off",
    "bias_s": "residual, median (s; late is positive)",
    "scatter_s": "residual, robust scatter (s)",
    "best_share": "share of the pairs in classes 0-1",
    "best_outliers": "share of those over 0.5 s off",
    "covered": "reference time within the interval",
    "width_s": "interval width, median (s)",
    "polarity": "polarities that agree",
    "polarity_given": "polarities given",
    "kept_best": "reference classes 0-1 kept in 0-1",
    "upgraded": "reference classes 3-4 raised to 0-1",
}
_EDGE_S = 1.0
_TRAVEL_S = 60.0  # an event may start this long before the data that show it


def evaluate(
    reference: Annotated[
        Path | None,
        typer.Argument(
            help="Reference picks or events: a file or a folder.", exists=True, show_default=False
        ),
    ] = None,
    workdir: Annotated[
        Path, typer.Option(help="The folder that holds results/.", file_okay=False)
    ] = Path(),
    scenario: Annotated[str, typer.Option(help="The scenario to judge.")] = "default",
    picks: Annotated[
        Path | None, typer.Option(help="Judge this file of picks, not a study.", exists=True)
    ] = None,
    events: ReferenceEvents = None,
    seconds: PairingSeconds = 2.0,
    km: PairingKm = 15.0,
    out: Annotated[
        Path | None, typer.Option(help="Write each reference pick and its residual to this CSV.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    chance: Annotated[
        bool, typer.Option("--chance", help="Tell how much of the catalogue chance would give.")
    ] = False,
) -> None:
    """Compare results with reference picks, or with what chance would give."""
    if chance:
        from phasemill.cli.chance import report_chance

        if reference or picks or events or out:
            raise InputError("--chance takes no reference, --picks, --events or --out")
        report_chance(workdir, scenario, as_json)
        return
    if reference is None:
        raise InputError("name the reference picks or events, or give --chance")

    from phasemill.calibration import evaluation
    from phasemill.catalog.bulletins import read_reference
    from phasemill.catalog.results import write_csv
    from phasemill.workflow.results import Results

    sources = [reference, *filter(None, [events])]
    left_out = {"events": 0, "picks": 0}
    if picks:
        their_events, their_picks = read_reference(sources)
        our_events, our_picks = read_reference(picks)
    else:
        results = Results(workdir, scenario)
        our_events, our_picks, stations = map(results.table, ("events", "picks", "stations"))
        near = list(stations[["latitude", "longitude"]].dropna().itertuples(index=False, name=None))
        given = read_reference(sources, near)
        their_events, their_picks = _within_study(*given, stations)
        if their_events.empty and their_picks.empty:
            raise InputError(f"{reference}: nothing in it lies within the study's data")
        left_out["events"] = len(given[0]) - len(their_events)
        left_out["picks"] = len(given[1]) - len(their_picks)

    figures, pairs = evaluation.evaluate(
        their_picks, our_picks, their_events, our_events, seconds, km
    )
    if picks and our_events.latitude.isna().all():
        figures.pop("events", None)  # single records are not detections
    if out:
        write_csv(_pair_table(pairs), out)
    if as_json:
        print(json.dumps(_plain(figures | {"left_out": left_out}), indent=2))
    else:
        print("\n".join(_report(figures, left_out)))


def _within_study(
    events: "DataFrame", picks: "DataFrame", stations: "DataFrame"
) -> tuple["DataFrame", "DataFrame"]:
    """Leave out what lies at other stations, or before or after the data."""
    from phasemill.calibration.pairing import station_keys

    picked, recorded = station_keys(picks, stations)
    spans = stations.groupby(recorded).agg({"start": "min", "end": "max"}).reindex(picked)
    seen = picks.time.between(spans.start.to_numpy() - _EDGE_S, spans.end.to_numpy() + _EDGE_S)
    during = events.time.between(stations.start.min() - _TRAVEL_S, stations.end.max())
    return events[during | events.event_id.isin(picks.event_id[seen])], picks[seen]


def _pair_table(pairs: "DataFrame") -> "DataFrame":
    theirs = ["event_id", "network", "station", "phase", "time", "weight", "polarity"]
    table = pairs[[f"{name}_ref" for name in theirs]].set_axis(theirs, axis=1)
    ours = pairs[["event_id", "weight", "polarity"]].add_prefix("result_")
    return table.join(pairs.error_s).join(ours)


def _plain(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return None if math.isnan(value) else round(value, 4)


def _figure(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,}" if isinstance(value, int) else f"{value:z.3f}"


def _report(figures: dict[str, Any], left_out: dict[str, int]) -> list[str]:
    phases = [phase for phase in "PS" if phase in figures]
    lines = []
    for title, parts in (("Events", ["events"] * ("events" in figures)), ("Picks", phases)):
        if parts:
            lines.append(f"{title:42}" + "".join(f"{p:>9}" for p in parts if p in phases))
            lines += [
                f"  {_LABELS[name]:40}" + "".join(f"{_figure(figures[p][name]):>9}" for p in parts)
                for name in figures[parts[0]]
                if name in _LABELS
            ]
            lines.append("")
    for phase in phases:
        lines += _matrix(phase, figures[phase]["classes"])
    if any(left_out.values()):
        lines.append(
            f"Left out of the reference, as outside the study's stations or time: "
            f"events {left_out['events']:,}, picks {left_out['picks']:,}."
        )
    return [line.rstrip() for line in lines]


def _matrix(phase: str, classes: dict[str, dict[str, dict[str, float]]]) -> list[str]:
    def cell(count: float, rms_s: float) -> str:
        return f"{count:,}" if math.isnan(rms_s) else f"{count:,} ({rms_s:.2f})"

    rows = [[name, *(cell(**each) for each in row.values())] for name, row in classes.items()]
    rows.insert(0, ["", *next(iter(classes.values()))])
    width = 2 + max(len(text) for row in rows for text in row)
    return [
        f"{phase}: reference class (down) against automatic class (across): count (RMS, s)",
        *(f"  {name:1}" + "".join(text.rjust(width) for text in cells) for name, *cells in rows),
        "",
    ]
