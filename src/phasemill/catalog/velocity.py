"""Velocity models from a table of layers or a TauP .nd file."""

from __future__ import annotations

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from phasemill.core.errors import InputError
from phasemill.core.velocity import VelocityModel
from phasemill.textio.numbers import parse_number
from phasemill.textio.sheet import Column, read_sheet
from phasemill.textio.text import read_text

DEFAULT_VP_VS = 1.73
MAX_LAYERS = 1000
DEEPEST_KM = 800.0
"""No earthquake is deeper, and a flat model means little below. A .nd file is cut here."""
STEP_RATIO = 0.02
"""A gradient is cut into layers whose speeds differ by about this share."""

_COLUMNS = {
    "depth": Column("depth top topdepth depthtop layertop toplayer dep z", "km", -10, 6400),
    "vp": Column("vp pvelocity velocityp velp pvel pwavevelocity pwave p velocity", "km/s", 0, 15),
    "vs": Column("vs svelocity velocitys vels svel swavevelocity swave s", "km/s", 0, 15),
    "vp_vs": Column("vpvs vpvsratio ratio", low=1.1, high=20),
}


class _Row(NamedTuple):
    line: int
    depth_km: float
    vp: float
    vs: float


def read_velocity_model(path: str | Path) -> VelocityModel:
    """Read a model. Where Vs is not given, it is Vp / 1.73."""
    path = Path(path)
    text = read_text(path)
    as_nodes = ".nd" in (suffix.lower() for suffix in path.suffixes)
    rows = _checked(path, _bare_rows(path, text) if as_nodes else _table_rows(path, text))
    # Layer tops never repeat, so a table that gives a depth twice lists nodes as well.
    if as_nodes or any(a.depth_km == b.depth_km for a, b in pairwise(rows)):
        rows = _layers(rows)
    if len(rows) > MAX_LAYERS:
        raise InputError(f"{path}: has {len(rows)} layers, more than the limit of {MAX_LAYERS}")
    _, tops, vp, vs = zip(*rows, strict=True)
    return VelocityModel(tops, vp, vs)


def _table_rows(path: Path, text: str) -> list[_Row]:
    sheet = read_sheet(path, _COLUMNS, ["depth", "vp"], text)
    columns = zip(sheet.lines, *map(sheet.numbers, _COLUMNS), strict=True)
    return [
        _Row(line, depth, vp, vp / ratio if math.isnan(vs) else vs)
        for line, depth, vp, vs, ratio in columns
    ]


def _bare_rows(path: Path, text: str) -> list[_Row]:
    """Lines of depth, Vp and perhaps Vs, density and Q, between the names of discontinuities."""
    rows = []
    for line, content in enumerate(text.split("\n"), start=1):
        words = re.split(r"#|//|/\*", content)[0].split()
        if not words or words[0][0].isalpha():
            continue
        try:
            numbers = [parse_number(word, set(), largest=999) for word in words[:3]]
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        rows.append(_Row(line, *[*numbers, math.nan, math.nan][:3]))
        if rows[-1].depth_km >= DEEPEST_KM:
            break
    return rows


def _checked(path: Path, rows: list[_Row]) -> list[_Row]:
    """The solid layers, with Vs filled in. Water on top is dropped: sensors lie below it."""
    solid: list[_Row] = []
    has_vs = any(row.vs > 0 for row in rows)
    for row in rows:
        if has_vs and row.vs == 0 and not solid and row.vp < 1.6:
            continue
        if math.isnan(row.vs) or not has_vs:
            row = row._replace(vs=row.vp / DEFAULT_VP_VS)
        if fault := _fault(row, solid[-1] if solid else None):
            raise InputError(f"{path}, line {row.line}: {fault}")
        solid.append(row)
    if not solid:
        raise InputError(f"{path}: holds no layers")
    return solid


def _fault(row: _Row, above: _Row | None) -> str:
    if math.isnan(row.depth_km + row.vp):
        return "a layer needs a depth and a Vp"
    if not -10 <= row.depth_km <= 6400:
        return f"the depth {row.depth_km:g} km is not within the Earth"
    if not 0.1 <= row.vp <= 15:
        return f"Vp {row.vp:g} is outside 0.1 to 15 km/s"
    if not 0.01 <= row.vs < row.vp:
        return f"Vs {row.vs:g} must be above 0 and below Vp {row.vp:g}"
    if above and row.depth_km < above.depth_km:
        return f"depths must increase, but {row.depth_km:g} km follows {above.depth_km:g} km"
    return ""


def _layers(nodes: list[_Row]) -> list[_Row]:
    """Layers of constant speed that follow the straight lines between nodes."""
    layers = []
    for upper, lower in pairwise(nodes):
        if lower.depth_km == upper.depth_km:
            continue
        change = max(abs(math.log(lower.vp / upper.vp)), abs(math.log(lower.vs / upper.vs)))
        count = min(max(math.ceil(change / STEP_RATIO), 1), 10)
        for step in range(count):
            top = upper.depth_km + (lower.depth_km - upper.depth_km) * step / count
            middle = (step + 0.5) / count
            vp, vs = (a + (b - a) * middle for a, b in zip(upper[2:], lower[2:], strict=True))
            layers.append(_Row(upper.line, top, vp, vs))
    layers = [_Row(row.line, *(round(x, 6) for x in row[1:])) for row in [*layers, nodes[-1]]]
    return layers[:1] + [b for a, b in pairwise(layers) if a[2:] != b[2:]]
