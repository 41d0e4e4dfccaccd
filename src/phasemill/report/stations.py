"""The tables and charts with a row for each station."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from phasemill.core.record import Floats, Site
from phasemill.report.figures import axis, dates, plain, plot
from phasemill.report.markup import (
    Html,
    bar,
    figure,
    join,
    legend,
    note,
    number,
    table,
    tag,
    track,
)
from phasemill.report.summary import SITE, Summary, quantiles

STRIP_CELLS = 300
STRIP_COLOURS = [[0, "#e3e7ec"], [0.01, "#ecc35a"], [0.99, "#ecc35a"], [1, "#3f9b78"]]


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


def _per_cent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def availability(coverage: pd.DataFrame, period: tuple[float, float]) -> Html:
    edges = np.linspace(*period, STRIP_CELLS + 1)
    shares = {Site(*site): covered_shares(spans, edges) for site, spans in coverage.groupby(SITE)}
    if not shares:
        return Html()
    strips = {
        "type": "heatmap",
        "x": dates(edges),
        "y": [plain(f"{site} {_per_cent(share.mean())}") for site, share in shares.items()],
        "z": [np.ceil(100 * share - 1e-3).astype(int).tolist() for share in shares.values()],
        "hovertemplate": "%{x}: %{z}%<extra></extra>",
        "colorscale": STRIP_COLOURS,
        **{"zmin": 0, "zmax": 100, "showscale": False, "ygap": 2},
    }
    x = axis("Time (UTC)", type="date")
    y = axis("", type="category", autorange="reversed", dtick=1, showgrid=False)
    key = legend(full="data", part="some data", none="none")
    return figure("Times with data", plot([strips], x, y, height=90 + 16 * len(shares)), key)


def _class_bar(by_class: Floats) -> Html:
    ends = np.cumsum([0, *by_class]) / max(by_class.sum(), 1)
    return track(
        *(
            bar(ends[k], ends[k + 1], f"w{k}", f"class {k}: {n:,.0f}")
            for k, n in enumerate(by_class)
            if n
        )
    )


def _residual_bar(low: float, median: float, high: float, reach_s: float, phase: str) -> Html:
    if np.isnan(median):
        return Html()
    left, middle, right = (1 + np.clip(np.array([low, median, high]) / reach_s, -1, 1)) / 2
    return track(
        bar(0.495, 0.505, "muted"),
        bar(left, right, f"spread {phase}", f"{low:+z.3f} to {high:+z.3f} s"),
        bar(middle - 0.01, middle + 0.01, phase),
    )


def pick_quality(summary: Summary) -> Html:
    if summary.counts.empty:
        return note("There are no picks.")
    residual_s, n = (summary.residuals[name].to_numpy() for name in ("residual_s", "n"))
    spreads = {
        key: quantiles(residual_s[rows], n[rows], [0.16, 0.5, 0.84])
        for key, rows in summary.residuals.groupby([*SITE, "phase"]).indices.items()
    }
    reach_s = max(np.quantile(np.abs(list(spreads.values())), 0.98), 0.01) if spreads else 1.0
    classes: dict[tuple[Site, str], Floats] = defaultdict(lambda: np.zeros(5))
    rejected: Counter[Site] = Counter()
    for row in summary.counts.itertuples():
        site = Site(row.network, row.station)
        rejected[site] += row.n * bool(row.rejected)
        classes[site, row.phase][row.weight] += row.n * (not row.rejected)
    rows = []
    for site in sorted(rejected):
        cells: list[object] = [site]
        for phase in "PS":
            by_class = classes[site, phase]
            low, median, high = spreads.get((*site, phase), [np.nan] * 3)
            cells += [number(by_class.sum()), _class_bar(by_class), number(median, "+z.3f")]
            cells.append(_residual_bar(low, median, high, reach_s, phase))
        rows.append([*cells, number(rejected[site])])
    header = [name for p in "PS" for name in (f"{p} picks", "Classes", "Median (s)", "Residuals")]
    key = legend(w0="class 0 (best)", w1="1", w2="2", w3="3", w4="4")
    scale = f"Bars hold 68% of the residuals, on a scale of ±{reach_s:.2f} s." if spreads else ""
    listing = table(["Station", *header, "Rejected"], rows, [1, 3, 5, 7, 9])
    return join([listing, tag("p", key, scale, style="caption")])
