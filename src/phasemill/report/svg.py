"""Charts written straight as SVG: importing Matplotlib would cost more than the whole report.

Colours are CSS classes, which the page's style sheet defines. All text is escaped here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from phasemill.core.record import Floats
from phasemill.report.markup import Html

Ticks = list[tuple[float, str]]

DAY_S = 86_400.0
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
TIME_STEPS_S = (1, 5, 15, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
TIME_STEPS_DAYS = (1, 2, 7, 14)


def utc(time: float, layout: str = "%Y-%m-%d %H:%M:%S") -> str:
    return (EPOCH + timedelta(seconds=float(time))).strftime(layout)


def round_step(span: float, count: int) -> float:
    """1, 2 or 5 times a power of ten, giving at most `count` steps."""
    power = 10.0 ** math.floor(math.log10(span / count))
    return next(m * power for m in (1, 2, 5, 10) if m * power * count >= span)


def time_step(span_s: float, count: int) -> float:
    """A length that suits clocks and calendars, giving at most `count` steps."""
    steps = (*TIME_STEPS_S, *(days * DAY_S for days in TIME_STEPS_DAYS))
    fitting = [step for step in steps if step * count >= span_s]
    return fitting[0] if fitting else round_step(span_s / DAY_S, count) * DAY_S


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def number_ticks(low: float, high: float, count: int) -> Ticks:
    return [(at, f"{at:,.10g}") for at in _multiples(low, high, round_step(high - low, count))]


def _compact(count: float) -> str:
    if count >= 1e6:
        return f"{count / 1e6:g}M"
    return f"{count / 1e3:g}k" if count >= 1e4 else f"{count:,.0f}"


def count_ticks(low: float, high: float, count: int) -> Ticks:
    return [
        (at, _compact(at)) for at in _multiples(low, high, max(round_step(high - low, count), 1))
    ]


def power_ticks(low: float, high: float, count: int) -> Ticks:
    """For an axis of base-10 logarithms."""
    return [(at, _compact(10**at)) for at, _ in count_ticks(low, high, count)]


def time_ticks(low: float, high: float, count: int) -> Ticks:
    months = (high - low) / count / (30.4 * DAY_S)
    if months > 0.5:
        every = next((m for m in (1, 2, 3, 6) if m >= months), 12 * math.ceil(months / 12))
        years = range(int(utc(low, "%Y")), int(utc(high, "%Y")) + 1)
        firsts = (
            datetime(year, month + 1, 1, tzinfo=UTC).timestamp()
            for year in years
            for month in range(12)
            if (12 * year + month) % every == 0
        )
        return [
            (at, utc(at, "%Y" if every >= 12 else "%b %Y")) for at in firsts if low <= at <= high
        ]
    step = time_step(high - low, count)
    clock = "%H:%M:%S" if step < 60 else "%H:%M"
    return [(at, utc(at, clock if at % DAY_S else "%d %b")) for at in _multiples(low, high, step)]


@dataclass(frozen=True)
class Axis:
    """From the left or bottom edge to the opposite one; `start` may exceed `end`."""

    start: float
    end: float
    label: str = ""
    ticks: Callable[[float, float, int], Ticks] = number_ticks

    @classmethod
    def around(
        cls, values: ArrayLike, label: str = "", least: float = 1.0, margin: float = 0.08
    ) -> Axis:
        """An axis that holds the values with a margin, and is at least `least` long."""
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        middle, half = (low + high) / 2, 0.5 * max((1 + 2 * margin) * (high - low), least)
        return cls(middle - half, middle + half, label)

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, dtype=float) - self.start) / (self.end - self.start)

    def marks(self, count: int) -> Ticks:
        return self.ticks(min(self.start, self.end), max(self.start, self.end), max(count, 2))


def _titled(tag: str, attributes: str, title: str) -> str:
    if not title:
        return f"<{tag} {attributes}/>"
    return f"<{tag} {attributes}><title>{escape(title)}</title></{tag}>"


def text(x: float, y: float, words: str, style: str = "", turn: bool = False) -> str:
    """Text at a place in pixels."""
    place = (
        f'transform="translate({x:.0f} {y:.0f}) rotate(-90)"'
        if turn
        else f'x="{x:.0f}" y="{y:.0f}"'
    )
    return f'<text {place} class="{style}">{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, style: str, title: str = "") -> str:
    """A rectangle in pixels."""
    size = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return _titled("rect", f'{size} class="{style}"', title)


def picture(width: float, height: float, parts: Iterable[str], description: str) -> Html:
    return Html(
        f'<svg viewBox="0 0 {width:.0f} {height:.0f}" width="{width:.0f}" role="img" '
        f'aria-label="{escape(description)}">{"".join(parts)}</svg>'
    )


class Chart:
    """Two axes and the marks between them, in data units. Marks are cut at the frame."""

    def __init__(self, x: Axis, y: Axis, width: int = 480, height: int = 260) -> None:
        self.x, self.y, self.width, self.height = x, y, width, height
        self._marks: list[str] = []

    def _pixels(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        across, down = np.broadcast_arrays(self.x.share(x), 1 - self.y.share(y))
        return np.atleast_1d(across * self.width), np.atleast_1d(down * self.height)

    def dots(
        self, x: ArrayLike, y: ArrayLike, radius: ArrayLike, style: str, titles: Sequence[str] = ()
    ) -> None:
        across, down = self._pixels(x, y)
        radii = np.broadcast_to(radius, across.shape)
        circles = (
            _titled(
                "circle",
                f'cx="{across[k]:.1f}" cy="{down[k]:.1f}" r="{radii[k]:.1f}"',
                titles[k] if k < len(titles) else "",
            )
            for k in np.flatnonzero(np.isfinite(across + down)).tolist()
        )
        self._marks.append(f'<g class="{style}">{"".join(circles)}</g>')

    def density(self, x: ArrayLike, y: ArrayLike, cell: int = 4, shades: int = 5) -> None:
        """Shade cells by the logarithm of their count: the size is the same for any number."""
        across, down = self._pixels(x, y)
        inside = (across >= 0) & (across < self.width) & (down >= 0) & (down < self.height)
        columns = self.width // cell + 1
        cells = (down[inside] // cell * columns + across[inside] // cell).astype(int)
        counts = np.bincount(cells, minlength=1)
        shade = np.ceil(shades * np.log1p(counts) / np.log1p(max(counts.max(), 1)))
        for level in range(1, shades + 1):
            rows, places = np.divmod(np.flatnonzero(shade == level), columns)
            path = "".join(
                f"M{cell * place} {cell * row + cell // 2}h{cell}"
                for row, place in zip(rows.tolist(), places.tolist(), strict=True)
            )
            look = f'stroke-width="{cell}" opacity="{level / shades:.1f}"'
            self._marks.append(f'<path class="density" {look} d="{path}"/>')

    def line(self, x: ArrayLike, y: ArrayLike, style: str, title: str = "") -> None:
        """A line, broken wherever a value is NaN."""
        steps, pen = [], "M"
        for across, down in zip(*(values.tolist() for values in self._pixels(x, y)), strict=True):
            drawn = math.isfinite(across + down)
            if drawn:
                steps.append(f"{pen}{across:.1f} {down:.1f}")
            pen = " " if drawn else "M"
        self._marks.append(_titled("path", f'class="line {style}" d="{"".join(steps)}"', title))

    def wiggle(self, x: Sequence[float], y: Floats, style: str) -> None:
        """Evenly spaced samples from x[0] to x[1], as the range of each column of pixels."""
        across, down = self._pixels(np.linspace(x[0], x[1], y.size), y)
        columns, firsts = np.unique(np.floor(across), return_index=True)
        tops, bottoms = np.fmin.reduceat(down, firsts), np.fmax.reduceat(down, firsts)
        steps, last = [], None
        for column, *ends in np.c_[columns, np.rint(2 * tops), np.rint(2 * bottoms)].tolist():
            if math.isnan(ends[0]):
                last = None
                continue
            near, far = sorted(ends, key=lambda end: abs(end - last[1]) if last else 0)
            if last:
                steps.append(f" {column - last[0]:.0f} {near - last[1]:.0f}")
            else:
                steps.append(f"M{column:.0f} {near:.0f}l0 0")
            if far != near:
                steps.append(f" 0 {far - near:.0f}")
            last = column, far
        path = "".join(steps).replace(" -", "-")
        self._marks.append(f'<path class="wiggle {style}" transform="scale(1 .5)" d="{path}"/>')

    def block(self, x: Sequence[float], y: Sequence[float], style: str, title: str = "") -> None:
        across, down = self._pixels(x, y)
        self._marks.append(
            box(across.min(), down.min(), np.ptp(across), np.ptp(down), style, title)
        )

    def bars(self, edges: Floats, heights: ArrayLike, style: str) -> None:
        for k, height in enumerate(np.asarray(heights).tolist()):
            if height:
                self.block((edges[k], edges[k + 1]), (0, height), f"bar {style}", f"{height:,}")

    def triangle(self, x: float, y: float, title: str) -> None:
        (across,), (down,) = self._pixels(x, y)
        shape = f'class="station" d="M{across:.1f} {down - 6:.1f}l5.5 10h-11z"'
        self._marks.append(_titled("path", shape, title))

    def label(self, x: float, y: float, words: str, style: str = "", rise: float = 0) -> None:
        (across,), (down,) = self._pixels(x, y)
        self._marks.append(text(across, down - rise, words, style))

    def svg(self, description: str, left: int = 62) -> Html:
        top, width, height = 8, self.width, self.height
        parts = []
        for at, words in self.x.marks(width // 55):
            x = left + float(self.x.share(at)) * width
            parts += [f'<path class="grid" d="M{x:.1f} {top}v{height}"/>']
            parts += [text(x, top + height + 15, words, "middle")]
        for at, words in self.y.marks(height // 32):
            y = top + (1 - float(self.y.share(at))) * height
            parts += [f'<path class="grid" d="M{left} {y:.1f}h{width}"/>']
            parts += [text(left - 5, y + 4, words, "end")]
        parts += [
            f'<svg x="{left}" y="{top}" width="{width}" height="{height}">',
            *self._marks,
            "</svg>",
            box(left, top, width, height, "frame"),
            text(left + width / 2, top + height + 33, self.x.label, "middle axis"),
            text(11, top + height / 2, self.y.label, "middle axis", turn=True),
        ]
        return picture(left + width + 18, top + height + 40, parts, description)
