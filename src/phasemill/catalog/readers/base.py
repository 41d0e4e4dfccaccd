"""What every reader returns, and the pieces that several of them need."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from phasemill.core.errors import InputError
from phasemill.textio.text import quoted

Row = dict[str, Any]

_FIRST_ARRIVAL = re.compile(r"(?:[IE]_?)?([PS])(?:[GNB1*]|DIFF?)?")
_CARD_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)", re.ASCII)
_POLARITIES = {
    **dict.fromkeys(("U", "C", "+", "1", "+1", "UP", "POSITIVE", "COMPRESSION"), "U"),
    **dict.fromkeys(("D", "-", "-1", "DOWN", "NEGATIVE", "DILATATION"), "D"),
}


@dataclass
class Entry:
    """An event of a bulletin with its picks. NaN is unknown."""

    time: float = math.nan
    latitude: float = math.nan
    longitude: float = math.nan
    depth_km: float = math.nan
    magnitude: float = math.nan
    event_id: str = ""
    """Empty if the file states none."""
    picks: list[Row] = field(default_factory=list)
    loose_picks: bool = False
    """Whether this is no event, but the picks of a table that does not say whose they are."""


def phase_of(name: str) -> str:
    """P or S for a name such as Pg or Sn; empty for later phases and amplitude readings."""
    match = _FIRST_ARRIVAL.fullmatch(name.strip().upper())
    return match[1] if match else ""


def polarity_of(mark: str) -> str:
    return _POLARITIES.get(mark.strip().upper(), "")


def card_number(line: str, first: int, last: int, decimals: int = 0) -> float:
    """Columns `first` to `last`, counted from 1, as Fortran reads them; NaN if they are blank."""
    text = line[first - 1 : last].strip()
    if not text.strip("*"):
        return math.nan
    if not _CARD_NUMBER.fullmatch(text):
        raise ValueError(f"columns {first}-{last} hold {quoted(text)}, not a number")
    return float(text) if "." in text else float(text) / 10**decimals


def card_integer(line: str, first: int, last: int) -> int:
    """As `card_number`, but a blank is 0."""
    value = card_number(line, first, last)
    return 0 if math.isnan(value) else int(value)


@contextmanager
def at(path: Path, place: str) -> Iterator[None]:
    """Give a ValueError its place in a file."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}, {place}: {error}") from None
