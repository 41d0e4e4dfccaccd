"""`phasemill init`: look at an archive, learn its network, and write a config for it."""

from __future__ import annotations

import sys
import time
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
    velocity_model: Annotated[
        Path | None,
        typer.Option(help="By default it is sought beside FOLDER, or else learnt from the data."),
    ] = None,
    catalog: Annotated[
        Path | None, typer.Option(help="Events to learn from, and to re-pick.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Overwrite the config and the files learnt for it.")
    ] = False,
) -> None:
    """Look at an archive, learn its network from a sample of it, and write a config."""
    import shlex

    from threadpoolctl import threadpool_limits

    from phasemill.calibration.first_config import config_text
    from phasemill.calibration.pilot.learn import run_pilot
    from phasemill.calibration.survey import survey
    from phasemill.catalog.velocity import write_velocity_model
    from phasemill.quality.calibration import Calibration, save_calibration

    model_file = out.with_name(f"{out.stem}_velocity.csv")
    delays_file = out.with_name(f"{out.stem}_delays.json")
    if velocity_model and velocity_model.resolve() == model_file.resolve():
        model_file = out.with_name(f"{out.stem}_velocity_2.csv")
    for path in [] if force else filter(Path.exists, (out, model_file, delays_file)):
        raise InputError(f"{path} exists already; add --force, or name another config with --out")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}") from None
    began = time.monotonic()

    def say(step: str) -> None:
        print(f"{time.monotonic() - began:6.0f} s  {step}", file=sys.stderr)

    say("Reading the headers")
    found = survey(folder, stations, velocity_model, catalog, model_file)
    with threadpool_limits(1):
        lessons = run_pilot(found, say)

    named = {"velocity_model": found.velocity_model, "catalog": catalog}
    files, written = {key: path for key, path in named.items() if path}, [out]
    try:
        if model := lessons.model:
            write_velocity_model(model, model_file, f"Learnt from {lessons.basis()}.")
            files["velocity_model"] = model_file
            written.append(model_file)
        if lessons.fit and lessons.fit.delays:
            delays = Calibration(lessons.fit.delays)
            save_calibration(delays.made_for(model) if model else delays, delays_file)
            files["calibration"] = delays_file
            written.append(delays_file)
        out.write_text(config_text(found, lessons, files, out.parent), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written: {error.strerror}") from None
    typer.echo("\n".join([*found.description(), *lessons.description()]))
    command = f"phasemill run {shlex.quote(str(out))}"
    typer.echo(f"\nWrote {', '.join(map(str, written))}. Next: {command}")
