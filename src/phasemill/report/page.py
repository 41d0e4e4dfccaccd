"""report.html: one page with no script and nothing to fetch."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from phasemill.quality.measures import BANDS_HZ
from phasemill.report import charts, maps, sections, stations
from phasemill.report.markup import Html, duration, figure, join, legend, note, number, table, tag
from phasemill.report.summary import SITE, Summary, examples
from phasemill.report.svg import Axis, box, picture, time_ticks, utc
from phasemill.waveforms.reader import Archive

HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>phasemill report</title>
"""


@dataclass(frozen=True)
class Contents:
    """Everything that the page shows."""

    scenarios: Mapping[str, Summary]
    """The first is the one described in full."""
    rejected_events: pd.Series
    """Counts, by reason."""
    stations: pd.DataFrame
    coverage: pd.DataFrame
    problems: pd.DataFrame
    archive: Archive
    preset: str
    settings: Mapping[str, Any]
    defaults: Mapping[str, Any]
    """The preset's own values, so that what the user changed can be marked."""
    overrides: Mapping[str, Mapping[str, Any]]
    """What each scenario changes."""

    @property
    def main(self) -> Summary:
        return next(iter(self.scenarios.values()))

    def period(self) -> Axis:
        times = np.concatenate([self.coverage.start, self.coverage.end, self.main.events.time])
        start, end = (float(times.min()), float(times.max())) if times.size else (0.0, 0.0)
        return Axis(start, max(end, start + 1), "Time (UTC)", time_ticks)


def render(contents: Contents) -> str:
    parts = {
        "Events": _events(contents),
        "Picks": _picks(contents.main),
        "Rejections": _rejections(contents),
        "Records": _records(contents),
        "Data": _data(contents),
        "Scenarios": _scenarios(contents),
        "Settings": _settings(contents),
    }
    parts = {title: part for title, part in parts.items() if part}
    period = contents.period()
    task = "Re-picking" if contents.settings.get("catalog") else "Detection"
    about = f"{task}, {contents.preset} preset, {utc(period.start)} to {utc(period.end)} UTC"
    links = tag("nav", *(tag("a", title, href=f"#{title.lower()}") for title in parts))
    body = tag(
        "body",
        tag("header", tag("div", tag("h1", "phasemill report"), note(about)), links),
        _headlines(contents),
        *(tag("section", tag("h2", name), part, id=name.lower()) for name, part in parts.items()),
    )
    style = (files("phasemill.report") / "style.css").read_text(encoding="utf-8")
    return f"{HEAD}<style>{style}</style></head>{body}</html>\n"


def _figures(summary: Summary) -> dict[str, str]:
    events = summary.events
    return {
        "events": number(len(events)),
        "P picks": number(summary.picks("P")),
        "S picks": number(summary.picks("S")),
        "in classes 0–1": number(summary.best_share(), ".0%"),
        "median RMS (s)": number(events.rms_s.dropna().median(), ".3f"),
        "median error (km)": number(events.horizontal_error_km.dropna().median(), ".2f"),
    }


def _headlines(contents: Contents) -> Html:
    coverage = contents.coverage
    values = _figures(contents.main) | {
        "stations": number(len(coverage[SITE].drop_duplicates())),
        "of station data": duration((coverage.end - coverage.start).sum()),
        "problems": number(len(contents.problems)),
    }
    cards = (tag("div", tag("b", value), tag("span", name)) for name, value in values.items())
    return tag("div", *cards, id="headlines")


def _events(contents: Contents) -> Html:
    events, period = contents.main.events, contents.period()
    beside = [note("No event was found.")]
    if not events.empty:
        beside = [
            charts.rate(events, period),
            charts.magnitude_history(events, period),
            charts.magnitude_frequency(events),
        ]
    return tag("div", maps.hypocentres(events, contents.stations), tag("div", *beside), style="row")


def _picks(summary: Summary) -> Html:
    pair = tag(
        "div", charts.residuals(summary.residuals), charts.wadati(summary.sample), style="row"
    )
    return join([pair, tag("h3", "By station"), stations.pick_quality(summary)])


def _reasons(title: str, counts: pd.Series, kept: int) -> Html:
    if counts.empty:
        return figure(title, note("None was rejected."))
    rows = (
        (
            reason,
            number(n),
            f"{n / (kept + counts.sum()):.1%}",
            picture(200, 12, [box(0, 0, 200 * n / counts.max(), 12, "muted")], reason),
        )
        for reason, n in counts.sort_values(ascending=False, kind="stable").items()
    )
    return figure(title, table(["Reason", "Rejected", "Of all", ""], rows, [1, 2]))


def _rejections(contents: Contents) -> Html:
    main = contents.main
    rejected = main.counts[main.counts.rejected != ""]
    by_reason = rejected.n.groupby(rejected.phase + ": " + rejected.rejected).sum()
    picks = _reasons("Picks of accepted events", by_reason, main.accepted.n.sum())
    events = _reasons("Candidate events", contents.rejected_events, len(main.events))
    return tag("div", picks, events, style="row")


def _records(contents: Contents) -> Html:
    sample, preset = contents.main.sample, contents.preset
    figures = [
        sections.record_section(
            title, event, sample[sample.event_id == event.event_id], contents.archive, preset
        )
        for title, event in examples(contents.main.events).items()
    ]
    if not figures:
        return Html()
    key = legend(
        Z="vertical", H="horizontal", P="P", S="S", rejected="rejected", predicted="predicted"
    )
    low_hz, high_hz = BANDS_HZ[preset]
    about = f"The nearest stations, at {low_hz:g}–{high_hz:g} Hz. Shading is a pick's interval."
    return join([tag("p", key, about, style="caption"), *figures])


def _data(contents: Contents) -> Html:
    strips = stations.availability(contents.coverage, contents.problems, contents.period())
    return join([strips, stations.problem_list(contents.problems)])


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _written(value: Any) -> str:
    """As in the config file."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(value)


def _scenarios(contents: Contents) -> Html:
    if len(contents.scenarios) < 2:
        return Html()
    rows = []
    for name, summary in contents.scenarios.items():
        changes = _flat(contents.overrides.get(name, {}))
        written = ", ".join(f"{key}: {_written(value)}" for key, value in changes)
        rows.append([name, *_figures(summary).values(), written])
    names = list(_figures(contents.main))
    listing = table(["Scenario", *names, "changes"], rows, range(1, len(names) + 1))
    return join([listing, note("The rest of this page describes the first.")])


def _settings(contents: Contents) -> Html:
    defaults = dict(_flat(contents.defaults))
    lines = (
        tag("li", f"{key}: {_written(value)}", style="changed" * (defaults.get(key) != value))
        for key, value in _flat(contents.settings)
    )
    return join(
        [note("Bold values differ from the preset's."), tag("ul", *lines, style="settings")]
    )
