"""The charts of picks, and of the velocity model."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from phasemill.core.velocity import VelocityModel
from phasemill.report.figures import COLOURS, GREY, INK, axis, line, plot, values
from phasemill.report.markup import Html, figure, legend, note, number
from phasemill.report.summary import RESIDUAL_STEP_S, SITE, quantiles

MOST_WADATI_POINTS = 3000


def residuals(tally: pd.DataFrame) -> Html:
    title = "Travel-time residuals"
    if tally.empty:
        return figure(title, note("There are no residuals, because no event is located."))
    (reach_s,) = quantiles(tally.residual_s.abs(), tally.n, [0.98])
    # Whole steps of the tally, so that every bar is equally wide.
    width_s = (2 * round(reach_s / RESIDUAL_STEP_S / 40) + 1) * RESIDUAL_STEP_S
    edges = (np.arange(-20, 22) - 0.5) * width_s
    bars, words = [], {}
    for phase in "PS":
        rows = tally[tally.phase == phase]
        counts = np.histogram(rows.residual_s, edges, weights=rows.n)[0]
        look = {"type": "bar", "name": phase, "marker": {"color": COLOURS[phase], "opacity": 0.6}}
        bars.append({"x": values(edges[1:] - width_s / 2), "y": values(counts), **look})
        low, high = quantiles(rows.residual_s, rows.n, [0.16, 0.84])
        words[phase] = f"{phase}: 68% within {number(low, '+z.3f')} to {number(high, '+z.3f')} s"
    x = axis("Picked minus predicted (s)")
    return figure(title, plot(bars, x, axis("Picks"), barmode="overlay", bargap=0), legend(**words))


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
    shown, end_s = points[:: len(points) // MOST_WADATI_POINTS + 1], points.p.quantile(0.999)
    marker = {"color": COLOURS["P"], "size": 4, "opacity": 0.5}
    dots = {"x": values(shown.p), "y": values(shown.lag), "mode": "markers", "marker": marker}
    slope = line([0, end_s], [0, end_s * (vp_vs - 1)], "fit", INK, width=1)
    x = axis("P travel time (s)", range=[0, 1.05 * end_s])
    y = axis("S − P (s)", range=[0, 1.2 * end_s * (vp_vs - 1)])
    fit = f"Vp/Vs = {vp_vs:.2f}, from {len(points):,} pairs of {points.event.nunique():,} events."
    return figure(title, plot([slope, dots], x, y), fit)


def _model_words(model: VelocityModel, events: pd.DataFrame, bottom_km: float) -> str:
    ratios = [
        vp / vs for k, (top_km, vp, vs) in enumerate(model.lines()) if top_km < bottom_km or not k
    ]
    span = " to ".join(dict.fromkeys(f"{ratio:.2f}" for ratio in (min(ratios), max(ratios))))
    words = f"The model's Vp/Vs is {span}."
    scales = events[["vp_scale", "vp_vs_scale"]].dropna()
    if not scales.empty:
        speeds, ratio = (f"{scale - 1:+z.0%}" for scale in scales.median())
        words += f" The median event asks for a change of {speeds} in speed and {ratio} in Vp/Vs."
    return words


def velocity_model(model: VelocityModel, events: pd.DataFrame, travel_times: str) -> Html:
    """Speeds against depth, beside the depths of the events: these should not pile at a step."""
    title = "Velocity model"
    if travel_times != "layers":
        return figure(title, note(f"Travel times come from the global model {travel_times}."))
    depths_km = events.depth_km.dropna().to_numpy()
    top_km = depths_km.min(initial=model.top_km[0])
    deepest_km = depths_km.max(initial=model.top_km[-1])
    end_km = deepest_km + max(0.15 * (deepest_km - top_km), 1.0)
    # A model may reach far below the events. It is all there for whoever zooms out.
    bottom_km = min(end_km, 2 * depths_km.max() - top_km + 2) if depths_km.size else end_km
    corners_km = np.repeat([top_km, *model.top_km[1:], end_km], 2)[1:-1]
    traces = [
        line(np.repeat(speeds, 2), corners_km, f"V{phase.lower()}", COLOURS[phase])
        for phase, speeds in (("P", model.vp_km_s), ("S", model.vs_km_s))
    ]
    counts, edges = np.histogram(depths_km, 40, (top_km, bottom_km))
    bars = {"x": values(counts), "y": values((edges[1:] + edges[:-1]) / 2), "xaxis": "x2"}
    look = {"type": "bar", "orientation": "h", "name": "events", "marker": {"color": GREY}}
    fastest_km_s = max(model.vp_km_s[: max(np.searchsorted(model.top_km, bottom_km), 1)])
    drawing = plot(
        [*traces, bars | look],
        axis("Speed (km/s)", domain=[0, 0.72], range=[0, 1.12 * fastest_km_s]),
        axis("Depth below sea level (km)", range=[bottom_km, top_km]),
        xaxis2=axis("Events", domain=[0.77, 1], tickvals=[0, int(counts.max())]),
        bargap=0,
    )
    return figure(title, drawing, legend(P="Vp", S="Vs"), _model_words(model, events, bottom_km))
