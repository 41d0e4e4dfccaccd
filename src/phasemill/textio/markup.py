"""Reading StationXML and QuakeML piece by piece, without expanding entities."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from phasemill.core.errors import InputError
from phasemill.textio.text import WrongKindError, quoted

MAX_DEPTH = 100
_PIECE = 2**16


def is_xml(text: str) -> bool:
    return re.match(r"\s*<(\?xml|!|[\w:]+\s+[\w:]+\s*=|[\w:]+>\s*<)", text) is not None


def elements(path: Path, text: str, root: str, tag: str) -> Iterator[tuple[Element, Element]]:
    """Each complete `tag` element with its parent, without namespaces. It is then discarded."""
    if "<!DOCTYPE" in text:
        raise InputError(f"{path}: XML with a DOCTYPE is refused, since its entities could expand")
    parser: XMLPullParser = XMLPullParser(("start", "end"))
    parents: list[Element] = []
    text = text.lstrip()
    try:
        for offset in range(0, len(text), _PIECE):
            parser.feed(text[offset : offset + _PIECE])
            for action, element in parser.read_events():  # type: ignore[misc]
                assert isinstance(element, Element)
                if action == "end":
                    parents.pop()
                    if element.tag == tag:
                        yield element, parents[-1]
                        element.clear()
                    continue
                element.tag = element.tag.rpartition("}")[2]
                if not parents and element.tag != root:
                    raise WrongKindError(f"{path}: is {quoted(element.tag)} XML, not {root}")
                if len(parents) >= MAX_DEPTH:
                    raise InputError(f"{path}: is nested more than {MAX_DEPTH} levels deep")
                parents.append(element)
        parser.close()
    except ParseError as error:
        raise InputError(f"{path}: is not well-formed XML ({error})") from None


def text_at(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def number_at(element: Element, path: str) -> float:
    """The number in a child element, or NaN if there is none."""
    text = text_at(element, path)
    try:
        value = float(text or "nan")
    except ValueError:
        value = math.inf
    if math.isinf(value):
        raise ValueError(f"{path} {quoted(text)} is not a number")
    return value
