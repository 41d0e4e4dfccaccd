"""Running a study: a thin front to Snakemake."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import TYPE_CHECKING

from phasemill.config.load import load_scenarios
from phasemill.workflow.bundle import PROFILES, SNAKEFILE
from phasemill.workflow.rules import Rules
from phasemill.workflow.run import Run
from phasemill.workflow.workers import JobFailed, Workers

if TYPE_CHECKING:
    from phasemill.workflow.results import Results

MAX_DEFAULT_CORES = 4
"""More are taken only when asked for: the machine may be a login node."""
SNAKEMAKE_SETTINGS = (
    "--scheduler=greedy",
    "--scheduler-subsample=200",
    "--drop-metadata",
    "--nolock",
)
"""Those of workflow/profiles/local, which says why."""


def run(config: str | Path, workdir: str | Path = ".", cores: int | None = None) -> Results:
    """Run the study that a config file describes, or what is left of it, and open its results."""
    from phasemill.workflow.results import Results

    # Snakemake changes the current folder and needs an event loop to itself.
    workers = Workers()
    try:
        workers.call(launch, Path(config), Path(workdir), cores)
    finally:
        workers.close()
    return Results(workdir)


def launch(
    config: Path,
    workdir: Path,
    cores: int | None = None,
    dry_run: bool = False,
    snakemake_arguments: Sequence[str] = (),
) -> None:
    """With arguments for Snakemake it does the talking; without, progress is shown by stage."""
    cores = cores or default_cores()
    with Run(load_scenarios([config], workdir), workdir) as this:
        if snakemake_arguments:
            _snakemake(
                this, cores, [*_with_profiles(snakemake_arguments), *["--dry-run"] * dry_run]
            )
        elif dry_run:
            print(this.dry_run(cores))
        else:
            this.begin(cores)
            if this.study.pending:
                this.show_progress()
                with redirect_stderr(io.StringIO()):  # Snakemake's own log has the same
                    _snakemake(this, cores, [])
            else:
                print("No stage had to run.", file=sys.stderr)
                print(this.finish())


def default_cores() -> int:
    allowed = os.sched_getaffinity(0) if sys.platform == "linux" else range(os.cpu_count() or 1)
    return min(len(allowed), MAX_DEFAULT_CORES)


def _with_profiles(arguments: Sequence[str]) -> list[str]:
    """`--profile slurm` means the profile that comes with the workflow."""
    return [
        str(PROFILES / value)
        if flag == "--profile" and value in ("local", "slurm") and not Path(value).is_dir()
        else value
        for flag, value in zip(["", *arguments], arguments, strict=False)
    ]


def _snakemake(this: Run, cores: int, arguments: list[str]) -> None:
    from snakemake import cli

    fixed = ["--snakefile", str(SNAKEFILE), "--directory", str(this.store.workdir)]
    fixed += ["--cores", str(cores), "--local-cores", str(cores)]
    fixed += SNAKEMAKE_SETTINGS
    Rules.given = this
    try:
        cli.main([*fixed, *arguments])
    except SystemExit as end:
        if end.code not in (0, 1):  # a refused argument or input, which has been named
            raise
        if end.code:
            log = this.store.workdir / ".snakemake/log"
            unknown = JobFailed(f"the run did not finish; Snakemake's log is in {log}")
            raise (this.failures[-1] if this.failures else unknown) from None
    finally:
        Rules.given = None
