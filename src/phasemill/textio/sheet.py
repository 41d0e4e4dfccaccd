"""Delimited tables as people and spreadsheets save them."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from phasemill.core.errors import InputError
from phasemill.textio.numbers import (
    MISSING,
    checked_point,
    decimal_marks,
    parse_degrees,
    parse_number,
)
from phasemill.textio.text import WrongKindError, quoted, read_text
from phasemill.textio.times import day_comes_first, parse_time

T = TypeVar("T")

MAX_TITLE_LINES = 200
SAMPLE_ROWS = 200
FORMULA = r"'*(?:[=@\t\r]|[-+].*[^-])"
"""The start of text that a spreadsheet would run. An apostrophe before it keeps it text."""

_DELIMITERS = (",", ";", "\t", "|", " ")
_TO_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_UNITS = {
    **dict.fromkeys(("m", "meters", "metres", "masl", "ms", "mps", "msec"), "m"),
    **dict.fromkeys(("km", "kilometers", "kilometres", "kms", "kmps", "kmsec"), "km"),
    **dict.fromkeys(("ft", "feet"), "ft"),
}
_NOTES = ("", "deg", "degrees", "dd", "wgs84", "utc", "gmt", "s", "n", "e", "degn", "dege")
_NO_TIME = MISSING | {"present", "open", "ongoing"}
_WITH_UNIT = re.compile(r"(.*\d)\s?(k?m(?:/s)?|ft)")
_GUARDED = re.compile(rf"'(?={FORMULA}|\d)(.*)|=\"(.*)\"", re.DOTALL)


@dataclass(frozen=True)
class Column:
    """How to find and read a column."""

    names: str
    """Its headers in lower case without punctuation, space-separated, the best first."""
    unit: str = ""
    """m, km or km/s. A header may state another, as in "Depth (m)"."""
    low: float = -math.inf
    high: float = math.inf


NETWORK = Column("network networkcode net netcode netw nw")
STATION = Column("station stationcode sta stacode stat stn stationid code stationname site name id")
LOCATION = Column("location locationcode loc loccode locid")
CHANNEL = Column("channel channelcode cha chan component comp")
LATITUDE = Column("latitude lat stla evla stationlatitude eventlatitude originlatitude")
LONGITUDE = Column(
    "longitude lon long lng stlo evlo stationlongitude eventlongitude originlongitude"
)


@dataclass
class Sheet:
    """The cells of the known columns, as text until a type is asked for."""

    path: Path
    columns: Mapping[str, Column]
    cells: dict[str, list[str]]
    scales: dict[str, float]
    lines: list[int]
    """Each row's line in the file."""
    headers: dict[str, str] = field(default_factory=dict)
    """The known columns' headers, as they are written."""
    unread: dict[str, list[str]] = field(default_factory=dict)
    """The first cells of every other column, by its header."""

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def refuse(self, row: int, reason: object) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {reason}")

    def text(self, name: str) -> list[str]:
        """A column as written, so NA, 001 and 1E5 stay what they are. Empty if it is absent."""
        return self.cells.get(name) or [""] * len(self.lines)

    def convert(self, name: str, function: Callable[[str], T]) -> list[T]:
        """Apply a function whose ValueError is then given its place in the file."""
        texts = self.text(name)
        values = {}
        for text in dict.fromkeys(texts):
            try:
                values[text] = function(text)
            except ValueError as error:
                raise self.refuse(texts.index(text), f"{name}: {error}") from None
        return [values[text] for text in texts]

    def numbers(self, name: str) -> list[float]:
        """A column in its unit and within its bounds; NaN where it is empty."""
        column = self.columns[name]

        def number(text: str) -> float:
            digits, scale = text, self.scales.get(name, 1.0)
            if (stated := _WITH_UNIT.fullmatch(text)) and column.unit:
                digits, scale = stated[1], _scale(stated[2], column.unit)
            value = parse_number(digits, self._decimal_marks, max(-column.low, column.high) / scale)
            value = value if scale == 1 else round(value * scale, 9)
            if value < column.low or value > column.high or math.isinf(value):
                bounds = f"{column.low:g} to {column.high:g} {column.unit}".strip()
                raise ValueError(f"{quoted(text)} is outside {bounds}")
            return value

        return self.convert(name, number)

    def times(self, name: str) -> list[float]:
        """A column as seconds since 1970; NaN where it is empty."""
        day_first = day_comes_first(self.text(name))
        return self.convert(
            name, lambda text: math.nan if text.lower() in _NO_TIME else parse_time(text, day_first)
        )

    def points(self) -> list[tuple[float, float]]:
        """The columns latitude and longitude, in degrees."""
        latitudes = self.convert("latitude", lambda text: parse_degrees(text, "NS"))
        longitudes = self.convert("longitude", lambda text: parse_degrees(text, "EW"))
        points = []
        for row, point in enumerate(zip(latitudes, longitudes, strict=True)):
            try:
                points.append(checked_point(*point))
            except ValueError as error:
                raise self.refuse(row, error) from None
        return points

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return decimal_marks(text for cells in self.cells.values() for text in cells[:2000])


