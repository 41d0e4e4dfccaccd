"""A station file of any format, or a folder of them."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from phasemill.core.errors import InputError
from phasemill.stations.epochs import Epoch
from phasemill.stations.plausibility import (
    Problem,
    elevation_problems,
    far_channel_problems,
    response_problems,
)
from phasemill.stations.seed import as_stationxml, seed_format
from phasemill.stations.sheet import read_station_sheet
from phasemill.stations.stationxml import read_stationxml
from phasemill.textio.markup import is_xml
from phasemill.textio.text import files_below, quoted, read_text


class Source(NamedTuple):
    epochs: list[Epoch]
    files: list[Path]
    problems: list[Problem]


def read_source(path: Path) -> Source:
    """A file that was named must be readable. Within a folder, one that is not is a problem."""
    source = Source([], [], [])
    for file in files_below(path) if path.is_dir() else [path]:
        name = path.name if file == path else file.relative_to(path).as_posix()
        try:
            epochs, problems = _read_file(file, name)
        except InputError as error:
            if file == path:
                raise
            detail = str(error).removeprefix(str(file)).lstrip(":, ")
            source.problems.append({"source": name, "kind": "bad_station_file", "detail": detail})
            continue
        source.files.append(file)
        source.epochs.extend(epochs)
        source.problems.extend(problems + response_problems(name, epochs))
    if not any(epoch.located or epoch.response for epoch in source.epochs):
        cause = "".join(f" ({row['source']}: {row['detail']})" for row in source.problems[-1:])
        raise InputError(f"{path}: holds no station with coordinates or a response{cause}")
    told = any(row["kind"] == "doubtful_elevation" for row in source.problems)
    source.problems.extend([] if told else elevation_problems(path.name, source.epochs))
    source.problems.extend(far_channel_problems(path.name, source.epochs))
    return source


def _read_file(path: Path, name: str) -> tuple[list[Epoch], list[Problem]]:
    form = seed_format(path)
    text = as_stationxml(path, form) if form else read_text(path)
    if is_xml(text):
        epochs, doubt = read_stationxml(path, text), ""
    else:
        epochs, doubt = read_station_sheet(path, text)
    problems = [{"source": name, "kind": "doubtful_elevation", "detail": doubt}] if doubt else []
    if form != "RESP":  # which never has coordinates
        unplaced = {(e.network, e.station): e for e in epochs if not e.located}
        problems += [
            e.problem(
                name,
                "no_coordinates",
                f"{quoted(e.station)} is listed without a latitude or longitude",
            )
            for e in unplaced.values()
        ]
    return epochs, problems
