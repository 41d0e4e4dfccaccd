"""What is wrong with a config, in one line that names the key and the nearest valid choice."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from phasemill.core.errors import InputError

M = TypeVar("M", bound=BaseModel)


def validate(model: type[M], values: Mapping[str, Any], prefix: str = "") -> M:
    """The values as a model. `prefix` is the dotted key under which they were written."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt key is the cause of a missing one, so it goes first.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(_explain(model, first, prefix)) from None


def not_a_choice(key: str, value: object, choices: Iterable[str]) -> str:
    choices = list(choices)
    return (
        f"{key} cannot be {reprlib.repr(value)}; the nearest valid choice is "
        f"{_nearest(str(value), choices)} (of {', '.join(choices)})"
    )


def _explain(model: type[BaseModel], error: Mapping[str, Any], prefix: str) -> str:
    path = [part for part in error["loc"] if isinstance(part, str)]
    key = ".".join(filter(None, [prefix, *path]))
    kind, value = error["type"], error["input"]
    if kind in ("extra_forbidden", "invalid_key"):
        return _unknown_key(key or str(value), _model_at(model, path[:-1]))
    if kind == "missing" and isinstance(error["loc"][-1], str):
        return f"{key} is required"
    if kind == "literal_error" and (choices := re.findall("'(.*?)'", error["ctx"]["expected"])):
        return not_a_choice(key, value, choices)
    rule = "it has too few values" if kind == "missing" else _plainly(error["msg"])
    if not path:
        return f"{key}: {rule}" if key else rule
    return f"{key} cannot be {reprlib.repr(value)}: {rule}"


def _plainly(message: str) -> str:
    message = message.removeprefix("Value error, ").split(", unable to parse")[0]
    message = re.sub(r"^(Input|String|Tuple) should", "it must", message)
    message = re.sub(r"valid dictionary.*", "set of `key: value` pairs", message)
    return message.replace("valid tuple", "list").replace(" after validation", "")


def _unknown_key(key: str, model: type[BaseModel]) -> str:
    parent, dot, name = key.rpartition(".")
    if ":" in key:
        return f"unknown key {key}; put a space after the colon"
    known = list(model.model_fields)
    # A key that is indented too little belongs to one of the sections.
    homes = [
        f"{section}.{name}"
        for section in known
        if (inner := _model_at(model, [section])) is not model and name in inner.model_fields
    ]
    if not known:
        return f"unknown key {key}; this method has no settings"
    return f"unknown key {key}; the nearest valid key is {parent}{dot}" + (
        homes[0] if homes else _nearest(name, known)
    )


def _model_at(model: type[BaseModel], path: list[str]) -> type[BaseModel]:
    for name in path:
        annotation = model.model_fields[name].annotation if name in model.model_fields else None
        for kind in (annotation, *get_args(annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                model = kind
    return model


def _nearest(word: str, choices: Iterable[str]) -> str:
    return max(choices, key=lambda choice: SequenceMatcher(None, word.lower(), choice).ratio())
