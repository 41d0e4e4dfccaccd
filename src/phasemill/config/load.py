"""From a YAML file to checked configs: preset, then calibration, then the file, then a scenario."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from phasemill.config.messages import not_a_choice, validate
from phasemill.config.model import DEFAULT_SCENARIO, PATH_KEYS, SCHEDULING_KEYS, SECTIONS, Config
from phasemill.core.errors import InputError
from phasemill.core.settings import Preset, Settings
from phasemill.quality.calibration import load_calibration
from phasemill.textio.yaml_text import read_yaml

METHOD_KEYS = {"trigger": "method", "detect": "method", "pick_p": "picker", "pick_s": "picker"}
"""The sections that choose a method, and the key that names it."""
STUDY_KEYS = ("waveforms", "ingest", "scenarios", *SCHEDULING_KEYS)
"""What all scenarios share."""


def load_config(path: Path, workdir: Path = Path()) -> Config:
    """The file's own config, without its scenarios' overrides."""
    return load_scenarios([path], workdir)[DEFAULT_SCENARIO]


def load_scenarios(
    paths: Sequence[Path], workdir: Path = Path(), overrides: Mapping[str, Any] | None = None
) -> dict[str, Config]:
    """The config and each of its scenarios. Later files override earlier ones.

    A relative path is sought beside the config, then in `workdir`, then in the current folder.
    """
    values: dict[str, Any] = {}
    for path in paths:
        values = merge(values, read_yaml(Path(path)))
    return scenarios_from(merge(values, overrides or {}), paths, workdir)


def scenarios_from(
    values: Mapping[str, Any], paths: Sequence[Path], workdir: Path
) -> dict[str, Config]:
    """As `load_scenarios`, for values that have been read from `paths` already."""
    folders = [*(Path(path).parent for path in reversed(paths)), workdir, Path()]
    with _blaming(str(paths[-1]) if paths else "config"):
        base = _build(values, folders)
        scenarios = {DEFAULT_SCENARIO: base}
        for name, changes in base.scenarios.items():
            with _blaming(f"scenario {name}"):
                _check_scenario(name, changes, scenarios)
                scenarios[name] = _build(merge(values, changes) | {"scenarios": {}}, folders)
    return scenarios


def merge(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Nested keys of `above` override those of `below`."""
    merged = dict(below)
    if any(key in above and above[key] != below.get(key) for key in ("method", "picker")):
        merged.pop("options", None)  # they were another method's
    for key, value in above.items():
        if isinstance(merged.get(key), Mapping) and isinstance(value, Mapping | None):
            value = merge(merged[key], value or {})
        merged[key] = value
    return merged


@contextmanager
def _blaming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _check_scenario(name: str, changes: Mapping[str, Any], others: Mapping[str, Config]) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", name):
        raise InputError("a name has up to 64 letters, digits, dots, hyphens and underscores")
    if name.lower() in map(str.lower, others):
        raise InputError("that name is taken; choose another")
    for key in STUDY_KEYS:
        if key in changes:
            raise InputError(f"{key} is the same for all scenarios; set it at the top level")


def _build(values: Mapping[str, Any], folders: list[Path]) -> Config:
    values = {key: value for key, value in values.items() if value is not None}
    preset = values.get("preset", "local")
    if preset not in get_args(Preset):
        raise InputError(not_a_choice("preset", preset, get_args(Preset)))
    if isinstance(scenarios := values.get("scenarios"), Mapping):
        values["scenarios"] = {str(name): changes or {} for name, changes in scenarios.items()}
    for key in PATH_KEYS:
        if key == "stations" and key in values:
            listed = values[key] if isinstance(values[key], list) else [values[key]]
            values[key] = [_find(key, path, folders) for path in listed]
        elif key in values:
            values[key] = _find(key, values[key], folders)

    defaults = {name: _preset_values(name, preset) for name in SECTIONS}
    if "calibration" in values:
        defaults = merge(defaults, load_calibration(values["calibration"]).overrides)
    values = merge(defaults, values)
    for name in SECTIONS:
        values[name] = _with_lists(SECTIONS[name], values[name])
    for name in METHOD_KEYS:
        _refuse_loose_options(name, values[name])
    config = validate(Config, values)
    return config.model_copy(
        update={name: _with_method(config, name, folders) for name in METHOD_KEYS}
    )


def _preset_values(name: str, preset: str) -> dict[str, Any]:
    values = dict(SECTIONS[name].presets.get(preset, {}))
    if key := METHOD_KEYS.get(name):
        values.setdefault(key, SECTIONS[name].model_fields[key].default)
    return values


def _with_lists(model: type[Settings], values: Any) -> Any:
    """Where a list is wanted, one word stands for a list of one."""
    if not isinstance(values, Mapping):
        return values
    lists = {name for name, field in model.model_fields.items() if type(field.default) is tuple}
    return {k: [v] if k in lists and isinstance(v, str) else v for k, v in values.items()}


def _refuse_loose_options(name: str, values: Any) -> None:
    """A method's option that is written straight into its section."""
    if not isinstance(values, Mapping):
        return
    for key in sorted(set(values) - set(SECTIONS[name].model_fields)):
        try:
            options = method_class(name, values[METHOD_KEYS[name]]).model_fields
        except (InputError, KeyError, TypeError):
            return  # there is no such method, which the check of the section will say
        if key in options:
            raise InputError(
                f"unknown key {name}.{key}; the nearest valid key is {name}.options.{key}"
            )


def _find(key: str, value: Any, folders: list[Path]) -> Path:
    if isinstance(value, bool | Mapping | list) or not str(value).strip():
        raise InputError(f"{key} cannot be {value!r}: it must be one path (quote it if it has {{)")
    path = Path(os.path.expanduser(str(value)))  # noqa: PTH111 - Path raises on an unknown ~user
    for folder in folders:
        if os.path.exists(folder / path):  # noqa: PTH110 - Path raises on an impossible name
            return (folder / path).resolve()
    raise InputError(f"{key}: {os.path.normpath(folders[0].absolute() / path)} does not exist")


def _with_method(config: Config, name: str, folders: list[Path]) -> Settings:
    """A section with its method checked, and only the options that differ from the preset's."""
    section = getattr(config, name)
    if name in ("pick_p", "pick_s"):
        from phasemill.pickers.registry import picker_names

        names = picker_names(name[-1].upper())
        if section.picker not in names:
            raise InputError(not_a_choice(f"{name}.picker", section.picker, names))
    if not section.options and getattr(section, METHOD_KEYS[name]) != "seisbench":
        return section  # and the method's compiled code need not be imported
    method = method_class(name, getattr(section, METHOD_KEYS[name]))
    values = method.presets.get(config.preset, {}) | section.options
    checked = validate(method, values, f"{name}.options")
    if pinned := getattr(checked, "_pinned", None):  # a picker's weights, whose content is its key
        with _blaming(f"{name}.options"):
            checked = pinned(folders)
    chosen = checked.model_dump(mode="json")
    usual = method.for_preset(config.preset).model_dump(mode="json")
    options = {key: value for key, value in chosen.items() if value != usual[key]}
    return section.model_copy(update={"options": options})


def method_class(section: str, name: str) -> type[Settings]:
    if section == "trigger":
        from phasemill.detect.triggers.registry import trigger_class

        return trigger_class(name)
    if section == "detect":
        from phasemill.detect.registry import detector_class

        return detector_class(name)
    from phasemill.pickers.registry import picker_class

    return picker_class(section[-1].upper(), name)
