"""Numbers as spreadsheets in any locale write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from phasemill.textio.text import quoted

MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "none", "null"}

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+", re.ASCII)
_GROUPED = re.compile(r"[-+]?\d{1,3}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?", re.ASCII)
_PART = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_PART} ?(?:[°º: ] ?(?:{_PART} ?(?:['′’: ] ?(?:{_PART} ?(?:\"|″|”|'')?)?)?)?)?"
    r" ?([NSEW]?)",
    re.ASCII,
)
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that these cells use for decimals where they cannot mean thousands."""
    return {
        m[1] for text in texts if (m := _DECIMAL.fullmatch(text)) and not _EITHER.fullmatch(text)
    }


def parse_number(text: str, marks: set[str], largest: float = math.inf) -> float:
    """A number, or NaN for an empty cell; ValueError gives the reason otherwise.

    1,234 and 1.234 are settled by the largest possible value, then by the file's decimal `marks`.
    """
    if text.lower() in MISSING:
        return math.nan
    plain = text.translate(_LOOKALIKES)
    if either := _EITHER.fullmatch(plain):
        mark, thousands = either[1], float(plain.replace(either[1], ""))
        if abs(thousands) <= largest and marks and mark not in marks:
            return thousands
        if abs(thousands) <= largest and mark == "," and marks != {","}:
            raise ValueError(f"the comma in {quoted(text)} could mark decimals or thousands")
    elif grouped := _GROUPED.fullmatch(plain):
        plain = plain if _DECIMAL.fullmatch(plain) else plain.replace(grouped[1], "")
    plain = plain.replace(",", ".")
    if not _PLAIN.fullmatch(plain):
        raise ValueError(f"{quoted(text)} is not a number")
    return float(plain)


def parse_degrees(text: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is "NS" or "EW"."""
    angle = _ANGLE.fullmatch(text.translate(_LOOKALIKES).upper())
    if angle is None:
        return parse_number(text, set(), largest=360)
    before, *parts, after = angle.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    side = before + after
    if len(side) > 1 or minutes > 60 or seconds > 60:
        raise ValueError(f"{quoted(text)} is not an angle")
    if side not in ("", "+", "-", *hemispheres):
        raise ValueError(f"{quoted(text)} has the wrong letter: latitude and longitude swapped?")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)


def checked_point(latitude: float, longitude: float) -> tuple[float, float]:
    """A point with its longitude within ±180. NaN passes; ValueError names what is impossible."""
    if abs(latitude) > 90:
        hint = ": latitude and longitude look swapped" if abs(longitude) <= 90 else ""
        raise ValueError(f"latitude {latitude:g} is beyond ±90{hint}")
    if abs(longitude) > 360:
        raise ValueError(f"longitude {longitude:g} is beyond ±360")
    if abs(longitude) > 180:
        longitude = round(longitude - math.copysign(360, longitude), 10)
    return latitude, longitude


def arc_deg(a: tuple[float, float], b: tuple[float, float]) -> float:
    """The angle between two (latitude, longitude) points, good enough to check input."""
    lat_a, lon_a, lat_b, lon_b = map(math.radians, (*a, *b))
    across = math.cos(lat_a) * math.cos(lat_b) * math.cos(lon_a - lon_b)
    return math.degrees(math.acos(max(-1.0, min(1.0, math.sin(lat_a) * math.sin(lat_b) + across))))


def looks_swapped(point: tuple[float, float], known: tuple[float, float]) -> bool:
    """Whether a point is far from a known place, but close to it when read the other way."""
    turned = arc_deg(point[::-1], known)
    return abs(point[1]) <= 90 and turned < 5 and arc_deg(point, known) > max(3, 5 * turned)