def read_sheet(
    path: str | Path,
    columns: Mapping[str, Column],
    required: Sequence[str],
    text: str | None = None,
) -> Sheet:
    """Find the header and the delimiter, and keep the known columns of the rows below.

    An entry of `required` may list alternatives, as in "time|date".
    """
    path = Path(path)
    text = read_text(path) if text is None else text
    skipped, delimiter, header = _find_header(path, text, columns, required)
    rows = _rows(path, text, delimiter, skipped)
    next(rows)
    found = _match(header, columns)
    first = list(islice(rows, 1))
    if first and _is_row_of_units(first[0][1]):
        units = iter(first.pop()[1])
        found |= _match([f"{name} {next(units, '')}" for name in header], columns)
    sheet = Sheet(path, columns, {name: [] for name in found}, {}, [])
    sheet.scales = {name: scale for name, (_, scale) in found.items()}
    sheet.headers = {name: header[index] for name, (index, _) in found.items()}
    unread = sorted(set(range(len(header))) - {index for index, _ in found.values()})
    _check_header(path, header, columns, found)
    width = max(i for i, name in enumerate(header) if name) + 1
    for line, row in chain(first, rows):
        if not any(row) or row == header or _is_comment(row, width):
            continue
        sheet.lines.append(line)
        if any(row[len(header) :]) or (delimiter == " " and len(row) < width):
            hint = "; a decimal comma needs semicolons between columns" if delimiter == "," else ""
            raise sheet.refuse(-1, f"has {len(row)} values for {width} columns{hint}")
        for name, (index, _) in found.items():
            sheet.cells[name].append(_unguarded(row[index]) if index < len(row) else "")
        for index in unread if len(sheet.lines) <= SAMPLE_ROWS else ():
            if index < len(row) and row[index].lower() not in MISSING:
                sheet.unread.setdefault(header[index], []).append(row[index])
    return sheet


def _rows(
    path: Path, text: str, delimiter: str, skipped: int = 0
) -> Iterator[tuple[int, list[str]]]:
    lines: Iterator[str] = io.StringIO(text)
    for _ in range(skipped):
        next(lines)
    if delimiter == " ":
        header = next(lines).lstrip("# ")
        lines = (" ".join(line.split()) for line in chain([header], lines))
    # FDSN text has no quoting, and its place names may start with a quotation mark.
    quote = None if delimiter == "|" and '"|"' not in text[:5000] else '"'
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, quotechar=quote)
    line = skipped + 1
    try:
        for row in reader:
            if any(cell.count("\n") and cell.count(delimiter) >= len(row) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            yield line, [cell.strip().strip("\u200b") for cell in row]
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}") from None


def _is_comment(row: list[str], width: int) -> bool:
    return row[0] == "#" or (row[0].startswith("#") and sum(map(bool, row)) < width)


def _unguarded(cell: str) -> str:
    guarded = _GUARDED.fullmatch(cell) if cell[:1] in "'=" else None
    return cell if guarded is None else guarded[1] or guarded[2] or ""


def _find_header(
    path: Path, text: str, columns: Mapping[str, Column], required: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The line and delimiter that give the most known columns, the required ones among them."""
    best: tuple[int, int, str, list[str]] | None = None
    least_missing = list(required)
    for index, line in enumerate(text[:200_000].split("\n")[:MAX_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            _, header = next(_rows(path, line[:20_000] or " ", delimiter), (0, []))
            found = _match(header, columns)
            missing = [names for names in required if not found.keys() & set(names.split("|"))]
            least_missing = min(least_missing, missing, key=len)
            # A title in words can name the columns too, so blanks delimit only as a last resort.
            rank = len(found) + (0 if delimiter == " " else len(columns))
            if not missing and (best is None or rank > best[0]):
                best = (rank, index, delimiter, header)
    if best is None:
        names = " or ".join(names.partition("|")[0] for names in least_missing)
        raise WrongKindError(f"{path}: found no header row with a column for {names}")
    return best[1:]


def _plain(header: str) -> str:
    return "".join(filter(str.isalnum, header.lower())).replace("º", "")


def _scale(stated: str, wanted: str) -> float:
    return _TO_METRES[_UNITS[_plain(stated)]] / _TO_METRES[_UNITS[_plain(wanted)]]


def _is_row_of_units(row: list[str]) -> bool:
    cells = [_plain(cell) for cell in row]
    return any(cell in _UNITS for cell in cells) and not any(map(str.isdigit, "".join(cells)))


def _match(header: list[str], columns: Mapping[str, Column]) -> dict[str, tuple[int, float]]:
    """The index of each known column, and the factor that converts it to its unit."""
    plain = [_plain(cell) for cell in header]
    found: dict[str, tuple[int, float]] = {}
    for name, column in columns.items():
        taken = {index for index, _ in found.values()}
        candidates = (
            (index, cell.removeprefix(synonym))
            for synonym in column.names.split()
            for index, cell in enumerate(plain)
            if cell.startswith(synonym) and index not in taken
        )
        for index, suffix in candidates:
            if column.unit and suffix in _UNITS:
                found[name] = (
                    index,
                    _scale(suffix, column.unit),
                )
            elif not suffix or (suffix in _NOTES and not header[index].isalpha()):
                found[name] = (index, 1.0)
            else:
                continue
            break
    return found


def _check_header(
    path: Path,
    header: list[str],
    columns: Mapping[str, Column],
    found: Mapping[str, tuple[int, float]],
) -> None:
    """Refuse a column that would otherwise be misread, or dropped for its unknown unit."""
    plain = [_plain(cell) for cell in header]
    for index, _ in found.values():
        if plain.count(plain[index]) > 1:
            raise InputError(f"{path}: the column {quoted(header[index])} appears twice")
    taken = {index for index, _ in found.values()}
    for name, column in columns.items():
        names = column.names.split()
        for index, cell in enumerate(header if name not in found else ()):
            annotated = _plain(re.split(r"[(\[]", cell)[0]) in names
            extended = column.unit and plain[index].startswith(tuple(names[:2]))
            if index not in taken and (annotated or extended):
                raise InputError(f"{path}: cannot tell the unit of the column {quoted(cell)}")
