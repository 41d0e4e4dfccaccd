"""Pieces of HTML. Text is escaped unless it is marked as `Html`."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence
from html import escape

from phasemill.textio.times import iso


class Html(str):
    """Text that is already markup."""


def join(parts: Iterable[object]) -> Html:
    return Html("".join(p if isinstance(p, Html) else escape(str(p)) for p in parts))


def tag(name: str, *children: object, **attributes: str) -> Html:
    """An element; `style` is its class."""
    pairs = "".join(
        f' {"class" if key == "style" else key}="{escape(value)}"'
        for key, value in attributes.items()
        if value
    )
    return Html(f"<{name}{pairs}>{join(children)}</{name}>")


def note(words: str) -> Html:
    return tag("p", words, style="note")


def figure(title: str, picture: object, *caption: object) -> Html:
    return tag("figure", tag("h3", title), picture, tag("figcaption", *caption))


def legend(**entries: str) -> Html:
    """Swatches, by style."""
    return join(
        tag("span", tag("i", style=style), words, style="key") for style, words in entries.items()
    )


def table(header: Sequence[str], rows: Iterable[Sequence[object]], numeric: Iterable[int]) -> Html:
    """`numeric` lists the columns that are aligned to the right."""
    styles = dict.fromkeys(numeric, "n")

    def row(cell: str, values: Sequence[object]) -> Html:
        return tag("tr", *(tag(cell, v, style=styles.get(k, "")) for k, v in enumerate(values)))

    body = tag("tbody", *(row("td", values) for values in rows))
    return tag("div", tag("table", tag("thead", row("th", header)), body), style="scroll")


def bar(start: float, end: float, style: str, title: str = "") -> Html:
    """A piece of a `track`, between two shares of its length."""
    place = f"left:{start:.1%};width:{end - start:.1%}"
    return Html(f'<i class="{style}" style="{place}" title="{escape(title)}"></i>')


def track(*bars: Html) -> Html:
    """Bars small enough for the cell of a table."""
    return tag("div", *bars, style="track")


def json_script(value: object, name: str = "") -> Html:
    """Data for the page's scripts. No text in it can close the element."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return tag("script", Html(text), type="application/json", id=name)


def utc(time: float) -> str:
    return iso(time)[:19].replace("T", " ")


def number(value: float, layout: str = ",.0f") -> str:
    return format(value, layout) if math.isfinite(value) else "–"


def duration(seconds: float) -> str:
    for unit, length_s in (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length_s or (seconds == length_s and unit[-1] != "s"):
            return f"{seconds / length_s:,.1f}".removesuffix(".0") + f" {unit}"
    return f"{seconds:.3g} s"
