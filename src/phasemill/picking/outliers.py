"""The tests that reject single picks of an event: residual, jackknife and Wadati."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.core.tables import Row, accepted, is_manual, site_of
from phasemill.locate.geometry import S_DELAY_PER_P, EventGeometry, TravelTimeModel
from phasemill.quality.jackknife import left_out_sigmas, variance_sigmas
from phasemill.quality.settings import QualitySettings
from phasemill.quality.wadati import FEWEST_PAIRS, wadati_sigmas

_WORST_CLEAR_S = 1  # an S of this class or better is hardly ever on the wrong onset

Verdicts = dict[int, str]
"""The test that each rejected pick failed, by the pick's index."""


def find_outliers(
    model: TravelTimeModel, settings: QualitySettings, item: tuple[Row, list[Row]]
) -> Verdicts:
    event, picks = item
    geometry = EventGeometry(model, event, sorted({site_of(pick) for pick in picks}), picks)
    picks, manual = accepted(picks), [pick["index"] for pick in picks if is_manual(pick)]
    verdicts, sigmas = _test_location(geometry, picks, settings)
    if not sigmas:
        verdicts |= _test_first_hypocentre(geometry, _without(picks, verdicts), settings)
    if not sigmas and not geometry.given:
        verdicts |= _test_without_location(geometry, _without(picks, verdicts), settings)
    verdicts |= _test_wadati(geometry, _without(picks, verdicts), sigmas, settings)
    return {index: test for index, test in verdicts.items() if index not in manual}


def _without(picks: list[Row], verdicts: Verdicts) -> list[Row]:
    return [pick for pick in picks if pick["index"] not in verdicts]


def _unexplained_s(picks: list[Row], residual_s: Floats) -> Floats:
    """Residuals, less the part of an S's that its station's P shows to be slow or fast ground."""
    p_s = {site_of(p): r for p, r in zip(picks, residual_s, strict=True) if p["phase"] == "P"}
    shared_s = [p_s.get(site_of(pick), 0.0) if pick["phase"] == "S" else 0.0 for pick in picks]
    return np.minimum(np.abs(residual_s), np.abs(residual_s - S_DELAY_PER_P * np.array(shared_s)))


def _test_location(
    geometry: EventGeometry, picks: list[Row], settings: QualitySettings
) -> tuple[Verdicts, dict[int, float]]:
    """The residual and jackknife tests; and the others' misfits, if they give a location."""
    verdicts: Verdicts = {}
    used, start = geometry.placed(picks), geometry.start
    while problem := geometry.problem(used := _without(used, verdicts), False, start):
        solution = problem.solve()
        start = solution.source
        residual_s = _unexplained_s(used, solution.residual_s)
        sigma_s = problem.sigma_s * solution.scale
        left_out = left_out_sigmas(residual_s, sigma_s, solution.leverage)
        if (far := np.flatnonzero(residual_s / sigma_s > settings.residual_sigmas)).size:
            verdicts |= {used[i]["index"]: "residual" for i in far}
        elif left_out.max() > settings.jackknife_sigmas:
            # Only the worst, since one outlier can frame another.
            verdicts[used[int(np.argmax(left_out))]["index"]] = "jackknife"
        else:
            return verdicts, {p["index"]: s for p, s in zip(used, left_out, strict=True)}
    return verdicts, {}


def _test_first_hypocentre(
    geometry: EventGeometry, picks: list[Row], settings: QualitySettings
) -> Verdicts:
    due, verdicts = {phase: geometry.predict(phase, None) for phase in "PS"}, {}
    for pick in picks:
        time, _, sigma_s = (values[geometry.number[site_of(pick)]] for values in due[pick["phase"]])
        if abs(pick["time"] - time) > settings.residual_sigmas * sigma_s:
            verdicts[pick["index"]] = "residual"
    return verdicts


def _test_without_location(
    geometry: EventGeometry, picks: list[Row], settings: QualitySettings
) -> Verdicts:
    """The jackknife on the variance of the P times, which a wrong clock fails.

    A distant station would fail it too, so a station's S-P time overrules it. An S on the Wadati
    line bears its P out. A clear S that is off the line shows a wrong P or a wrong clock.
    """
    off_line = _wadati_sigmas(geometry, picks)
    p_picks = [pick for pick in picks if pick["phase"] == "P"]
    sigmas = variance_sigmas(geometry.observed(p_picks)[0], geometry.model.settings.origin_error_s)
    verdicts = {
        site_of(p): "jackknife"
        for p, sigma in zip(p_picks, sigmas, strict=True)
        if sigma > settings.jackknife_sigmas
    }
    for s, sigma in off_line if len(off_line) >= FEWEST_PAIRS else ():
        if sigma <= settings.wadati_sigmas:
            verdicts.pop(site_of(s), None)
        elif s["weight"] <= _WORST_CLEAR_S:
            verdicts.setdefault(site_of(s), "wadati")
    return {pick["index"]: verdicts[site_of(pick)] for pick in picks if site_of(pick) in verdicts}


def _wadati_sigmas(geometry: EventGeometry, picks: list[Row]) -> list[tuple[Row, float]]:
    """Each S that has a P, with its distance from the Wadati line in standard errors."""
    p_times = {site_of(pick): pick["time"] for pick in picks if pick["phase"] == "P"}
    s_picks = [pick for pick in picks if pick["phase"] == "S" and site_of(pick) in p_times]
    s_s, error_s = geometry.observed(s_picks)
    p_s = np.array([p_times[site_of(pick)] - geometry.time for pick in s_picks])
    sigma_s = np.hypot(geometry.scatter_s(2.4 * (s_s - p_s), True), error_s)
    return list(zip(s_picks, wadati_sigmas(p_s, s_s, sigma_s).tolist(), strict=True))


def _test_wadati(
    geometry: EventGeometry, picks: list[Row], sigmas: dict[int, float], settings: QualitySettings
) -> Verdicts:
    """Of a pair that is off the line, the S is rejected, unless the location blames the P."""
    p_index = {site_of(pick): pick["index"] for pick in picks if pick["phase"] == "P"}
    pairs = [
        (s["index"], p_index[site_of(s)])
        for s, sigma in _wadati_sigmas(geometry, picks)
        if sigma > settings.wadati_sigmas
    ]
    return {p if sigmas.get(p, 0) > 2 * sigmas.get(s, np.inf) else s: "wadati" for s, p in pairs}
