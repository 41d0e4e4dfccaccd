"""Trying the velocity model on a day's largest events, before it guides the picking of the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from phasemill.core.parallel import Map
from phasemill.locate.geometry import TravelTimeModel
from phasemill.locate.hypocentre import Solution
from phasemill.locate.receivers import SLOWNESS

T = TypeVar("T")
R = TypeVar("R")

_TRIAL_EVENTS, _FEWEST_EVENTS, _FEWEST_PICKS = 9, 3, 8
_WRONG_SHARE = 0.06  # a smaller error each event corrects by itself


def pick_with_checked_speeds(
    pick_event: Callable[[TravelTimeModel, T], tuple[R, Solution | None]],
    model: TravelTimeModel,
    events: pd.DataFrame,
    items: Sequence[T],
    spread: Map,
) -> list[R]:
    """`pick_event` gives the picks of an event's item, and the solution that guided them.

    A weak event has too few picks to correct a wrong model, and would take the wrong onsets. So if
    the largest events agree that the speeds are wrong, all start from their correction.
    """
    size = events.score.fillna(events.magnitude).fillna(-np.inf).to_numpy()
    largest = np.argsort(-size, kind="stable")[:_TRIAL_EVENTS].tolist()
    tried = spread(partial(pick_event, model), [items[i] for i in largest])
    done = dict(zip(largest, tried, strict=True))
    factors = [
        solution.source[SLOWNESS:]
        for _, solution in tried
        if solution and len(solution.residual_s) >= _FEWEST_PICKS
    ]
    if len(factors) >= _FEWEST_EVENTS:
        usual = np.median(factors, axis=0)
        if max(*np.abs(usual), abs(usual.sum())) > _WRONG_SHARE:
            model, done = replace(model, log_factors=tuple(usual.tolist())), {}
    rest = [i for i in range(len(items)) if i not in done]
    done.update(
        zip(rest, spread(partial(pick_event, model), [items[i] for i in rest]), strict=True)
    )
    return [done[i][0] for i in range(len(items))]
