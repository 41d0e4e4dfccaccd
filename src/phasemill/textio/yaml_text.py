"""YAML as people type it.

YAML 1.1 reads the network NO as false, the station 001 as 1 and the time 12:30 as 750. Here only
plain numbers, true, false and null have a type; the settings models convert the rest.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

from phasemill.core.errors import InputError
from phasemill.textio.text import quoted, read_text

MAX_BYTES = 2 * 2**20
MAX_VALUES = 200_000
"""The most values that a file may hold once its aliases are expanded."""
MAX_DEPTH = 30

_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
_DECIMAL = re.compile(r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+][0-9]+)")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INDENT = re.compile(r"^[ \t\xa0]+|(?<=[:-])[\t\xa0]+|[\t\xa0]+(?= *(#|$))", re.MULTILINE)
_TYPOGRAPHIC_QUOTES = re.compile(r"[“„‘](.*)[”“’]")


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML or JSON file. Its keys are text; a repeated key is refused."""
    text = read_text(path, MAX_BYTES)
    text = _INDENT.sub(lambda blank: blank[0].replace("\xa0", " ").expandtabs(4), text)
    try:
        root = yaml.compose(text, Loader=_Loader)
    except RecursionError:
        raise InputError(f"{path}: is nested more than {MAX_DEPTH} levels deep") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise InputError(_syntax_message(path, error)) from None
    content = None if root is None else _Builder(path).build(root)
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: expected lines of the form 'key: value'")
    return content or {}


def _syntax_message(path: str | Path, error: Exception) -> str:
    mark = getattr(error, "problem_mark", None)
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    place = f"{path}, line {mark.line + 1}" if mark else path
    return (
        f"{place}: not valid YAML ({problem}); check the indentation, and put 'single quotes' "
        "round a value that holds brackets, braces, colons or backslashes"
    )


class _Loader(yaml.BaseLoader):
    """Stops at deep brackets, which the scanner would take quadratic time over."""

    def fetch_flow_collection_start(self, TokenClass: Any) -> None:
        if self.flow_level > MAX_DEPTH:
            raise RecursionError
        super().fetch_flow_collection_start(TokenClass)


class _Builder:
    """Turns the parser's nodes into plain values, within the limits."""

    def __init__(self, path: str | Path) -> None:
        self.path = path
        self.count = 0

    def refuse(self, node: yaml.Node, reason: str) -> InputError:
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {reason}")

    def build(self, node: yaml.Node, depth: int = 0) -> Any:
        self.count += 1
        if self.count > MAX_VALUES:
            raise self.refuse(node, f"expands to more than the limit of {MAX_VALUES:,} values")
        if depth > MAX_DEPTH:
            raise self.refuse(node, f"is nested more than {MAX_DEPTH} levels deep")
        if "python" in node.tag:
            raise self.refuse(node, f"the tag {quoted(node.tag)} is not allowed")
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _plain_value(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        return self.mapping(node, depth)

    def mapping(self, node: yaml.Node, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value_node in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.refuse(key, "a key must be text; put 'single quotes' round braces")
            if key.value in own:
                raise self.refuse(key, f"the key {quoted(key.value)} appears twice")
            value = self.build(value_node, depth + 1)
            if key.value != "<<":
                own[key.value] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise self.refuse(key, "only a mapping can be merged with <<")
                merged = base | merged
        return merged | own


def _plain_value(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    if inside := _TYPOGRAPHIC_QUOTES.fullmatch(text):
        return inside[1]
    return _WORDS.get(text.lower(), text)
