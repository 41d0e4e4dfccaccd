"""`phasemill init`: look at an archive and write a config for it."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from phasemill.core.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(help="An SDS tree or any folder of waveform files.")],
    stations: Annotated[
        Path | None, typer.Option(help="Station coordinates; by default, sought beside FOLDER.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The config to write.")] = Path("config.yaml"),
) -> None:
    """Look at an archive, say what it holds, and write a config for it."""
    import shlex

    from phasemill.calibration.survey import survey

    if out.exists():
        raise InputError(f"{out} exists already; remove it, or name another file with --out")
    found = survey(folder, stations)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(found.config_text(out.parent), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}") from None
    typer.echo("\n".join(found.description()))
    typer.echo(f"\nWrote {out}. Next: phasemill run {shlex.quote(str(out))}")
