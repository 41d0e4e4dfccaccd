"""Whole columns turned into text at once, which is what makes millions of picks quick to write."""

from __future__ import annotations

from collections.abc import Callable
from string import Formatter
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike


def timestamps(seconds: ArrayLike) -> pa.Array:
    """UTC microseconds; null for NaN."""
    micros = np.rint(np.asarray(seconds, dtype=float) * 1e6)
    missing = ~(np.abs(micros) < 2.5e17)  # the year 9999
    return pa.array(np.where(missing, 0, micros).astype(np.int64), pa.timestamp("us"), missing)


def time_text(seconds: ArrayLike) -> pa.Array:
    """ISO 8601; null for NaN."""
    spaced = timestamps(seconds).cast(pa.string())
    return pc.binary_join_element_wise(pc.binary_replace_slice(spaced, 10, 11, "T"), "Z", "")


def number_text(values: ArrayLike, decimals: int | None = None) -> pa.Array:
    """The shortest decimal form, after rounding; null for NaN."""
    numbers = np.asarray(values, dtype=float)
    rounded = numbers if decimals is None else np.round(numbers, decimals)
    return pa.array(rounded + 0.0, mask=~np.isfinite(numbers)).cast(pa.string())  # no -0


def mapped_text(values: pd.Series, function: Callable[[str], str | None]) -> pa.Array:
    """Apply a function once to each distinct value."""
    codes, distinct = pd.factorize(values.fillna(""))
    return pa.array([function(str(text)) for text in distinct], pa.string()).take(codes)


def fill(template: str, **columns: pa.Array) -> pa.Array:
    """`str.format` for each row. A row in which a column is null becomes empty."""
    parts: list[str | pa.Array] = []
    for literal, name, _, _ in Formatter().parse(template):
        parts += [literal, columns[name]] if name else [literal]
    return pc.binary_join_element_wise(*parts, "").fill_null("")


def joined(lines: pa.Array, groups: ArrayLike, count: int) -> pa.Array:
    """The lines of each of `count` groups as one text; `groups` numbers them in rising order."""
    offsets = np.searchsorted(np.asarray(groups), np.arange(count + 1)).astype(np.int32)
    return pc.binary_join(pa.ListArray.from_arrays(offsets, lines), "")


def write_lines(file: BinaryIO, lines: pa.Array) -> None:
    if len(lines):
        file.write(joined(lines, np.zeros(len(lines)), 1)[0].as_buffer())
