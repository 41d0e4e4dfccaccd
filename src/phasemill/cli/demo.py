"""`phasemill demo`."""

from pathlib import Path
from typing import Annotated

import typer

from phasemill.cli.options import Cores, Workdir


def demo(
    workdir: Workdir = Path(),
    cores: Cores = None,
    real: Annotated[
        bool, typer.Option("--real", help="Use the four-station record that comes with ObsPy.")
    ] = False,
) -> None:
    """Generate a small synthetic network with known events, and run the workflow on it."""
    from phasemill.config.load import load_scenarios
    from phasemill.demo import examples
    from phasemill.workflow.launch import launch

    config = examples.set_up("unterhaching" if real else "synthetic", workdir)
    print(f"Running {config}", flush=True)
    launch(load_scenarios([config], workdir), workdir, cores)
    if not real:
        print(examples.compare_with_truth(workdir))
