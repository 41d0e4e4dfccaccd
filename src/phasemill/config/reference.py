"""docs/config.md, generated from the model. Run as a module, this prints it."""

from __future__ import annotations

import inspect
import json
from collections import Counter
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from phasemill.config.load import METHOD_KEYS, method_class
from phasemill.config.model import SECTIONS, Config
from phasemill.config.settings import JobQueueSettings
from phasemill.core.settings import Settings
from phasemill.pickers.registry import picker_names

INTRODUCTION = """\
# Config reference

<!-- Generated from the config model by `make docs`. Edit the docstrings, not this page. -->

A config is one YAML file, in which only `waveforms` is required. A relative path is sought beside
the file, then in the work folder, then in the current folder. Each setting takes its value from
the last of these that has one: the preset, the `calibration` file, the config, a scenario.
The defaults shown are those of the `local` preset.

```yaml
waveforms: data/sds
stations: data/stations.xml
trigger: {threshold: 4}
pick_s: {picker: diehl, max_window_s: 6}
```
"""
HEADINGS = "| Key | Default | Allowed | Meaning |\n|---|---|---|---|"
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def reference_page() -> str:
    lines = [INTRODUCTION, "## Top-level keys\n", *_table(Config)]
    for name, section in (SECTIONS | {"dask.jobqueue": JobQueueSettings}).items():
        lines += [f"## {name}\n", f"{inspect.getdoc(section)}\n", *_table(section)]
    lines += ["## Options of the methods\n", "These go under `options` in the method's section.\n"]
    for name in METHOD_KEYS:
        lines += _options(name)
    return "\n".join(lines)


def _options(section: str) -> Iterator[str]:
    """A row that most of a section's methods have alike stands once, before them."""
    tables = {name: list(_table(method_class(section, name))) for name in _method_names(section)}
    counts = Counter(row for table in tables.values() for row in table[1:-1])
    shared = [row for row, count in counts.items() if count > max(len(tables) / 2, 2)]
    if shared:
        yield from (f"### {section}: options of most methods\n", HEADINGS, *shared, "")
    for name, table in tables.items():
        if len(table) > 2:
            yield f"### {section}: {name}\n"
            if also := [row.split("|")[1].strip() for row in table if row in shared]:
                yield f"Of the shared options: {', '.join(also)}.\n"
            if len(own := [row for row in table if row not in shared]) > 2:
                yield from own


def _method_names(section: str) -> list[str]:
    if METHOD_KEYS[section] == "picker":
        return list(picker_names(section[-1].upper()))
    return list(get_args(SECTIONS[section].model_fields["method"].annotation))


def _table(model: type[Settings]) -> Iterator[str]:
    yield HEADINGS
    for name, field in model.model_fields.items():
        if model is Config and name in SECTIONS:
            continue
        default = (
            "required"
            if field.is_required()
            else _shown(field.get_default(call_default_factory=True))
        )
        for preset, values in model.presets.items():
            if name in values:
                default += f"<br>{preset}: {_shown(values[name])}"
        meaning = " ".join((field.description or "").split()).replace("|", "\\|")
        yield f"| `{name}` | {default} | {_allowed(field)} | {meaning} |"
    yield ""


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(map(str, get_args(field.annotation)))
    limits = {
        key: getattr(rule, key) for rule in field.metadata for key in BOUNDS if hasattr(rule, key)
    }
    return ", ".join(f"{sign} {limits[key]:g}" for key, sign in BOUNDS.items() if key in limits)


def _shown(value: Any) -> str:
    if value is None:
        return "none"
    return f"`{value if isinstance(value, str) else json.dumps(to_jsonable_python(value))}`"


if __name__ == "__main__":
    print(reference_page(), end="")
