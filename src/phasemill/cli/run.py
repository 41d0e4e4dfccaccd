"""`phasemill run`."""

from pathlib import Path
from typing import Annotated

import typer

from phasemill.cli.options import ConfigFile, Cores, Workdir


def run(
    config: ConfigFile,
    snakemake_args: Annotated[
        list[str] | None,
        typer.Argument(help="After `--`: arguments for Snakemake, such as `--profile slurm`."),
    ] = None,
    workdir: Workdir = Path(),
    cores: Cores = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say which stages would run, and why.")
    ] = False,
) -> None:
    """Turn an archive into a catalogue, redoing only what a change affects."""
    from phasemill.config.load import load_scenarios
    from phasemill.workflow.launch import launch

    launch(load_scenarios([config], workdir), workdir, cores, dry_run, snakemake_args or ())
