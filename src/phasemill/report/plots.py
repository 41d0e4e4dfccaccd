"""What lies behind one station's picks, and the marks that this shares with the summary sheet."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from phasemill.core.record import Floats, Record
from phasemill.dsp.aic import variance_aic
from phasemill.dsp.butterworth import bandpass
from phasemill.pickers.base import Search
from phasemill.report.figures import COLOURS, GREY, INK
from phasemill.report.sections import Pick

TIME_LABEL = "Seconds after the event's time"


@dataclass(frozen=True)
class PhasePanel:
    """What a picker saw of one phase at one station. Times are seconds after the origin."""

    phase: str
    picker: str
    record: Record
    search: Search
    curves: dict[str, Floats]
    picks: pd.DataFrame
    """The pick, if one was made."""
    measures: dict[str, float]


def no_math(text: str) -> str:
    """Matplotlib would read a code with dollar signs as mathematics."""
    return text.replace("$", r"\$")


def mark_pick(axes: Axes, pick: Pick, low: float, high: float, whole: bool = False) -> str:
    """Draw a pick and its interval, and give its colour. With `whole`, heights are shares."""
    colour = COLOURS["rejected" if pick.rejected else pick.phase]
    place = axes.get_xaxis_transform() if whole else axes.transData
    look: dict[str, Any] = {"color": colour, "transform": place}
    axes.fill_betweenx([low, high], pick.earliest, pick.latest, alpha=0.2, linewidth=0, **look)
    axes.plot([pick.time] * 2, [low, high], linewidth=1.4, scaley=False, **look)
    return colour


def add_legend(figure: Figure, place: Any, more: dict[str, Line2D]) -> None:
    keys = {name: Line2D([], [], color=COLOURS[name]) for name in ("P", "S", "rejected")}
    keys |= {"predicted": Line2D([], [], color=COLOURS["predicted"], linestyle=":")} | more
    figure.legend(keys.values(), keys, loc=place, ncols=len(keys), frameon=False)


def _verdict(evidence: PhasePanel) -> str:
    if evidence.picks.empty:
        return f"{evidence.phase}: no pick by {evidence.picker}\n"
    pick, measures = evidence.picks.iloc[0], evidence.measures
    facts = {
        "SNR {:.1f}": measures["snr"],
        "probability {:.2f}": pick.probability,
        "signal {:.1f} s long": measures["signal_length_s"] or math.nan,
        "{:.0%} vertical": measures["vertical_share"],
    }
    known = [layout.format(value) for layout, value in facts.items() if math.isfinite(value)]
    known += [
        word for word in (pick.polarity and f"polarity {pick.polarity}", pick["flags"]) if word
    ]
    verdict = f"rejected: {pick.rejected}" if pick.rejected else f"class {pick.weight}"
    residual = f", residual {pick.residual_s:+z.2f} s" if math.isfinite(pick.residual_s) else ""
    return f"{pick.phase}, {verdict}{residual}, picker: {pick.picker}\n{', '.join(known)}"


def _panels(evidence: PhasePanel, band_hz: tuple[float, float]) -> dict[str, Floats]:
    """The components, the picker's functions, and the AIC unless it is one of them."""
    record, search = evidence.record, evidence.search
    traces = {row: bandpass(record.data[row], *band_hz, record.rate_hz) for row in record.rows}
    panels = {record.channels[row]: trace for row, trace in traces.items()} | evidence.curves
    if any("aic" in name.lower() for name in evidence.curves):
        return panels
    window = slice(*(record.index(t - record.start) for t in (search.start_s, search.end_s)))
    usable = [row for row, trace in traces.items() if np.isfinite(trace[window]).all()]
    rows = [row for row in usable if (row == 0) == (evidence.phase == "P")] or usable
    if rows and window.stop > window.start:
        # Beyond the largest amplitude the AIC would mark the end of the signal, not its start.
        peak = int(np.sum([traces[row][window] ** 2 for row in rows], axis=0).argmax())
        end = window.start + peak + round(record.rate_hz / band_hz[0]) + 1
        window = slice(window.start, min(end, window.stop))
        panels["AIC"] = np.full(record.size, np.nan)
        panels["AIC"][window] = sum(variance_aic(traces[row][window]) for row in rows)
    return panels


def station_figure(title: str, phases: list[PhasePanel], band_hz: tuple[float, float]) -> Figure:
    """A column for each phase."""
    columns = [_panels(evidence, band_hz) for evidence in phases]
    height = 1.8 + 1.05 * max(map(len, columns))
    figure = Figure(figsize=(6.5 * len(phases), height), layout="constrained")
    grid = figure.add_gridspec(max(map(len, columns)), len(phases))
    for column, (evidence, panels) in enumerate(zip(phases, columns, strict=True)):
        record, search = evidence.record, evidence.search
        times_s = record.start + np.arange(record.size) / record.rate_hz
        margin_s = 0.15 * (search.end_s - search.start_s)
        span_s = search.start_s - margin_s, search.end_s + margin_s
        shown = (times_s >= span_s[0]) & (times_s <= span_s[1])
        for row, (name, values) in enumerate(panels.items()):
            axes = figure.add_subplot(grid[row, column], xlim=span_s)
            axes.plot(times_s[shown], values[shown], color=INK, linewidth=0.7)
            axes.axvspan(span_s[0], search.start_s, color=GREY, alpha=0.15, linewidth=0)
            axes.axvspan(search.end_s, span_s[1], color=GREY, alpha=0.15, linewidth=0)
            if search.expected_s is not None:
                axes.axvline(search.expected_s, color=COLOURS["predicted"], linestyle=":")
            for pick in evidence.picks.itertuples():
                mark_pick(axes, pick, 0, 1, whole=True)
            axes.set_ylabel(no_math(name), fontsize=9)
            axes.tick_params(labelsize=8, labelbottom=row == len(panels) - 1)
            axes.yaxis.get_offset_text().set_fontsize(7)
            if row == 0:
                axes.set_title(no_math(_verdict(evidence)), fontsize=10)
        axes.set_xlabel(TIME_LABEL)
    figure.align_ylabels()
    figure.suptitle(no_math(f"{title} ({band_hz[0]:g}–{band_hz[1]:g} Hz)"))
    shade = Line2D([], [], color=GREY, alpha=0.2, linewidth=8)
    add_legend(figure, "outside lower center", {"not searched": shade})
    return figure
