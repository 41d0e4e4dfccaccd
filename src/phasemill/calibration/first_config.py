"""The config that `phasemill init` writes, with what its pilot has learnt."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from phasemill.calibration.pilot.lessons import Lessons
from phasemill.calibration.survey import Survey
from phasemill.config.load import method_class
from phasemill.config.model import SECTIONS

_SAME = 1.25  # a learnt value within this factor of the preset's is not worth a line


def config_text(found: Survey, lessons: Lessons, files: dict[str, Path], folder: Path) -> str:
    """A config to be kept in `folder`. `files` are the paths of the keys that name one file."""
    stations = ", ".join(_written(path, folder) for path in found.station_files)
    if len(found.station_files) > 1:
        stations = f"[{stations}]"

    def file(key: str, example: str) -> str:
        return f"{key}: {_written(files[key], folder)}" if key in files else f"# {key}: {example}"

    lines = {
        f"waveforms: {_written(found.waveforms, folder)}": " to ".join(found.span),
        f"stations: {stations}" if stations else "# stations: stations.csv": (
            "CSV or StationXML; responses give magnitudes"
        ),
        file("velocity_model", "model.csv"): "depth_km,vp,vs at layer tops; iasp91 otherwise",
    }
    if lessons.is_gradient and not lessons.model:
        lines["velocity_model_kind: gradient"] = "read so, it fits the pilot's picks better"
    if "calibration" in files:
        lines[file("calibration", "")] = "station delays that go with the model"
    lines |= {
        f"preset: {lessons.scale.preset}": "micro, local, regional or teleseismic",
        file("catalog", "events.csv"): "re-pick these events and skip detection",
        f"# start: {found.span[0][:10]}": "UTC; with end, try a short period first",
    }
    text = "# A phasemill study. Relative paths start at this file.\n"
    text += "".join(f"{line:<34} # {comment}\n" for line, comment in lines.items())
    if learnt := list(_learnt_lines(lessons)):
        text += f"\n#### Learnt from {lessons.basis()}\n" + "".join(f"{x}\n" for x in learnt)
    return text


def _learnt_lines(lessons: Lessons) -> Iterator[str]:
    preset = lessons.scale.preset
    for name, section in SECTIONS.items():
        usual = section.for_preset(preset).model_dump()
        values = dict(lessons.settings.get(name, {}))
        picker, options = values.pop("picker", ""), values.pop("options", {})
        changes = _changes(values, usual, _SAME if name != "locate" else 1.0)
        if options and (
            own := _changes(
                options, method_class(name, picker).for_preset(preset).model_dump(), _SAME
            )
        ):
            changes |= {"picker": picker, "options": own}
        if changes:
            yield f"{name}:"
            yield from (
                f"  {key}: {json.dumps(v).replace(chr(34), '')}" for key, v in changes.items()
            )


def _changes(values: dict[str, Any], usual: dict[str, Any], same: float) -> dict[str, Any]:
    return {
        key: _rounded(value)
        for key, value in values.items()
        if np.abs(np.log(np.divide(value, usual[key]))).max() > np.log(same)
    }


def _rounded(value: Any) -> Any:
    return list(map(_rounded, value)) if isinstance(value, list) else float(f"{value:.2g}")


def _written(path: Path, folder: Path) -> str:
    """As YAML. A path near the config is relative, so that the study can be moved."""
    text = os.path.relpath(path.resolve(), folder.resolve())
    if text.startswith("../../"):
        text = str(path.resolve())
    if re.fullmatch(r"[\w./-]*/[\w.-]+|[A-Za-z][\w-]*\.[\w.]+", text):
        return text
    return json.dumps(text, ensure_ascii=False)
