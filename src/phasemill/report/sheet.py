"""An event's summary sheet: where it lies, how well, its residuals and its waveforms."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse

from phasemill.core.geo import Plane
from phasemill.core.record import Floats
from phasemill.report.figures import COLOURS, GREY, INK, RED
from phasemill.report.flags import MEANINGS
from phasemill.report.markup import utc
from phasemill.report.plots import TIME_LABEL, add_legend, mark_pick, no_math
from phasemill.report.sections import StationRow, by_site

MOST_LABELS = 30
MOST_OTHER_EVENTS = 2000
_BESIDE: dict[str, Any] = {"textcoords": "offset points", "fontsize": 7}
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}


@dataclass(frozen=True)
class Sheet:
    """Times are seconds after the origin."""

    event: pd.Series
    picks: pd.DataFrame
    stations: pd.DataFrame
    """With `station`, `latitude`, `longitude`, and whether it has an accepted pick (`used`)."""
    others: pd.DataFrame
    """The rest of the catalogue."""
    rows: list[StationRow]
    predicted_s: Floats
    """The P and the S time for each row."""
    span_s: tuple[float, float]
    band_hz: tuple[float, float]


def title(event: pd.Series) -> str:
    size = f", M {event.magnitude:z.1f}" if math.isfinite(event.magnitude) else ""
    verdict = f", rejected: {event.rejected}" if event.rejected else ""
    return f"{event.event_id}: {utc(event.time)} UTC{size}{verdict}"


def _known(facts: dict[str, float]) -> str:
    return "".join(layout.format(x) for layout, x in facts.items() if math.isfinite(x))


def _facts(event: pd.Series) -> str:
    place = {
        "Latitude {:.4f}, ": event.latitude,
        "longitude {:.4f}": event.longitude,
        " ± {:.2f} km": event.horizontal_error_km,
        ", depth {:z.2f} km": event.depth_km,
        " ± {:.2f} km ": event.depth_error_km,
    }
    fit = _known({", RMS {:.3f} s": event.rms_s, ", gap {:.0f}°": event.gap_deg})
    return (
        f"{_known(place).strip() or 'No hypocentre'}.  {event.n_p} P and {event.n_s} S picks{fit}."
    )


def _warnings(event: pd.Series) -> str:
    flags = f"{event['flags']} {event.origin}".split()
    return "; ".join(f"{flag}: {MEANINGS[flag]}" for flag in flags if flag in MEANINGS)


def _say(axes: Axes, words: str) -> None:
    axes.text(0.5, 0.5, words, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _star(axes: Axes, x: float, y: float) -> None:
    axes.plot(x, y, "*", color=RED, markersize=11, markeredgecolor="white", markeredgewidth=0.5)


def _label(axes: Axes, codes: list[str], x_km: Floats, y_km: Floats) -> None:
    """The nearest first, and none that would cover an earlier one."""
    line_km = max(np.ptp(y_km), np.ptp(x_km) / 2) / 20
    labelled: list[np.intp] = []
    for k in np.argsort(np.hypot(x_km, y_km)):
        beside = np.abs(x_km[labelled] - x_km[k]) < 0.7 * len(codes[k]) * line_km
        if not (beside & (np.abs(y_km[labelled] - y_km[k]) < line_km)).any():
            labelled.append(k)
            place = {"xytext": (0, 5), "ha": "center", **_BESIDE}
            axes.annotate(no_math(codes[k]), (x_km[k], y_km[k]), **place)


def _network(axes: Axes, sheet: Sheet) -> None:
    """About the epicentre or, without one, the middle of the stations."""
    event, stations = sheet.event, sheet.stations
    axes.set_title("Stations (filled: with picks)")
    if stations.empty:
        return _say(axes, "No station has coordinates")
    located = math.isfinite(event.latitude)
    plane = (
        Plane(event.latitude, event.longitude)
        if located
        else Plane.around(stations.latitude, stations.longitude)
    )
    x_km, y_km = plane.to_km(stations.latitude, stations.longitude)
    axes.scatter(x_km, y_km, 26, np.where(stations.used, INK, "white"), marker="^", edgecolors=INK)
    if len(stations) <= MOST_LABELS:
        _label(axes, list(stations.station), x_km, y_km)
    if located:
        _star(axes, 0, 0)
    axes.margins(0.12)
    axes.set(xlabel="East (km)", ylabel="North (km)")
    axes.set_aspect("equal", adjustable="datalim")


def _errors(plan: Axes, side: Axes, sheet: Sheet) -> None:
    """The epicentre and the depth with one and two standard errors, among the other events."""
    event, others = sheet.event, sheet.others
    plan.set_title("Epicentre, with 1σ and 2σ")
    side.set_title("Depth, with 1σ and 2σ")
    if not math.isfinite(event.horizontal_error_km + event.depth_error_km):
        for axes in (plan, side):
            _say(axes, "No errors are known" if math.isfinite(event.latitude) else "Not located")
        return
    long_km = event.horizontal_error_km
    short_km = np.nan_to_num(event.horizontal_error_minor_km, nan=long_km)
    angle_deg = 90 - np.nan_to_num(event.horizontal_error_azimuth_deg)
    plan_km = max(3.5 * long_km, 0.01)
    reach_km = max(plan_km, 2.5 * event.depth_error_km)
    near = others[(others.latitude - event.latitude).abs() < reach_km / 100]
    x_km, y_km = Plane(event.latitude, event.longitude).to_km(near.latitude, near.longitude)
    shown = np.flatnonzero(np.abs(x_km) < reach_km)
    shown = shown[:: len(shown) // MOST_OTHER_EVENTS + 1]
    for axes, y in ((plan, y_km), (side, near.depth_km.to_numpy())):
        axes.plot(x_km[shown], y[shown], ".", color=GREY, markersize=4, alpha=0.6)
    for sigmas, width in ((1, 1.5), (2, 0.7)):
        size_km = 2 * sigmas * long_km, 2 * sigmas * short_km
        plan.add_patch(Ellipse((0, 0), *size_km, angle=angle_deg, fill=False, ec=RED, lw=width))
        error_km = sigmas * event.depth_error_km
        side.errorbar(0, event.depth_km, error_km, color=RED, elinewidth=width, capsize=4)
    _star(plan, 0, 0)
    _star(side, 0, event.depth_km)
    plan.set(xlim=(-plan_km, plan_km), ylim=(-plan_km, plan_km), ylabel="North (km)")
    depths_km = event.depth_km + reach_km, event.depth_km - reach_km
    side.set(xlim=(-reach_km, reach_km), ylim=depths_km, ylabel="Depth (km)")
    for axes in (plan, side):
        axes.set(xlabel="East (km)", aspect="equal")


def _residuals(axes: Axes, picks: pd.DataFrame, column: str, label: str) -> None:
    """Rejected picks that lie beyond the scale are drawn at its edge, as arrowheads."""
    picks = picks.dropna(subset=["residual_s", column])
    if picks.empty:
        return _say(axes, "No residuals")
    rejected, sizes_s = picks.rejected != "", picks.residual_s.abs()
    reach_s = min(sizes_s.max(), 3 * sizes_s[~rejected | rejected.all()].max())
    reach_s = np.nanmax([reach_s, (picks.latest - picks.earliest).median(), 0.001])
    axes.axhline(0, color=GREY, linewidth=0.7)
    for pick in picks.itertuples():
        colour = COLOURS["rejected" if pick.rejected else pick.phase]
        at, residual_s = getattr(pick, column), pick.residual_s
        marker = {"P": "o", "S": "s"}[pick.phase]
        if abs(residual_s) > reach_s:
            marker, residual_s = "^" if residual_s > 0 else "v", math.copysign(reach_s, residual_s)
        else:
            ends_s = [end - pick.time + residual_s for end in (pick.earliest, pick.latest)]
            axes.plot([at, at], ends_s, color=colour, linewidth=0.8, alpha=0.5)
        axes.plot(at, residual_s, marker, color=colour, markersize=3.5)
    axes.set(xlabel=label, ylim=(-1.2 * reach_s, 1.2 * reach_s))


def _records(axes: Axes, sheet: Sheet) -> None:
    rows, (low_hz, high_hz) = sheet.rows, sheet.band_hz
    unseen = len(by_site(sheet.picks.itertuples()).keys() - {row.site for row in rows})
    rest = f" (stations with picks that are not shown: {unseen})" * bool(unseen)
    axes.set_title(f"Records, {low_hz:g}–{high_hz:g} Hz{rest}")
    if not rows:
        return _say(axes, "No station has data")
    for k, row in enumerate(rows):
        for trace, level, colour in zip(row.traces, (-0.2, 0.2), (INK, GREY), strict=True):
            times_s = row.start_s + np.arange(trace.size) / row.rate_hz
            axes.plot(times_s, k + level - 0.28 * trace, color=colour, linewidth=0.45)
        axes.vlines(sheet.predicted_s[k], k - 0.48, k + 0.48, COLOURS["predicted"], ":", zorder=3)
        for pick in row.picks:
            colour = mark_pick(axes, pick, k - 0.44, k + 0.44)
            words = no_math(pick.rejected or f"{pick.phase}{pick.weight}{pick.polarity}")
            place = {"xytext": (-4, 0), "ha": "right", "va": "center", **_BESIDE}
            axes.annotate(words, (pick.time, k), color=colour, bbox=_BACKING, **place)
    axes.set_yticks(range(len(rows)), [no_math(row.label) for row in rows])
    axes.set(xlim=sheet.span_s, ylim=(max(len(rows), 4) - 0.45, -0.55), xlabel=TIME_LABEL)


def sheet_figure(sheet: Sheet) -> Figure:
    """In the proportions of an A4 page. Fixed margins draw much faster than fitted ones."""
    figure = Figure(figsize=(14, 9.9))
    heights: dict[str, Any] = {"top": 0.885, "bottom": 0.085}
    records = figure.add_subplot(figure.add_gridspec(left=0.51, right=0.985, **heights)[0])
    grid = figure.add_gridspec(
        3, 2, left=0.06, right=0.42, wspace=0.3, hspace=0.36, height_ratios=(6, 4.4, 4), **heights
    )
    network, plan, side, by_distance, by_azimuth = (
        figure.add_subplot(cell) for cell in (grid[0, :], *(grid[i] for i in range(2, 6)))
    )
    _records(records, sheet)
    _network(network, sheet)
    _errors(plan, side, sheet)
    by_distance.set(title="Residuals, with intervals", ylabel="Picked minus predicted (s)")
    by_azimuth.set(xlim=(-10, 370), xticks=range(0, 361, 90))
    _residuals(by_distance, sheet.picks, "distance_km", "Distance (km)")
    _residuals(by_azimuth, sheet.picks, "azimuth_deg", "Azimuth (°)")
    for axes in figure.axes:
        axes.tick_params(labelsize=8)
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
            text.set_fontsize(10 if text is axes.title else 9)

    event = sheet.event
    figure.text(0.02, 0.985, no_math(title(event)), fontsize=14, weight="bold", va="top")
    figure.text(0.02, 0.957, _facts(event), fontsize=10, va="top")
    figure.text(0.02, 0.936, textwrap.fill(_warnings(event), 200), fontsize=9, color=RED, va="top")
    keys = {"vertical": Line2D([], [], color=INK), "horizontal": Line2D([], [], color=GREY)}
    keys["other events"] = Line2D([], [], color=GREY, marker=".", linestyle="")
    add_legend(figure, "lower center", keys)
    return figure
