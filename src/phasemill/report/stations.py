"""The tables with a row for each station."""

from __future__ import annotations

import numpy as np
import pandas as pd

from phasemill.core.record import Floats, Site
from phasemill.report.markup import Html, duration, join, legend, note, number, table, tag
from phasemill.report.summary import SITE, Summary, quantiles
from phasemill.report.svg import Axis, box, picture, text, utc

STRIP_PX, STRIP_CELLS, BAR_PX, ROW_PX = 600, 150, 110, 14
MOST_PROBLEMS = 200


def covered_shares(spans: pd.DataFrame, edges: Floats) -> Floats:
    """The share of each interval between the edges that the spans fill."""
    spans = spans.sort_values("start")
    ends = np.maximum.accumulate(spans.end.to_numpy())
    starts = np.maximum(spans.start.to_numpy(), np.r_[-np.inf, ends[:-1]])
    total = np.cumsum(ends - starts)
    filled = np.interp(
        edges, np.c_[starts, ends].ravel(), np.c_[total - (ends - starts), total].ravel()
    )
    return np.diff(filled) / np.diff(edges)


def _strip(shares: Floats) -> Html:
    levels = np.select([shares > 0.99, shares > 0], [2, 1], 0)
    firsts = np.flatnonzero(np.diff(levels, prepend=-1))
    cell = STRIP_PX / len(levels)
    runs = (
        box(first * cell, 0, (last - first) * cell, ROW_PX, ("none", "part", "full")[levels[first]])
        for first, last in zip(firsts, [*firsts[1:], len(levels)], strict=True)
    )
    return picture(STRIP_PX, ROW_PX, runs, "Times with data")


def _ruler(period: Axis) -> Html:
    places = [(float(period.share(at)) * STRIP_PX, words) for at, words in period.marks(8)]
    marks = (
        text(x + 3, 11, words) + box(x, 0, 1, ROW_PX, "muted")
        for x, words in places
        if x < STRIP_PX - 36
    )
    return picture(STRIP_PX, ROW_PX, marks, "Time (UTC)")


def availability(coverage: pd.DataFrame, problems: pd.DataFrame, period: Axis) -> Html:
    edges = np.linspace(period.start, period.end, STRIP_CELLS + 1)
    spans = dict(iter(coverage.groupby(SITE)))
    kinds = {site: rows.kind.value_counts() for site, rows in problems.groupby(SITE) if site[1]}
    rows = []
    for site in sorted(spans.keys() | kinds.keys()):
        shares = covered_shares(spans[site], edges) if site in spans else np.zeros(STRIP_CELLS)
        listed = ", ".join(f"{kind} ({n:,})" for kind, n in kinds.get(site, {}).items())
        rows.append((Site(*site), _strip(shares), f"{shares.mean():.1%}", listed))
    key = legend(full="data", part="some data", none="none")
    return join([table(["Station", _ruler(period), "Data", "Problems"], rows, [2]), tag("p", key)])


def problem_list(problems: pd.DataFrame) -> Html:
    if problems.empty:
        return note("Nothing was set aside.")
    # Every kind is shown before any kind is shown twice.
    shown = problems.iloc[
        problems.groupby("kind").cumcount().argsort(kind="stable")[:MOST_PROBLEMS]
    ]
    rows = (
        (
            row.kind,
            row.source or Site(row.network, row.station),
            utc(row.start) if np.isfinite(row.start) else "",
            duration(row.end - row.start) if np.isfinite(row.end - row.start) else "",
            row.detail,
        )
        for row in shown.sort_values("kind", kind="stable").itertuples()
    )
    title = f"List of problems ({len(problems):,})"
    if len(shown) < len(problems):
        title += f": {len(shown)} are here, and all are in catalog/problems.csv"
    listing = table(["Kind", "Source", "From", "For", "Detail"], rows, [3])
    return tag("details", tag("summary", title), listing)


def _class_bar(counts: pd.DataFrame) -> Html:
    by_class = np.bincount(counts.weight.astype(int), counts.n, minlength=5)
    if not by_class.any():
        return Html()
    widths = BAR_PX * by_class / by_class.sum()
    parts = (
        box(widths[:k].sum(), 0, widths[k], ROW_PX, f"w{k}", f"class {k}: {by_class[k]:,.0f}")
        for k in np.flatnonzero(by_class)
    )
    return picture(BAR_PX, ROW_PX, parts, "Picks by class")


def _residual_bar(low: float, median: float, high: float, reach_s: float, phase: str) -> Html:
    if np.isnan(median):
        return Html()
    left, middle, right = BAR_PX / 2 * (1 + np.clip(np.array([low, median, high]) / reach_s, -1, 1))
    parts = (
        box(BAR_PX / 2, 0, 1, ROW_PX, "muted"),
        box(left, 4, right - left, 6, f"bar {phase}", f"{low:+z.3f} to {high:+z.3f} s"),
        box(middle - 1, 1, 2, ROW_PX - 2, phase),
    )
    return picture(BAR_PX, ROW_PX, parts, "Residuals")


def pick_quality(summary: Summary) -> Html:
    if summary.counts.empty:
        return note("There are no picks.")
    spreads = {
        key: quantiles(rows.residual_s, rows.n, [0.16, 0.5, 0.84])
        for key, rows in summary.residuals.groupby([*SITE, "phase"])
    }
    reach_s = max(np.quantile(np.abs(list(spreads.values())), 0.98), 0.01) if spreads else 1.0
    rows = []
    for site, counts in summary.counts.groupby(SITE):
        cells: list[object] = [Site(*site)]
        for phase in "PS":
            accepted = counts[(counts.phase == phase) & (counts.rejected == "")]
            low, median, high = spreads.get((*site, phase), [np.nan] * 3)
            cells += [number(accepted.n.sum()), _class_bar(accepted), number(median, "+z.3f")]
            cells.append(_residual_bar(low, median, high, reach_s, phase))
        rows.append([*cells, number(counts.n[counts.rejected != ""].sum())])
    header = [name for p in "PS" for name in (f"{p} picks", "Classes", "Median (s)", "Residuals")]
    key = legend(w0="class 0 (best)", w1="1", w2="2", w3="3", w4="4")
    scale = f"Bars hold 68% of the residuals, on a scale of ±{reach_s:.2f} s." if spreads else ""
    listing = table(["Station", *header, "Rejected"], rows, [1, 3, 5, 7, 9])
    return join([listing, tag("p", key, scale, style="caption")])
