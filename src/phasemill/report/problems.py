"""The table of problems, told apart by what each kind means for the results."""

from __future__ import annotations

import numpy as np
import pandas as pd

from phasemill.core.problems import DOUBTFUL, MENDED, MISFITS
from phasemill.core.record import Site
from phasemill.report.markup import Html, duration, join, note, table, tag, utc
from phasemill.report.summary import SITE

MOST_LISTED = 200
MOST_NAMED = 30
MEANINGS = {
    "skipped": "These were left out.",
    "mended": "These faults were put right, and the data are used.",
    "doubtful": "The data are kept, but look at these.",
}


def by_meaning(problems: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """All but the misfits, by the keys of MEANINGS."""
    return {
        "skipped": problems[~problems.kind.isin([*MENDED, *DOUBTFUL, *MISFITS])],
        "mended": problems[problems.kind.isin(MENDED)],
        "doubtful": problems[problems.kind.isin(DOUBTFUL)],
    }


def misfits(problems: pd.DataFrame) -> Html:
    """The warning that the study as a whole does not fit its model or its stations."""
    rows = problems[problems.kind.isin(MISFITS)]
    if rows.empty:
        return Html()
    texts = [f"{detail[:1].upper()}{detail[1:]}." for detail in rows.detail[rows.station == ""]]
    if names := [str(Site(*site)) for site in rows.loc[rows.station != "", SITE].to_numpy()]:
        rest = f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)
        texts.append(
            f"There are data but no usable pick at {', '.join(names[:MOST_NAMED])}{rest}. Unless "
            "such a station is too far or too noisy, check its clock and coordinates."
        )
    heading = tag("h2", "Check this before you use the catalogue")
    items = (tag("li", _with_code(text)) for text in texts)
    return tag("div", heading, tag("ul", *items), id="misfits", role="alert")


def _with_code(text: str) -> Html:
    return join(tag("code", part) if k % 2 else part for k, part in enumerate(text.split("`")))


def _by_kind(problems: pd.DataFrame) -> Html:
    rows = []
    for kind, own in problems.groupby("kind"):
        counts = own[own.station != ""].value_counts(SITE)
        names = [f"{Site(*site)} ({n:,})" for site, n in counts[:MOST_NAMED].items()]
        rest = f" and {len(counts) - MOST_NAMED} more" * (len(counts) > MOST_NAMED)
        rows.append((kind, f"{len(own):,}", ", ".join(names) + rest))
    return table(["Kind", "Count", "Stations"], rows, [1])


def _listing(problems: pd.DataFrame) -> Html:
    # Every kind is shown before any kind is shown twice.
    shown = problems.iloc[problems.groupby("kind").cumcount().argsort(kind="stable")[:MOST_LISTED]]
    rows = (
        (
            row.kind,
            row.source or Site(row.network, row.station),
            utc(row.start) if np.isfinite(row.start) else "",
            duration(row.end - row.start) if row.end > row.start else "",
            row.detail,
        )
        for row in shown.sort_values("kind", kind="stable").itertuples()
    )
    title = "List them"
    if len(shown) < len(problems):
        title = f"List {len(shown)} of them (all are in catalog/problems.csv)"
    listing = table(["Kind", "Source", "From", "For", "Detail"], rows, [3])
    return tag("details", tag("summary", title), listing)


def problem_lists(problems: pd.DataFrame) -> Html:
    parts = []
    for name, rows in by_meaning(problems).items():
        if not rows.empty:
            heading = tag("h3", name.capitalize()), note(MEANINGS[name])
            parts.append(tag("div", *heading, _by_kind(rows), _listing(rows), id=name))
        elif name == "skipped":
            parts.append(note("Nothing was skipped."))
    return join(parts)
