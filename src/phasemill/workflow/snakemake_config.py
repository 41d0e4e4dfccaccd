"""The study that Snakemake's `config` describes, however that was given."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from phasemill.config.load import scenarios_from
from phasemill.config.model import Config
from phasemill.core.errors import InputError
from phasemill.textio.yaml_text import read_yaml


def load_snakemake_config(config: Mapping[str, Any], files: Sequence[Path]) -> dict[str, Config]:
    """Values that came from one of the files are read from it as `phasemill run` reads them.

    Snakemake's YAML makes the network NO false and the station 001 the number 1.
    """
    if not config:
        raise InputError(
            "no study is configured: give --configfile, a `configfile:` or a module's `config:`, "
            "or run `phasemill demo`"
        )
    values, sources = dict(config), []
    for path in (path for path in files if path.suffix in (".yaml", ".yml", ".json")):
        text = path.read_text(encoding="utf-8")
        theirs = json.loads(text) if path.suffix == ".json" else yaml.safe_load(text)
        if (place := _place(config, theirs or {})) is not None:
            ours = read_yaml(path)
            for key in place:
                theirs, ours = theirs[key], ours[str(key)]
            values = _reread(values, theirs, ours)
            sources.append(path)
    return scenarios_from(values, sources, Path.cwd())


def _place(config: Mapping[str, Any], content: Any) -> tuple[Any, ...] | None:
    """The keys that lead to the study's part of a file. A module often gets just one section."""
    if not isinstance(content, Mapping):
        return None
    if any(key in content and content[key] == value for key, value in config.items()):
        return ()
    for key, part in content.items():
        if (below := _place(config, part)) is not None:
            return (key, *below)
    return None


def _reread(value: Any, theirs: Any, ours: Any) -> Any:
    if value == theirs:
        return ours
    if not all(isinstance(each, Mapping) for each in (value, theirs, ours)):
        return value
    return {
        key: _reread(item, theirs[key], ours[key]) if key in theirs and key in ours else item
        for key, item in value.items()
    }
