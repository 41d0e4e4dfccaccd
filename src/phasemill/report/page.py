"""report.html: one page that holds its scripts and data, and fetches nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phasemill.catalog.corrections import Correction
from phasemill.core.velocity import VelocityModel
from phasemill.quality.measures import BANDS_HZ
from phasemill.report import charts, events, problems, records, scenarios, stations
from phasemill.report.markup import (
    Html,
    bar,
    duration,
    figure,
    join,
    json_script,
    note,
    number,
    table,
    tag,
    track,
    utc,
)
from phasemill.report.summary import SITE, Summary
from phasemill.waveforms.reader import Archive

HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data: blob:;
 style-src 'unsafe-inline'; script-src 'unsafe-inline'; form-action 'none'">
<title>phasemill report</title>
"""
# In the order in which they are joined, as one module.
SCRIPTS = ("common", "selection", "map", "history", "table", "corrections", "record", "main")
MOST_BYTES = 24_000_000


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
    model: VelocityModel
    preset: str
    settings: Mapping[str, Any]
    defaults: Mapping[str, Any]
    """The preset's own values, so that what the user changed can be marked."""
    overrides: Mapping[str, Mapping[str, Any]]
    """What each scenario changes."""
    corrections: Sequence[Correction]

    @property
    def main(self) -> Summary:
        return next(iter(self.scenarios.values()))

    def period(self) -> tuple[float, float]:
        times = np.concatenate([self.coverage.start, self.coverage.end, self.main.events.time])
        start, end = (float(times.min()), float(times.max())) if times.size else (0.0, 0.0)
        return start, max(end, start + 1)


def render(contents: Contents) -> str:
    parts = {
        "Events": Html(_asset("explorer.html")),
        "Picks": _picks(contents),
        "Rejections": _rejections(contents),
        "Data": _data(contents),
        "Scenarios": _scenarios(contents),
        "Settings": _settings(contents),
    }
    parts = {title: part for title, part in parts.items() if part}
    main, (start, end) = contents.main, contents.period()
    task = "Re-picking" if contents.settings.get("catalog") else "Detection"
    about = f"{task}, {contents.preset} preset, {utc(start)} to {utc(end)} UTC"
    links = tag("nav", *(tag("a", title, href=f"#{title.lower()}") for title in parts))
    catalogue = events.catalogue(main.events, contents.stations, (start, end))
    corrections = {
        "file": contents.settings.get("corrections"),
        "rows": [events.correction_cells(row) for row in contents.corrections],
    }
    body = [
        tag("header", tag("div", tag("h1", "phasemill report"), note(about)), links),
        problems.misfits(contents.problems),
        _headlines(contents),
        *(tag("section", tag("h2", name), part, id=name.lower()) for name, part in parts.items()),
        json_script(catalogue, "catalogue"),
        json_script(corrections, "given-corrections"),
        json_script(records.pick_lists(main.reviewed), "pick-lists"),
        f"<script>{_plotly_script()}</script>",
        f'<script type="module">{"".join(_asset(f"{name}.js") for name in SCRIPTS)}</script>',
    ]
    sections = records.record_sections(
        main,
        contents.stations,
        contents.archive,
        BANDS_HZ[contents.preset],
        room_bytes=MOST_BYTES - sum(map(len, body)),
    )
    head = f"{HEAD}<style>{_asset('style.css')}</style></head><body>"
    return "".join([head, *body, json_script(sections, "record-sections"), "</body></html>\n"])


def _asset(name: str) -> str:
    return (files("phasemill.report") / "web" / name).read_text(encoding="utf-8")


def _plotly_script() -> str:
    """Found without importing Plotly's Python modules, which the report does not need."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the report needs the package plotly")
    return (Path(spec.origin).parent / "package_data/plotly.min.js").read_text(encoding="utf-8")


def _figures(summary: Summary) -> dict[str, str]:
    events = summary.events
    return {
        "events": number(len(events)),
        "flagged": number((events["flags"] != "").sum()),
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
    }
    kinds = problems.by_meaning(contents.problems)
    values[" / ".join(kinds)] = " / ".join(number(len(rows)) for rows in kinds.values())
    cards = (tag("div", tag("b", value), tag("span", name)) for name, value in values.items())
    return tag("div", *cards, id="headlines")


def _picks(contents: Contents) -> Html:
    main, travel_times = contents.main, contents.settings["locate"]["travel_times"]
    row = tag(
        "div",
        charts.residuals(main.residuals),
        charts.wadati(main.sample),
        charts.velocity_model(contents.model, main.events, travel_times),
        style="row",
    )
    return join([row, tag("h3", "By station"), stations.pick_quality(main)])


def _reasons(title: str, counts: pd.Series, kept: int) -> Html:
    if counts.empty:
        return figure(title, note("None was rejected."))
    rows = (
        (
            reason,
            number(n),
            f"{n / (kept + counts.sum()):.1%}",
            track(bar(0, n / counts.max(), "muted")),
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


def _data(contents: Contents) -> Html:
    strips = stations.availability(contents.coverage, contents.period())
    return join([strips, problems.problem_lists(contents.problems)])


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
    plots = scenarios.comparison(contents.scenarios, contents.period())
    return join([listing, note("The rest of this page describes the first."), plots])


def _settings(contents: Contents) -> Html:
    defaults = dict(_flat(contents.defaults))
    lines = (
        tag("li", f"{key}: {_written(value)}", style="changed" * (defaults.get(key) != value))
        for key, value in _flat(contents.settings)
    )
    return join(
        [note("Bold values differ from the preset's."), tag("ul", *lines, style="settings")]
    )
