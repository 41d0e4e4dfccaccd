"""The CSV tables under results/catalog: how they are written and read back."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from phasemill.catalog.columns import mapped_text, number_text, time_text, write_lines
from phasemill.core.errors import InputError
from phasemill.core.tables import COVERAGE, EVENTS, MEASURES, PICKS, PROBLEMS, TIME_COLUMNS, Schema
from phasemill.textio.sheet import FORMULA

# One Wood-Anderson peak. The distance is hypocentral, and the magnitude has its station correction.
AMPLITUDES: Schema = {
    "event_id": str,
    "network": str,
    "station": str,
    "location": str,
    "channel": str,
    "time": float,
    "amplitude_mm": float,
    "period_s": float,
    "snr": float,
    "distance_km": float,
    "magnitude": float,
    "rejected": str,
}

# A station at one place, from its first data there to its last.
STATIONS: Schema = {
    "network": str,
    "station": str,
    "latitude": float,
    "longitude": float,
    "elevation_m": float,
    "start": float,
    "end": float,
    "covered_s": float,
    "n_p": int,
    "n_s": int,
}

TABLES: dict[str, Schema] = {
    "events": EVENTS,
    "picks": PICKS,
    "rejected_events": EVENTS,
    "rejected_picks": PICKS,
    "amplitudes": AMPLITUDES,
    "stations": STATIONS,
    "coverage": COVERAGE,
    "problems": PROBLEMS,
}

MEASURED_TABLES = TABLES | {name: {**PICKS, **MEASURES} for name in ("picks", "rejected_picks")}
"""The tables of a study that asks for the measures of its picks."""

# By the last word of a column's name. Any other number keeps 3 decimals.
_DECIMALS = {"latitude": 6, "longitude": 6, "s": 4, "deg": 1, "magnitude": 2, "snr": 2, "mm": 9}
_ROWS_AT_ONCE = 100_000
_BYTES_AT_ONCE = 2**23
_ARROW_TYPES = {str: pa.string(), float: pa.float64(), int: pa.int64()}


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    """Write a table for people: ISO times, rounded numbers, and no text that acts as a formula."""
    with Path(path).open("wb") as file:
        write_header(file, list(table.columns))
        write_rows(file, table)


def write_header(file: BinaryIO, names: list[str]) -> None:
    file.write((",".join(_cell(str(name)) for name in names) + "\n").encode())


def write_rows(file: BinaryIO, table: pd.DataFrame) -> None:
    for first in range(0, len(table), _ROWS_AT_ONCE):
        part = table.iloc[first : first + _ROWS_AT_ONCE]
        cells = [_column_text(str(name), part[name]).fill_null("") for name in part.columns]
        rows = pc.binary_join_element_wise(*cells, ",")
        write_lines(file, pc.binary_join_element_wise(rows, "\n", ""))


def _column_text(name: str, values: pd.Series) -> pa.Array:
    if values.dtype.kind not in "fiu":
        return mapped_text(values, _cell)
    if name in TIME_COLUMNS:
        return time_text(values)
    return number_text(values, _DECIMALS.get(name.rpartition("_")[2], 3))


def _cell(text: str) -> str:
    text = text.encode(errors="replace").decode()  # a file name may hold bytes that are no text
    if re.match(FORMULA, text, re.DOTALL):
        text = "'" + text
    # A semicolon or a tab separates cells in some locales.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def unguarded(texts: pa.Array) -> pa.Array:
    """Text as it was before an apostrophe was put in front to keep spreadsheets from running it."""
    return pc.replace_substring_regex(texts, f"(?s)^'({FORMULA})", r"\1")


def arrow_schema(schema: Schema) -> pa.Schema:
    return pa.schema(
        (name, pa.timestamp("us", "UTC") if name in TIME_COLUMNS else _ARROW_TYPES[kind])
        for name, kind in schema.items()
    )


def read_result(folder: str | Path, name: str, dates: bool = False) -> pd.DataFrame:
    """One of TABLES. Times are seconds since 1970 or, with `dates`, UTC datetimes."""
    return pd.concat(result_pieces(folder, name, dates=dates), ignore_index=True)


def result_pieces(
    folder: str | Path, name: str, columns: Sequence[str] = (), dates: bool = False
) -> Iterator[pd.DataFrame]:
    """As `read_result`, a few megabytes at a time. Even an empty table gives one piece."""
    if name not in TABLES:
        raise InputError(f"there is no table {name!r}; choose from {', '.join(TABLES)}")
    yield from csv_pieces(Path(folder) / f"{name}.csv", MEASURED_TABLES[name], columns, dates)


def csv_pieces(
    path: Path, schema: Schema, columns: Sequence[str] = (), dates: bool = False
) -> Iterator[pd.DataFrame]:
    """Any table that `write_csv` wrote, a few megabytes at a time."""
    try:
        with path.open("rb") as file:
            reader = pyarrow.csv.open_csv(
                file,
                pyarrow.csv.ReadOptions(use_threads=False, block_size=_BYTES_AT_ONCE),
                pyarrow.csv.ParseOptions(newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=arrow_schema(schema),
                    include_columns=list(columns),
                    null_values=[""],
                ),
            )
            yield _frame(next(iter(reader), reader.schema.empty_table()), dates)
            yield from (_frame(piece, dates) for piece in reader)
    except (OSError, pa.ArrowInvalid, pa.ArrowKeyError) as error:
        reason = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise InputError(f"{path}: cannot be read ({reason})") from None


def _frame(piece: pa.RecordBatch | pa.Table, dates: bool) -> pd.DataFrame:
    columns = {}
    for name, values in zip(piece.column_names, piece.columns, strict=True):
        if values.type == pa.string():
            values = unguarded(values)
        elif name in TIME_COLUMNS and not dates:
            values = pc.divide(values.cast(pa.int64()).cast(pa.float64(), safe=False), 1e6)
        columns[name] = values
    return pa.table(columns).to_pandas(use_threads=False)
