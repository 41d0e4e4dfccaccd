"""`phasemill plot`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phasemill.cli.options import Workdir
from phasemill.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    events: Annotated[
        Path | None,
        typer.Option(help="A table with the column event_id. Its events make one PDF."),
    ] = None,
) -> None:
    """Draw summary sheets of events, or the traces and functions behind one station's picks."""
    if out and out.suffix.lower() not in FORMATS:
        raise InputError(f"--out must end in {', '.join(FORMATS[:-1])} or {FORMATS[-1]}: {out}")
    if events and event:
        raise InputError("give an event's id or --events, not both")
    if events and out and out.suffix.lower() != ".pdf":
        raise InputError(f"--events makes one PDF, so --out must end in .pdf: {out}")
    from phasemill.report.explain import explanations
    from phasemill.workflow.results import Results

    event_ids = _read_ids(events) if events else [event] if event else []
    chosen = explanations(Results(workdir, scenario), event_ids)
    try:
        if events:
            out = out or Path(f"{events.stem}.pdf")
            figures = (one.station(station) if station else one.sheet() for one in chosen)
            _write_pages(figures, len(event_ids), out)
        else:
            (one,) = chosen
            name = "_".join(filter(None, (one.event.event_id, station)))
            out = out or Path(re.sub(r"[^\w.-]", "_", name).lstrip(".-")[:200] + ".png")
            figure = one.station(station) if station else one.sheet()
            out.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(out, dpi=110)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}") from None
    typer.echo(f"Wrote {out}")


def _read_ids(path: Path) -> list[str]:
    from phasemill.textio.sheet import Column, read_sheet

    columns = {"event_id": Column("eventid evid event id")}
    event_ids = read_sheet(path, columns, ["event_id"]).text("event_id")
    if not event_ids:
        raise InputError(f"{path} lists no event")
    return list(dict.fromkeys(event_ids))


def _write_pages(figures: Iterable[Figure], count: int, path: Path) -> None:
    """The file gets its name when it is whole."""
    from matplotlib.backends.backend_pdf import PdfPages
    from rich.console import Console
    from rich.progress import track

    path.parent.mkdir(parents=True, exist_ok=True)
    part, console = path.with_name(f"{path.name}.part"), Console(stderr=True)
    try:
        with PdfPages(part) as pdf:
            for figure in track(
                figures, "Drawing", count, console=console, disable=not console.is_terminal
            ):
                pdf.savefig(figure)
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
