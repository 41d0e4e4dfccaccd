"""`phasemill pick`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from phasemill.core.errors import InputError


def pick(
    paths: Annotated[list[Path], typer.Argument(help="Waveform files, or folders of them.")],
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    picker: Annotated[
        str, typer.Option(help="The P picker; see `phasemill methods`.")
    ] = "ensemble",
    s_picker: Annotated[str, typer.Option(help="The S picker.")] = "ensemble",
    preset: Annotated[str, typer.Option(help="micro, local, regional or teleseismic.")] = "local",
    published: Annotated[
        bool, typer.Option("--published", help="Run the pickers as their papers give them.")
    ] = False,
) -> None:
    """Pick the first P and the S of the main event in each file, per station."""
    from phasemill.catalog.results import write_csv
    from phasemill.core.tables import conform
    from phasemill.picking.records import (
        RECORD_PICKS,
        RecordPicker,
        list_files,
        pick_files,
        remarks,
    )
    from phasemill.workflow.summary import count

    options = _published_options(picker, s_picker) if published else [{}, {}]
    record_picker = RecordPicker.named(picker, s_picker, preset, *options)
    files = _without_output(list_files(paths), out)

    rows, extents = [], []
    for result in pick_files(files, record_picker):
        rows += result.rows
        extents += result.extents
        if result.problem:
            typer.echo(f"{result.path}: {result.problem}", err=True)
    if not extents:
        raise InputError(f"no usable waveforms in {', '.join(str(path) for path in paths[:3])}")
    for remark in remarks(extents):
        typer.echo(f"Note: {remark}", err=True)

    picks = conform(rows, RECORD_PICKS)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_csv(picks, out)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from error
    n_p, n_s = ((picks.phase == phase).sum() for phase in "PS")
    typer.echo(f"{n_p} P and {n_s} S picks from {count(len(extents), 'record')}: {out}")


def _published_options(p_name: str, s_name: str) -> list[dict[str, bool]]:
    from phasemill.pickers.registry import picker_class

    options = [
        {"published": True} if "published" in picker_class(phase, name).model_fields else {}
        for phase, name in (("P", p_name), ("S", s_name))
    ]
    if not any(options):
        raise InputError("--published needs a --picker or --s-picker that follows a paper")
    return options


def _without_output(files: list[Path], out: Path) -> list[Path]:
    """An earlier run's table may lie among the waveforms; a waveform is never overwritten."""
    if out.is_dir():
        raise InputError(f"--out must name a file, and {out} is a folder")
    target = out.resolve()
    others = [file for file in files if file.resolve() != target]
    if len(others) < len(files) and out.suffix.lower() != ".csv":
        raise InputError(f"--out {out} is one of the input files")
    return others
