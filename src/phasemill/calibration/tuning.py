"""A small search over settings, one at a time, that keeps only changes that clearly help."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from phasemill.config.model import Config
from phasemill.core.record import Floats
from phasemill.pickers.base import Search
from phasemill.pickers.ensemble.picker import Ensemble
from phasemill.pickers.registry import make_picker
from phasemill.quality.settings import QualitySettings

Key = tuple[str, ...]
"""The way to a setting in the config, such as ("pick_p", "options", "band_hz")."""
Changes = dict[Key, Any]

STEP = 1.5
MOST_STEPS = 3
SIGMAS = 2.0
"""A gain must be this many times what chance would give, were each event as likely to lose."""
LEAST_GAIN = 1.0
"""And it must be worth this many good picks."""


def tunable(config: Config, given: Mapping[str, Any]) -> Changes:
    """The windows' and the pickers' settings, less those in the user's file, which would win."""
    values: Changes = {("locate", "origin_error_s"): config.locate.origin_error_s}
    for phase, name in (("P", "pick_p"), ("S", "pick_s")):
        section = getattr(config, name)
        picker = make_picker(phase, section.picker, config.preset, **section.options)
        values[name, "max_window_s"] = section.max_window_s
        values |= {(name, "options", k): v for k, v in picker.model_dump(mode="json").items()}
        if isinstance(picker, Ensemble):  # unset, its threshold has no value to step from
            guided = Search(expected_s=0.0, detected=config.catalog is None)
            values[name, "options", "min_probability"] = picker.least_probability(guided)
    return {key: value for key, value in values.items() if not _holds(given, key)}


def nested(changes: Changes, config: Config) -> dict[str, dict[str, Any]]:
    """As config sections. Options name their picker, so that no other picker is given them."""
    sections: dict[str, dict[str, Any]] = {}
    for (name, *way, last), value in changes.items():
        section = sections.setdefault(name, {})
        if way:
            section["picker"] = getattr(config, name).picker
            section = section.setdefault("options", {})
        section[last] = value
    return sections


def merits(pairs: pd.DataFrame, settings: QualitySettings) -> pd.Series:
    """By reference pick: 1 if it is met exactly, falling to 0; 0 if missed; -1 if met wrongly."""
    bounds_s = np.array([settings.errors_s(phase) for phase in pairs.phase_ref]).reshape(-1, 4)
    size_s = pairs.error_s.abs()
    return (np.exp(-0.5 * (size_s / bounds_s[:, 1]) ** 2) - (size_s > bounds_s[:, 3])).fillna(0.0)


def search(values: Changes, score: Callable[[Changes], Floats | None]) -> Changes:
    """Step each setting up, or else down, while that helps.

    `score` gives each event's merit under some changes, or None if they are not allowed.
    """
    changes: Changes = {}
    best = score(changes)
    for key, usual in values.items():
        for part in _parts(usual):
            for factor in (STEP, 1 / STEP):
                before = value = changes.get(key, usual)
                for _ in range(MOST_STEPS):
                    value = _scaled(value, factor, part)
                    trial = score(changes | {key: value})
                    if best is None or trial is None or not helps(trial - best):
                        break
                    changes[key], best = value, trial
                if changes.get(key, usual) != before:
                    break
    return changes


def helps(gains: Floats) -> bool:
    return bool(gains.sum() > max(SIGMAS * np.sqrt(gains @ gains), LEAST_GAIN))


def _parts(value: Any) -> Iterator[int | None]:
    """What can be scaled: a number, or each number in a list. Zero usually means "off"."""
    for part, item in enumerate(value) if isinstance(value, list) else [(None, value)]:
        if type(item) in (int, float) and item:
            yield part


def _scaled(value: Any, factor: float, part: int | None) -> Any:
    if part is not None:
        return [_scaled(x, factor, None) if i == part else x for i, x in enumerate(value)]
    return round(value * factor) if isinstance(value, int) else float(f"{value * factor:.3g}")


def _holds(values: Any, key: Key) -> bool:
    if not key:
        return True
    return isinstance(values, Mapping) and key[0] in values and _holds(values[key[0]], key[1:])
