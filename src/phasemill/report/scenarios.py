"""The plots that set scenarios side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from phasemill.core.record import Floats
from phasemill.report.figures import COLOURS, INK, axis, dates, line, plain, plot
from phasemill.report.markup import Html, figure, legend, tag
from phasemill.report.summary import Summary

# After the first, Okabe and Ito's colours, which the colour-blind can tell apart.
PALETTE = (INK, "#e69f00", "#56b4e9", "#009e73", "#0072b2", "#d55e00", "#cc79a7")
DASHES = ("solid", "dash", "dot", "dashdot")
MOST_STEPS = 300


def cumulative(column: pd.Series, falling: bool = False) -> tuple[Floats, Floats]:
    """Values in order, with the number of events that reach no further than each."""
    ordered = np.sort(column.dropna().to_numpy())[:: -1 if falling else 1]
    # A falling count is drawn on a logarithmic axis, so it needs its first steps most.
    spacing = np.geomspace if falling else np.linspace
    counts = np.arange(1, ordered.size + 1)
    if ordered.size > MOST_STEPS:
        counts = np.unique(spacing(1, ordered.size, MOST_STEPS).round().astype(int))
    return ordered[counts - 1], counts.astype(float)


def _curves(
    title: str,
    scenarios: Mapping[str, Summary],
    curve: Callable[[pd.DataFrame], tuple[Floats, Floats]],
    x: dict[str, Any],
    y: dict[str, Any],
) -> Html:
    lines = [
        line(*curve(summary.events), name, colour, dash=dash, shape="hv")
        for (name, summary), colour, dash in zip(scenarios.items(), cycle(PALETTE), cycle(DASHES))
    ]
    if not any(trace["x"] for trace in lines):
        return Html()
    if x.get("type") == "date":
        lines = [trace | {"x": dates(trace["x"])} for trace in lines]
    return figure(title, plot(lines, x, y, showlegend=True))


def _picks(scenarios: Mapping[str, Summary]) -> Html:
    names = [plain(name) for name in scenarios]
    bars = [
        {"type": "bar", "name": phase, "marker": {"color": COLOURS[phase]}, "x": names}
        | {"y": [summary.picks(phase) for summary in scenarios.values()]}
        for phase in "PS"
    ]
    drawing = plot(bars, axis("", type="category"), axis("Picks"))
    return figure("Accepted picks", drawing, legend(P="P", S="S"))


def comparison(scenarios: Mapping[str, Summary], period: tuple[float, float]) -> Html:
    below = axis("Events with this or less", rangemode="tozero")
    return tag(
        "div",
        _curves(
            "Events over time",
            scenarios,
            lambda events: cumulative(events.time),
            axis("Time (UTC)", type="date", range=dates(period)),
            axis("Events so far", rangemode="tozero"),
        ),
        _curves(
            "Magnitudes",
            scenarios,
            lambda events: cumulative(events.magnitude, falling=True),
            axis("Magnitude"),
            axis("Events of this size or larger", type="log"),
        ),
        _picks(scenarios),
        _curves("Fit", scenarios, lambda events: cumulative(events.rms_s), axis("RMS (s)"), below),
        _curves(
            "Errors",
            scenarios,
            lambda events: cumulative(events.horizontal_error_km),
            axis("Horizontal error (km)", type="log"),
            below,
        ),
        style="row",
    )
