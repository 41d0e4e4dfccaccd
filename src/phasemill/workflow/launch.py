"""Running a study: a thin front to Snakemake."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from phasemill.config.load import load_scenarios
from phasemill.config.model import Config
from phasemill.core.errors import InputError
from phasemill.core.workers import JobFailed, Workers
from phasemill.workflow.bundle import PROFILES, SNAKEFILE
from phasemill.workflow.publish import is_published, publish
from phasemill.workflow.run import Run
from phasemill.workflow.summary import summarize

MAX_DEFAULT_CORES = 4
"""More are taken only when asked for: the machine may be a login node."""


def run_apart(config: str | Path | Mapping[str, Any], workdir: Path, cores: int | None) -> None:
    """Run a study in another process: Snakemake changes folder, and needs its own event loop."""
    if isinstance(config, Mapping):
        scenarios = load_scenarios([], workdir, config)
    else:
        scenarios = load_scenarios([Path(config)], workdir)
    workers = Workers()
    try:
        workers.call(launch, scenarios, workdir, cores)
    finally:
        workers.close()


def launch(
    scenarios: Mapping[str, Config],
    workdir: Path,
    cores: int | None = None,
    dry_run: bool = False,
    snakemake_arguments: Sequence[str] = (),
) -> None:
    """With arguments for Snakemake it does the talking; without, progress is shown by stage."""
    with Run(scenarios, workdir, cores or default_cores()) as run:
        if dry_run and not snakemake_arguments:
            print(run.dry_run())
            return
        run.lock()
        if snakemake_arguments:
            print(run.dry_run(), file=sys.stderr)
            call_snakemake(run, [*_with_profiles(snakemake_arguments), *["--dry-run"] * dry_run])
        elif run.refusal:
            raise run.refusal
        elif run.study.pending:
            run.warm_up()
            run.show_progress()
            with redirect_stderr(io.StringIO()):  # Snakemake's own log has the same
                call_snakemake(run, [])
        else:  # Snakemake would take a minute to find that out about ten years
            print("No stage had to run.", file=sys.stderr)
            run.tree.sweep()
            record = run.study.previous if is_published(run.study) else publish(run.study, {})
            print(summarize(record, run.tree.results))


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


def call_snakemake(run: Run, arguments: list[str]) -> None:
    """Snakemake's command line, in this process, with the rules working for `run`."""
    from snakemake import cli
    from snakemake.exceptions import print_exception

    parser, parsed = _parse(run, arguments)
    Run.current = run
    try:
        succeeded = cli.args_to_api(parsed, parser)
    except Exception as error:
        print_exception(error)
        succeeded = False
    except SystemExit as end:  # from the rules, or for a refused argument, which has been named
        if end.code not in (None, 0, 1) and not run.failures:
            raise
        succeeded = not end.code
    finally:
        Run.current = None
    if not succeeded and run.failures:
        raise run.failures[-1] from None
    if not succeeded:
        log = run.tree.workdir / ".snakemake/log"
        raise JobFailed(f"the run did not finish; Snakemake's log is in {log}")


def _parse(run: Run, arguments: list[str]) -> tuple[Any, Any]:
    """Snakemake's parser, and what it makes of the user's arguments after ours."""
    from snakemake import cli

    fixed = ["--snakefile", str(SNAKEFILE), "--directory", str(run.tree.workdir)]
    fixed += ["--local-cores", str(run.cores)]
    # Each job that is weighed costs time, and only a few can start at once.
    local = ["--cores", str(run.cores), "--scheduler-subsample", str(max(run.cores, 4))]
    parser, parsed = cli.parse_args([*fixed, *local, *arguments])
    if parsed.config or parsed.configfile:
        raise InputError("--config and --configfile are for plain Snakemake; edit the config")
    if parsed.executor not in (None, "local", "dryrun", "touch"):
        # On a cluster --cores would also limit the threads of each job.
        return cli.parse_args([*fixed, *arguments])
    if not any(argument.startswith("--max-jobs-per") for argument in arguments):
        # Under any limit, each finished job wakes the scheduler once a second from then on.
        parsed.max_jobs_per_timespan = None
    return parser, parsed
