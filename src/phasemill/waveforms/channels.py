"""What channel codes mean, and the rows of the table of problems."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import xxhash

DAY_S = 86_400

Problem = dict[str, Any]
"""A row of `core.tables.PROBLEMS`."""

# SEED instrument codes of tilt, pressure, mass position, state of health and the like.
_OTHER_INSTRUMENTS = set("ABCDEFIJKMOQRSTUVW")
_COMPONENTS = dict(zip("ZNE123UVWRTYX", "ZNE1231231212", strict=True))
_NAMED_COMPONENTS = {"UD": "Z", "NS": "N", "EW": "E", "U": "Z", "V": "Z", "": "Z"}
_NAMED = re.compile(r"(UD|NS|EW)(\d?)")


class Channel(NamedTuple):
    """The four codes, as the file spells them."""

    network: str
    station: str
    location: str
    code: str

    @classmethod
    def from_header(cls, *codes: str) -> Channel:
        """Without padding and unprintable characters. A location of "--" is an empty one."""
        network, station, location, code = (
            "".join(c for c in text if c.isprintable()).strip() for text in codes
        )
        return cls(network, station, "" if location == "--" else location, code)

    def __str__(self) -> str:
        return ".".join(self)

    def matches(self, patterns: Iterable[str]) -> bool:
        return any(fnmatchcase(str(self), pattern) for pattern in patterns)


def split_code(code: str) -> tuple[str, str] | None:
    """A channel code's sensor and component (one of ZNE123); None if it is not ground motion."""
    code = code.upper()
    if code in _NAMED_COMPONENTS:
        return "", _NAMED_COMPONENTS[code]
    if named := _NAMED.fullmatch(code):
        return named[2], _NAMED_COMPONENTS[named[1]]
    sensor, component = code[:-1].strip(" _"), code[-1]
    if component not in _COMPONENTS or (len(sensor) == 2 and sensor[1] in _OTHER_INSTRUMENTS):
        return None
    return sensor, _COMPONENTS[component]


def safe_name(network: str, station: str) -> str:
    """A file name that no other station shares, even where the file system ignores case."""
    name = f"{network}_{station}"
    if re.fullmatch(r"[A-Z0-9]{0,16}_[A-Z0-9]{1,16}", name):
        return name
    digest = xxhash.xxh3_64_hexdigest(ascii((network, station)).encode())
    return f"{re.sub(r'[^A-Za-z0-9]', '_', name)[:32]}-{digest}"


def problem(
    source: str | Channel, kind: str, detail: str, start: float = math.nan, end: float = math.nan
) -> Problem:
    """What was set aside in a file or a channel, and why."""
    network, station = source[:2] if isinstance(source, Channel) else ("", "")
    return {
        # A file name that is not UTF-8 could not be written to a table.
        "source": str(source).encode(errors="backslashreplace").decode(),
        "network": network,
        "station": station,
        "kind": kind,
        "start": start,
        "end": end,
        "detail": detail,
    }
