"""Velocity models in files: a table of layers or of nodes, or a TauP .nd file."""

from __future__ import annotations

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from phasemill.core.errors import InputError
from phasemill.core.velocity import ModelKind, VelocityModel
from phasemill.textio.numbers import parse_number
from phasemill.textio.sheet import Column, Sheet, read_sheet
from phasemill.textio.text import read_text

DEFAULT_VP_VS = 1.73
MAX_LAYERS = 1000
DEEPEST_KM = 800.0
"""No earthquake is deeper, and a flat model means little below. A .nd file is cut here."""
CRUSTAL_VP_KM_S, BELOW_ANY_CRUST_KM = 7.0, 150.0
"""A step to rock this slow, this deep, shows that the depths are in metres."""

_KIND_LINE = re.compile(r"(?im)^[ \t]*# *(?:kind *[:=] *)?(layers|gradient)s?[ \t\r,;]*$")
_UNIT_HINT = "if the file is in metres, head its columns depth_m, vp_m_s and vs_m_s"

_COLUMNS = {
    "depth": Column("depth top topdepth depthtop layertop toplayer dep z", "km", -10, 6400),
    "vp": Column("vp pvelocity velocityp velp pvel pwavevelocity pwave p velocity", "km/s", 0, 15),
    "vs": Column("vs svelocity velocitys vels svel swavevelocity swave s", "km/s", 0, 15),
    "vp_vs": Column("vpvs vpvsratio ratio", low=1.1, high=20),
}
_KIND_COLUMN = {"kind": Column("kind")}


class _Row(NamedTuple):
    line: int
    depth_km: float
    vp: float
    vs: float


def read_velocity_model(path: str | Path, kind: ModelKind | None = None) -> VelocityModel:
    """Read a model as `kind`, or as the file says, or else as layers. Vs defaults to Vp / 1.73."""
    path = Path(path)
    text = read_text(path)
    stated = {word.lower() for word in _KIND_LINE.findall(text)}
    if is_nd := ".nd" in (suffix.lower() for suffix in path.suffixes):
        rows = _bare_rows(path, text)
    else:
        sheet = read_sheet(path, _COLUMNS | _KIND_COLUMN, ["depth", "vp"], _KIND_LINE.sub("", text))
        rows = _table_rows(sheet)
        stated |= {word.lower() for word in sheet.text("kind")} & {"layers", "gradient"}
    rows = _checked(path, rows)
    # Layer tops never repeat, so a table that gives a depth twice lists nodes as well.
    if is_nd or any(a.depth_km == b.depth_km for a, b in pairwise(rows)):
        stated = {"gradient"}
    if len(stated) > 1:
        raise InputError(f"{path}: says both `layers` and `gradient`; a model is one or the other")
    if kind and stated - {kind}:
        raise InputError(
            f"{path}: is of the kind `{stated.pop()}`, but velocity_model_kind is `{kind}`"
        )

    lines = [(row.depth_km, row.vp, row.vs) for row in rows]
    if "gradient" in (kind, *stated):
        model = VelocityModel.from_nodes(lines)
    else:
        model = VelocityModel(*zip(*lines, strict=True))
    if (count := len(model.top_km)) > MAX_LAYERS:
        raise InputError(f"{path}: has {count} layers, more than the limit of {MAX_LAYERS}")
    return model


def write_velocity_model(model: VelocityModel, path: str | Path, note: str = "") -> None:
    """Write a table of layers that reads back as the same model. `note` becomes comments."""
    # With commas, a comment could pass for the table's header.
    comments = [f"# {line}" for line in ["layers", *note.replace(",", "").splitlines()]]
    rows = [",".join(repr(float(x)) for x in line) for line in model.lines()]
    text = "\n".join([*comments, "depth_km,vp_km_s,vs_km_s", *rows, ""])
    Path(path).write_text(text, encoding="utf-8")


def _table_rows(sheet: Sheet) -> list[_Row]:
    try:
        columns = zip(sheet.lines, *map(sheet.numbers, _COLUMNS), strict=True)
    except InputError as error:
        if re.search(r"is outside .* km", str(error)):
            raise InputError(f"{error}; {_UNIT_HINT}") from None
        raise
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
    if above and _in_metres(row, above):
        return f"no crustal speed reaches a depth of {row.depth_km:g} km; {_UNIT_HINT}"
    return ""


def _in_metres(row: _Row, above: _Row) -> bool:
    if row.vp == above.vp:  # a last line that only closes the model may lie at any depth
        return False
    if row.depth_km >= 1000:
        return above.vp < CRUSTAL_VP_KM_S
    return row.depth_km > BELOW_ANY_CRUST_KM and row.vp < CRUSTAL_VP_KM_S
