"""The `phasemill` command. Each subcommand is the function of that name in its own module."""

from __future__ import annotations

import gc
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from phasemill.core.errors import InputError
from phasemill.core.workers import JobFailed

COMMANDS = ("run", "demo", "init", "pick", "methods", "evaluate", "calibrate", "plot", "clean")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"phasemill {version('phasemill')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Events and graded P and S picks from years of seismic recordings."""


def make_app(commands: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in commands:
        if find_spec(f"{__name__}.{name}"):
            app.command()(getattr(import_module(f"{__name__}.{name}"), name))
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exits with 2 for bad input and with 1 for a run that failed."""
    gc.set_threshold(50_000)  # imports and plans make many objects and little garbage
    arguments = sys.argv[1:] if arguments is None else arguments
    named = tuple(name for name in arguments[:1] if name in COMMANDS)
    try:
        make_app(named or COMMANDS)(arguments, prog_name="phasemill")
    except (InputError, JobFailed, OSError) as error:
        print(f"phasemill: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
