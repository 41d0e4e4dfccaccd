"""The charts of events and picks as a whole."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from phasemill.core.record import Floats
from phasemill.report.maps import MOST_DOTS, describe, largest, radii
from phasemill.report.markup import Html, duration, figure, legend, note, number
from phasemill.report.summary import RESIDUAL_STEP_S, SITE, quantiles
from phasemill.report.svg import Axis, Chart, count_ticks, power_ticks, time_step

WIDTH, WIDE = 420, 500
MAGNITUDE_STEP = 0.1
FEWEST_FOR_B = 50
FEWEST_STEPS = 10


def _count_axis(highest: float, label: str) -> Axis:
    return Axis(0, 1.08 * max(highest, 1), label, count_ticks)


def rate(events: pd.DataFrame, period: Axis) -> Html:
    step_s = time_step(period.end - period.start, 80)
    edges = np.arange(period.start // step_s, period.end // step_s + 2) * step_s
    counts = np.histogram(events.time, edges)[0]
    chart = Chart(period, _count_axis(counts.max(), f"Count per {duration(step_s)}"), WIDTH, 130)
    chart.bars(edges, counts, "event")
    return figure("Events over time", chart.svg("Number of events over time"))


def magnitude_history(events: pd.DataFrame, period: Axis) -> Html:
    events = events.dropna(subset="magnitude")
    if events.empty:
        return Html()
    chart = Chart(period, Axis.around(events.magnitude, "Magnitude", 1.0), WIDTH, 130)
    if len(events) > MOST_DOTS:
        chart.density(events.time, events.magnitude)
    dots = largest(events)
    titles = [describe(event) for event in dots.itertuples()]
    chart.dots(dots.time, dots.magnitude, 1 + radii(dots.magnitude) / 2, "event", titles)
    return figure("Magnitudes over time", chart.svg("Magnitude against time"))


def gutenberg_richter(magnitudes: Floats, counts: Floats) -> tuple[float, float] | None:
    """The magnitude of completeness and the b-value above it, from counts per rounded magnitude.

    The b-value is Aki's (1965). Completeness is the lowest magnitude above which that law gives
    the cumulative counts to within 5% (Wiemer and Wyss, 2000); None if it never does.
    """
    above = np.cumsum(counts[::-1])[::-1]
    for k in np.flatnonzero(above >= FEWEST_FOR_B):
        excess = magnitudes[k:] - magnitudes[k]
        b = math.log10(math.e) / (np.average(excess, weights=counts[k:]) + MAGNITUDE_STEP / 2)
        misfit = np.abs(above[k] * 10 ** (-b * excess) - above[k:]).sum() / above[k:].sum()
        if misfit <= 0.05 and excess.size >= FEWEST_STEPS:
            return float(magnitudes[k]), float(b)
    return None


def magnitude_frequency(events: pd.DataFrame) -> Html:
    title, magnitudes = "Magnitude and frequency", events.magnitude.dropna()
    if magnitudes.empty:
        return figure(title, note("No event has a magnitude. ML needs responses from StationXML."))
    steps, counts = np.unique((magnitudes / MAGNITUDE_STEP).round(), return_counts=True)
    x, above = steps * MAGNITUDE_STEP, np.cumsum(counts[::-1])[::-1]
    y = Axis(-0.15, max(math.log10(above[0]), 1) + 0.2, "Events", power_ticks)
    chart = Chart(Axis.around(x, "Magnitude"), y, WIDTH, 190)
    chart.dots(x, np.log10(counts), 2.5, "muted")
    chart.dots(x, np.log10(above), 2.5, "event")
    fit = ""
    if law := gutenberg_richter(x, counts.astype(float)):
        complete, b = law
        level = math.log10(counts[x >= complete].sum())
        chart.line([complete, x[-1]], [level, level - b * (x[-1] - complete)], "fit")
        fit = f"b = {b:.2f} from M {complete:z.1f}."
    key = legend(event="this size or larger", muted=f"per {MAGNITUDE_STEP} unit")
    return figure(title, chart.svg("Magnitude-frequency distribution"), key, fit)


def residuals(tally: pd.DataFrame) -> Html:
    title = "Travel-time residuals"
    if tally.empty:
        return figure(title, note("There are no residuals, because no event is located."))
    (reach_s,) = quantiles(tally.residual_s.abs(), tally.n, [0.98])
    # Whole steps of the tally, so that every bar is equally wide.
    width = 2 * round(reach_s / RESIDUAL_STEP_S / 40) + 1
    edges = (np.arange(-20, 22) - 0.5) * width * RESIDUAL_STEP_S
    phases = {phase: tally[tally.phase == phase] for phase in "PS"}
    counts = {p: np.histogram(t.residual_s, edges, weights=t.n)[0] for p, t in phases.items()}
    x = Axis(edges[0], edges[-1], "Picked less predicted (s)")
    chart = Chart(x, _count_axis(max(c.max() for c in counts.values()), "Picks"), WIDE, 240)
    words = {}
    for phase, rows in phases.items():
        chart.bars(edges, counts[phase], phase)
        low, high = quantiles(rows.residual_s, rows.n, [0.16, 0.84])
        words[phase] = f"{phase}: 68% within {number(low, '+z.3f')} to {number(high, '+z.3f')} s"
    return figure(title, chart.svg("Histogram of residuals"), legend(**words))


def wadati_points(picks: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """P travel time and S-P at each station of each event, and Vp/Vs.

    The slope is the median of those between stations of one event, so neither origin times nor
    a few bad picks affect it. Each event's origin is where its own line meets S-P = 0.
    """
    accepted = picks[picks.rejected == ""]
    p, s = (accepted[accepted.phase == phase] for phase in "PS")
    pairs = p.merge(s, on=["event_id", *SITE], suffixes=("", "_s")).sort_values("time")
    points = pd.DataFrame(
        {"event": pairs.event_id, "p": pairs.time, "lag": pairs.time_s - pairs.time}
    )
    by_event = points.groupby("event")
    points["rank"], half = by_event.cumcount(), (by_event.p.transform("size") + 1) // 2
    partners = points.assign(rank=points["rank"] - half)
    joined = points.merge(partners, on=["event", "rank"], suffixes=("", "_far"))
    joined = joined[joined.p_far > joined.p]
    slope = ((joined.lag_far - joined.lag) / (joined.p_far - joined.p)).median()
    if not slope > 0:
        return points[:0], math.nan
    origin = (points.p - points.lag / slope).groupby(points.event).transform("median")
    return points.assign(p=points.p - origin)[by_event.p.transform("size") > 1], 1 + slope


def wadati(picks: pd.DataFrame) -> Html:
    title, (points, vp_vs) = "Wadati diagram", wadati_points(picks)
    if points.empty:
        return figure(
            title, note("Too few events have both P and S at stations of different distances.")
        )
    x = Axis(0, 1.05 * points.p.quantile(0.999), "P travel time (s)")
    chart = Chart(x, replace(x, end=1.15 * x.end * (vp_vs - 1), label="S − P (s)"), WIDE, 240)
    if len(points) > MOST_DOTS:
        chart.density(points.p, points.lag)
    else:
        chart.dots(points.p, points.lag, 2, "event")
    chart.line([0, x.end], [0, x.end * (vp_vs - 1)], "fit")
    fit = f"Vp/Vs = {vp_vs:.2f}, from {len(points):,} pairs of {points.event.nunique():,} events."
    return figure(title, chart.svg("S minus P time against P travel time"), fit)
