"""Classes for picks, and verdicts on picks and candidate events. Nothing is dropped."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from phasemill.core.parallel import Map, in_turn
from phasemill.core.tables import (
    EVENTS,
    Row,
    Tables,
    by_event,
    conform,
    conform_picks,
    site_of,
)
from phasemill.detect.settings import DetectSettings
from phasemill.locate.geometry import TravelTimeModel
from phasemill.picking.event_verdicts import event_verdict, picks_of_other_events
from phasemill.picking.outliers import find_outliers
from phasemill.quality.calibration import ClassModel
from phasemill.quality.classes import fitted_weight, weight_of
from phasemill.quality.settings import QualitySettings


def grade(
    events: pd.DataFrame,
    picks: pd.DataFrame,
    searched_stations: pd.DataFrame,
    model: TravelTimeModel,
    settings: QualitySettings,
    classes: Mapping[str, Mapping[str, Any]],
    detection: DetectSettings | None,
    spread: Map = in_turn,
) -> Tables:
    """`classes` are a calibration's. `detection` is None for given events, which all stand."""
    fitted = {phase: ClassModel(**values) for phase, values in classes.items()}
    picks = picks.assign(weight=[_class(p, settings, fitted) for p in picks.to_dict("records")])
    found = spread(partial(find_outliers, model, settings), by_event(events, picks))
    picks = _rejecting(picks, {i: test for verdicts in found for i, test in verdicts.items()})
    if detection is not None:
        lost = picks_of_other_events(by_event(events, picks), 2 * settings.p_errors_s[0])
        picks = _rejecting(picks, dict.fromkeys(lost, "other_event"))
        searched = (list(map(site_of, rows)) for _, rows in by_event(events, searched_stations))
        cases = [(*item, s) for item, s in zip(by_event(events, picks), searched, strict=True)]
        judge = partial(event_verdict, model, settings, detection)
        events = events.assign(rejected=spread(judge, cases))
    return {"events": conform(events, EVENTS), "picks": conform_picks(picks)}


def _class(pick: Row, settings: QualitySettings, fitted: dict[str, ClassModel]) -> int:
    if pick["phase"] in fitted:
        return fitted_weight(pick, fitted[pick["phase"]], settings)
    weight = weight_of(
        pick["phase"], pick["earliest"], pick["latest"], pick["probability"], settings
    )
    return max(weight, pick["weight"])


def _rejecting(picks: pd.DataFrame, verdicts: dict[int, str]) -> pd.DataFrame:
    return picks.assign(rejected=[verdicts.get(i, test) for i, test in picks.rejected.items()])
