"""Pickers by name. A picker's module is imported only when it is asked for."""

from __future__ import annotations

from difflib import get_close_matches
from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, get_args

from pydantic import ValidationError

from phasemill.core.errors import InputError
from phasemill.core.settings import Preset

if TYPE_CHECKING:
    from phasemill.pickers.base import Picker

# Where other packages announce theirs, as `name = "module:Class"`.
ENTRY_POINT_GROUPS = {"P": "phasemill.p_pickers", "S": "phasemill.s_pickers"}

BUILT_IN = {
    "P": {
        "ensemble": "phasemill.pickers.ensemble.picker:EnsembleP",
        "stalta": "phasemill.pickers.stalta:StaLta",
        "allen": "phasemill.pickers.allen:Allen",
        "baer": "phasemill.pickers.baer:BaerKradolfer",
        "kurtosis": "phasemill.pickers.higher_order:Kurtosis",
        "skewness": "phasemill.pickers.higher_order:Skewness",
        "aic": "phasemill.pickers.aic:Aic",
        "ar_aic": "phasemill.pickers.ar_aic:ArAicP",
        "wavelet_aic": "phasemill.pickers.wavelet_aic:WaveletAic",
        "wavelet_vote": "phasemill.pickers.wavelet_vote:WaveletVote",
        "bhattacharyya": "phasemill.pickers.curve_length:Bhattacharyya",
        "ratio_test": "phasemill.pickers.curve_length:RatioTest",
        "les": "phasemill.pickers.les:LocalExtremaScalogram",
        "seisbench": "phasemill.pickers.neural.picker:SeisBenchP",
    },
    "S": {
        "ensemble": "phasemill.pickers.ensemble.picker:EnsembleS",
        "cichowicz": "phasemill.pickers.cichowicz:Cichowicz",
        "diehl": "phasemill.pickers.diehl:Diehl",
        "ar_aic": "phasemill.pickers.ar_aic:ArAicS",
        "wang_teng": "phasemill.pickers.wang_teng:WangTeng",
        "seisbench": "phasemill.pickers.neural.picker:SeisBenchS",
    },
}


@cache
def _added(phase: str) -> dict[str, str]:
    """The pickers of other packages. None of them can take a built-in name."""
    points = entry_points(group=ENTRY_POINT_GROUPS[phase])
    return {point.name: point.value for point in points if point.name not in BUILT_IN[phase]}


def picker_names(phase: str) -> list[str]:
    """Every picker of a phase, P or S."""
    return [*BUILT_IN[phase], *sorted(_added(phase))]


def picker_class(phase: str, name: str) -> type[Picker]:
    from phasemill.pickers.base import Picker

    if name in BUILT_IN[phase]:
        return resolve_name(BUILT_IN[phase][name])
    if name not in _added(phase):
        raise InputError(f"there is no {phase} picker {name!r}; {_hint(name, picker_names(phase))}")
    target = _added(phase)[name]
    try:
        found = resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"the picker {name!r} ({target}) does not load: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Picker)):
        raise InputError(f"the picker {name!r} ({target}) is not a subclass of Picker")
    return found


def make_picker(phase: str, name: str, preset: str = "local", **options: Any) -> Picker:
    """A picker with a preset's settings, changed by `options`."""
    if preset not in get_args(Preset):
        raise InputError(f"there is no preset {preset!r}; {_hint(preset, list(get_args(Preset)))}")
    kind = picker_class(phase, name)
    for option in options.keys() - kind.model_fields.keys():
        hint = _hint(option, list(kind.model_fields))
        raise InputError(f"the {phase} picker {name} has no setting {option!r}; {hint}")
    try:
        return kind.for_preset(preset, **options)
    except ValidationError as error:
        first = error.errors()[0]
        setting = f", {first['loc'][0]}" if first["loc"] else ""
        reason = first["msg"].removeprefix("Value error, ")
        raise InputError(f"the {phase} picker {name}{setting}: {reason}") from error


def _hint(word: str, choices: list[str]) -> str:
    nearest = get_close_matches(word, choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
