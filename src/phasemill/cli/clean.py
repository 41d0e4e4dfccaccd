"""`phasemill clean`."""

from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from phasemill.cli.options import ConfigFile, Workdir


def clean(
    config: ConfigFile,
    workdir: Workdir = Path(),
    remove: Annotated[bool, typer.Option("--remove", help="Remove what is listed.")] = False,
) -> None:
    """List the stored results that no scenario of the config uses, and remove them on request."""
    from phasemill.config.load import load_scenarios
    from phasemill.workflow import clean as cleaning
    from phasemill.workflow.lock import locked
    from phasemill.workflow.results_tree import ResultsTree
    from phasemill.workflow.status import take_stock
    from phasemill.workflow.summary import count

    tree = ResultsTree(workdir.resolve())
    scenarios = load_scenarios([config], workdir)
    with locked(tree):
        unused = cleaning.find_unused(take_stock(scenarios, tree))
        for stage, group in groupby(unused, lambda entry: entry.stage):
            entries = list(group)
            print(f"{stage}: {count(len(entries), 'output')}")
            for entry in entries:
                print(f"  results/{entry.output}  {entry.size / 1e6:.2f} MB")
                if remove:
                    cleaning.remove(tree, entry)
    total = f"{count(len(unused), 'unused output')}, {sum(e.size for e in unused) / 1e6:,.1f} MB"
    if not unused:
        print("Every stored result is in use.")
    else:
        print(f"Removed {total}." if remove else f"Found {total}. Add --remove to remove them.")
