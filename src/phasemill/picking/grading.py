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
    conform,
    picks_schema,
    rows_of,
    site_of,
    with_own_rows,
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
    rows = {
        index: pick | {"index": index, "weight": _class(pick, settings, fitted)}
        for index, pick in enumerate(rows_of(picks))
    }
    event_rows = rows_of(events)

    def with_picks() -> list[tuple[Row, list[Row]]]:
        return with_own_rows(event_rows, rows.values())

    def reject(verdicts: Mapping[int, str]) -> None:
        rows.update({index: rows[index] | {"rejected": test} for index, test in verdicts.items()})

    for verdicts in spread(partial(find_outliers, model, settings), with_picks()):
        reject(verdicts)
    if detection is not None:
        lost = picks_of_other_events(with_picks(), 2 * settings.p_errors_s[0])
        reject(dict.fromkeys(lost, "other_event"))
        searched = with_own_rows(event_rows, rows_of(searched_stations))
        cases = [
            (*item, list(map(site_of, sites)))
            for item, (_, sites) in zip(with_picks(), searched, strict=True)
        ]
        tests = spread(partial(event_verdict, model, settings, detection), cases)
        event_rows = [e | {"rejected": test} for e, test in zip(event_rows, tests, strict=True)]
    graded = conform(rows.values(), picks_schema(picks.columns))
    return {"events": conform(event_rows, EVENTS), "picks": graded}


def _class(pick: Row, settings: QualitySettings, fitted: dict[str, ClassModel]) -> int:
    if pick["phase"] in fitted:
        return fitted_weight(pick, fitted[pick["phase"]], settings)
    weight = weight_of(
        pick["phase"], pick["earliest"], pick["latest"], pick["probability"], settings
    )
    return max(weight, pick["weight"])
