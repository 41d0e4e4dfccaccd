"""Classes for picks, and verdicts on picks and candidate events. Nothing is dropped."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.record import Floats
from phasemill.core.tables import EVENTS, PICKS, conform
from phasemill.quality.calibration import ClassModel
from phasemill.quality.classes import fitted_weight, weight_of
from phasemill.quality.jackknife import left_out_sigmas
from phasemill.quality.settings import QualitySettings
from phasemill.quality.wadati import wadati_sigmas
from phasemill.stages.candidates import judge_candidates
from phasemill.stages.job import DayJob
from phasemill.stages.sources import (
    S_DELAY_PER_P,
    Earth,
    Item,
    Row,
    Source,
    accepted,
    events_with_picks,
    site_of,
)

VERSION = 1


def _grade(pick: Row, settings: QualitySettings, models: dict[str, ClassModel]) -> int:
    if pick["phase"] in models:
        return fitted_weight(pick, models[pick["phase"]], settings)
    weight = weight_of(
        pick["phase"], pick["earliest"], pick["latest"], pick["probability"], settings
    )
    return max(weight, pick["weight"])


def _unexplained_s(picks: list[Row], residual_s: Floats) -> Floats:
    """Residuals, less the part of an S's that its station's P shows to be slow or fast ground."""
    p_s = {site_of(p): r for p, r in zip(picks, residual_s, strict=True) if p["phase"] == "P"}
    shared_s = [p_s.get(site_of(pick), 0.0) if pick["phase"] == "S" else 0.0 for pick in picks]
    return np.minimum(np.abs(residual_s), np.abs(residual_s - S_DELAY_PER_P * np.array(shared_s)))


def _test_location(source: Source, picks: list[Row], settings: QualitySettings) -> bool:
    """The residual and jackknife tests; False if too few picks are left to locate from."""
    while problem := source.problem(used := source.placed(accepted(picks)), trust_start=False):
        solution = problem.solve()
        residual_s, sigma_s = (
            _unexplained_s(used, solution.residual_s),
            problem.sigma_s * solution.scale,
        )
        left_out = left_out_sigmas(residual_s, sigma_s, solution.leverage)
        for pick, misfit in zip(used, residual_s / sigma_s, strict=True):
            pick["rejected"] = "residual" if misfit > settings.residual_sigmas else ""
        if len(accepted(used)) == len(used):
            if not left_out.max() > settings.jackknife_sigmas:
                return True
            # Only the worst, since one outlier can frame another.
            used[int(np.argmax(left_out))]["rejected"] = "jackknife"
    return False


def _test_first_hypocentre(source: Source, picks: list[Row], settings: QualitySettings) -> None:
    due = {phase: source.predict(phase, None) for phase in "PS"}
    for pick in accepted(picks):
        time, _, sigma_s = (values[source.number[site_of(pick)]] for values in due[pick["phase"]])
        if abs(pick["time"] - time) > settings.residual_sigmas * sigma_s:
            pick["rejected"] = "residual"


def _test_wadati(source: Source, picks: list[Row], settings: QualitySettings) -> None:
    p_times = {site_of(pick): pick["time"] for pick in accepted(picks) if pick["phase"] == "P"}
    s_picks = [
        pick for pick in accepted(picks) if pick["phase"] == "S" and site_of(pick) in p_times
    ]
    _, is_s, s_s, half_width_s = source.columns(s_picks)
    p_s = np.array([p_times[site_of(pick)] - source.time for pick in s_picks])
    sigma_s = np.hypot(source.scatter_s(2.4 * (s_s - p_s), is_s), half_width_s / 2)
    for pick, sigmas in zip(s_picks, wadati_sigmas(p_s, s_s, sigma_s), strict=True):
        if sigmas > settings.wadati_sigmas:
            pick["rejected"] = "wadati"


def _test_event(earth: Earth, settings: QualitySettings, item: Item) -> Item:
    event, picks = item
    source = Source(earth, event, sorted({site_of(pick) for pick in picks}), picks)
    if not _test_location(source, picks, settings):
        _test_first_hypocentre(source, picks, settings)
    _test_wadati(source, picks, settings)
    return event, picks


def run(job: DayJob) -> dict[str, pd.DataFrame]:
    settings, earth, items = job.config.quality, Earth.of(job), events_with_picks(job, "pick_s")
    models = {phase: ClassModel(**model) for phase, model in (job.classes() or {}).items()}
    for _, picks in items:
        for pick in picks:
            pick["weight"] = _grade(pick, settings, models)
    items = job.map(partial(_test_event, earth, settings), items)
    if job.config.catalog is None:
        judge_candidates(job, earth, items)
    return {
        "events": conform([event for event, _ in items], EVENTS),
        "picks": conform([pick for _, picks in items for pick in picks], PICKS),
    }
