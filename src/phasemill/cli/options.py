"""The arguments that the commands on a study share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFile = Annotated[Path, typer.Argument(help="The study's YAML file.", show_default=False)]
Workdir = Annotated[Path, typer.Option(help="The folder that holds results/.", file_okay=False)]
Cores = Annotated[
    int | None, typer.Option(min=1, help="Cores to use.", show_default="all, but at most 4")
]
ReferenceEvents = Annotated[
    Path | None, typer.Option(help="The reference's events, if they are apart.", exists=True)
]
PairingSeconds = Annotated[
    float, typer.Option(min=0, max=600, help="Events pair within this time...")
]
PairingKm = Annotated[float, typer.Option(min=0, help="...and within this distance.")]
