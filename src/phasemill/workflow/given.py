"""The user's small inputs: what a day's job gets of each, and how that enters the keys.

Only what bears on a day enters its keys, so news of other days or stations leaves it be.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any

from phasemill.core.velocity import Delays
from phasemill.stations.metadata import Stations
from phasemill.workflow.days import Day
from phasemill.workflow.inputs import Inputs
from phasemill.workflow.results_tree import digest


@dataclass(frozen=True)
class Given:
    changed: str
    """The dry run's reason."""
    of_day: Callable[[Inputs, Day], Any]
    """What a rule's `given(name)` hands to the script."""
    fingerprint: Callable[[Inputs, list[Day]], str]
    """Of the input as a whole, for run.json and the stages that work across days."""
    day_key: Callable[[Inputs, Day], Any] | None = None
    """Plain data that stands for `of_day` in a key, where that is not plain data itself."""


def _stations(inputs: Inputs, day: Day) -> Stations:
    return inputs.stations.subset(day.sites, *day.reach)


def _delays(inputs: Inputs, day: Day) -> Delays:
    return {key: s for key, s in inputs.calibration.delays.items() if key[:2] in day.sites}


GIVEN = {
    "stations": Given(
        "the stations changed",
        _stations,
        lambda inputs, _: inputs.stations.fingerprint(),
        lambda inputs, day: inputs.stations.fingerprint(day.sites, *day.reach),
    ),
    "responses": Given(
        "the responses changed",
        _stations,
        lambda inputs, _: inputs.stations.fingerprint(responses=True),
        lambda inputs, day: inputs.stations.fingerprint(day.sites, *day.reach, responses=True),
    ),
    "velocity_model": Given(
        "the velocity model changed",
        lambda inputs, _: inputs.model,
        lambda inputs, _: digest(astuple(inputs.model)),
        lambda inputs, _: astuple(inputs.model),
    ),
    "catalog": Given(
        "new or changed events to re-pick",
        lambda _, day: day.events,
        lambda _, days: digest([event for day in days for event in day.events]),
    ),
    "delays": Given(
        "the station delays changed",
        _delays,
        lambda inputs, _: digest(sorted(inputs.calibration.delays.items())),
        lambda inputs, day: digest(sorted(_delays(inputs, day).items())),
    ),
    "classes": Given(
        "the quality classes changed",
        lambda inputs, _: inputs.calibration.classes,
        lambda inputs, _: digest(inputs.calibration.classes),
    ),
    "corrections": Given(
        "the corrections changed",
        lambda inputs, day: inputs.corrections_by_day.get(day.number, []),
        lambda inputs, _: digest(inputs.corrections),
    ),
}
