"""`phasemill plot`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated

import typer

from phasemill.cli.options import Workdir
from phasemill.core.errors import InputError

FORMATS = (".png", ".pdf", ".svg")


def plot(
    event: Annotated[
        str | None,
        typer.Argument(help="An accepted or rejected event's id.", show_default="the largest"),
    ] = None,
    station: Annotated[
        str | None, typer.Option(help="Show what lies behind this station's picks: NET.STA or STA.")
    ] = None,
    workdir: Workdir = Path(),
    scenario: Annotated[str, typer.Option(help="Whose catalogue to read.")] = "default",
    out: Annotated[
        Path | None, typer.Option(help="A PNG, PDF or SVG file.", show_default="EVENT.png")
    ] = None,
) -> None:
    """Draw an event's record section, or the traces and functions behind one station's picks."""
    if out and out.suffix.lower() not in FORMATS:
        raise InputError(f"--out must end in {', '.join(FORMATS[:-1])} or {FORMATS[-1]}: {out}")
    from phasemill.report.explain import Explanation
    from phasemill.workflow.results import Results

    explanation = Explanation(Results(workdir, scenario), event)
    figure = explanation.station(station) if station else explanation.section()
    name = "_".join(filter(None, (explanation.event.event_id, station)))
    out = out or Path(re.sub(r"[^\w.-]", "_", name).lstrip(".-")[:200] + ".png")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(out, dpi=110)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}") from None
    typer.echo(f"Wrote {out}")
