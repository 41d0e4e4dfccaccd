"""Plotly figures as plain dictionaries, which the page's script draws."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasemill.report.markup import Html, json_script, tag
from phasemill.textio.times import iso

COLOURS = {"P": "#1f6fc4", "S": "#e07000", "rejected": "#a03cc0", "predicted": "#12855a"}
INK, GREY, RED = "#1d2733", "#8d99a8", "#d62746"


def plain(text: str) -> str:
    """Plotly would read a code such as <b> as markup."""
    return escape(text, quote=False)


def values(numbers: ArrayLike, decimals: int = 4) -> list[float | None]:
    rounded = np.round(np.asarray(numbers, dtype=float), decimals).tolist()
    return [value if math.isfinite(value) else None for value in rounded]


def dates(times: ArrayLike) -> list[str]:
    """Plotly would read a number in the browser's time zone."""
    return [iso(time) for time in np.asarray(times).tolist()]


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str, **look: Any) -> dict[str, Any]:
    points = {"x": values(x), "y": values(y)}
    return {**points, "name": plain(name), "mode": "lines", "line": {"color": colour, **look}}


def plot(
    traces: Sequence[Mapping[str, Any]], x: Mapping[str, Any], y: Mapping[str, Any], **layout: Any
) -> Html:
    layout = {"xaxis": x, "yaxis": y, "height": 300, **layout}
    return tag("div", json_script({"traces": traces, "layout": layout}), style="plot")
