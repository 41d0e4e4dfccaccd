"""The few lines with which a run ends."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from phasemill.core.problems import DOUBTFUL, MENDED, MISFITS
from phasemill.locate.settings import FEWEST_STATIONS
from phasemill.waveforms.channels import DAY_S
from phasemill.workflow.results_tree import day_name

_MOST_NAMED = 5


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def summarize(record: dict[str, Any], results: Path) -> str:
    summary = record["summary"]
    lines = [
        ("Events", _events(summary)),
        ("Picks", _picks(summary)),
        *_correlations(summary),
        ("Data", _data(summary)),
        *_problems(summary["problems"]),
        *_location_notes(record["config"], summary),
        *_warnings(summary),
        *(line for item in record["scenarios"].items() for line in _scenario(*item)),
    ]
    shown = ("catalog/events.csv", "catalog/picks.csv", "scenarios.csv", "report.html")
    names = ", ".join(name for name in shown if name in record["files"])
    lines.append(("Results", f"{results}: {names}"))
    return "\n".join(f"{label:<10}{text}" for label, text in lines)


def _scenario(name: str, record: dict[str, Any]) -> Iterator[tuple[str, str]]:
    summary = record["summary"]
    yield "Scenario", f"{name}: {_events(summary)}; {_picks(summary)}"
    if "calibration_of_other_model" in summary["problems"]:
        yield "", "without the calibration's delays and model, which go with another velocity model"


def _events(summary: dict[str, Any]) -> str:
    return (
        f"{summary['events']:,} ({summary['located']:,} located, "
        f"{summary['with_magnitude']:,} with a magnitude"
        + (f", {flagged:,} flagged), " if (flagged := summary.get("flagged")) else "), ")
        + f"{count(summary['rejected_events'], 'candidate')} rejected"
    )


def _picks(summary: dict[str, Any]) -> str:
    return (
        f"{summary['p_picks']:,} P and {summary['s_picks']:,} S, "
        f"{summary['rejected_picks']:,} rejected"
    )


def _correlations(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if "differential_times" in summary:
        times = count(summary["differential_times"], "differential time")
        yield "dt.cc", f"{times} for {count(summary['event_pairs'], 'pair')} of events"


def _data(summary: dict[str, Any]) -> str:
    days = (int(summary["start"] // DAY_S), int((summary["end"] - 1e-3) // DAY_S))
    span = " to ".join(dict.fromkeys(map(day_name, days)))
    covered_s = summary["covered_s"]
    unit, unit_s = ("days", DAY_S) if covered_s >= 10 * DAY_S else ("hours", 3600)
    stations = count(summary["stations_with_data"], "station")
    return f"{covered_s / unit_s:,.1f} station-{unit} from {stations}, {span}"


def _problems(counts: dict[str, int]) -> Iterator[tuple[str, str]]:
    told_elsewhere = (*MISFITS, "no_coordinates")
    groups: dict[str, list[str]] = {"Skipped": [], "Mended": [], "Doubtful": []}
    for kind, number in sorted(counts.items(), key=lambda item: -item[1]):
        if kind not in told_elsewhere:
            label = "Mended" if kind in MENDED else "Doubtful" if kind in DOUBTFUL else "Skipped"
            groups[label].append(f"{kind.replace('_', ' ')} ({number:,})")
    for label, kinds in groups.items():
        if kinds or label == "Skipped":
            yield label, f"{', '.join(kinds)}; see catalog/problems.csv" if kinds else "nothing"


def _warnings(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """That the study as a whole misfits is told in full, with what to do."""
    misfits = summary.get("misfits", [])
    texts = [row["detail"] for row in misfits if row["source"] == "study"]
    if stations := [row["source"] for row in misfits if row["source"] != "study"]:
        texts.append(
            f"no usable pick at {_some(stations)}, though there are data. Unless such a station "
            "is too far or too noisy, check its clock and coordinates"
        )
    for text in texts:
        yield "WARNING", f"\n{'':10}".join(textwrap.wrap(text, 90))


def _some(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def _location_notes(config: dict[str, Any], summary: dict[str, Any]) -> list[tuple[str, str]]:
    unplaced = summary["stations_without_coordinates"]
    placed = summary["stations_with_data"] - len(unplaced)
    names = _some(unplaced)
    if not summary["events"] and "too_few_stations" in summary["problems"]:
        notes = [
            f"an event takes {config['detect']['min_stations']} stations (detect.min_stations), "
            "and fewer have usable data"
        ]
    elif summary["located"] or placed >= FEWEST_STATIONS:
        notes = [f"no coordinates for {names}"] if unplaced else []
        if summary.get("calibrated_model"):
            notes.append(f"the velocity model is the fitted one in {config['calibration']}")
        elif not config["velocity_model"] and config["locate"]["travel_times"] == "layers":
            notes.append(
                "no `velocity_model` is set, so iasp91 was used; `phasemill init` can learn one"
            )
    elif not placed and not config["stations"]:
        notes = ["nothing is located, because the config names no `stations` with coordinates"]
    else:
        notes = [
            f"nothing is located, because that takes {FEWEST_STATIONS} stations with data "
            f"and coordinates and there are {placed}" + (f" (none for {names})" if unplaced else "")
        ]
    return [("Note", note) for note in notes]
