"""What came of a calibration, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

from phasemill.calibration.calibrate import NO_FIT, Outcome
from phasemill.calibration.trials import Trial

FEW_TEST_EVENTS = 20

_MEASURES = {
    "residuals": "median RMS residual {:.3f} -> {:.3f} s",
    "reference_picks": "agreement with the reference's picks {:.3f} -> {:.3f}",
    "epicentres": "median distance from the reference's epicentres {:.2f} -> {:.2f} km",
    "classes": "mismatch of class and error {:.3f} -> {:.3f}",
}
_FINDINGS = {"better": "better", "same": "no clear gain", "worse": "worse"}
_PARTS = {
    NO_FIT: "leaving out the present calibration's travel times",
    "delays": "station delays",
    "model": "a fitted velocity model",
    "model and delays": "a fitted velocity model with station delays",
    "settings": "tuned settings",
}


def trial_line(trial: Trial) -> str:
    if trial.finding == "untested":
        return f"not tested: {trial.reason}"
    figures = _MEASURES[trial.measure if trial.measure in _MEASURES else "classes"]
    against = f" (against {trial.against})" if trial.against else ""
    return f"{_FINDINGS[trial.finding]}{against}: {figures.format(trial.before, trial.after)}"


def verdict(outcome: Outcome) -> str:
    return " ".join(_gains(outcome) if outcome.kept else _no_gain(outcome))


def _gains(outcome: Outcome) -> Iterator[str]:
    *others, last = (_PARTS.get(part, part) for part in outcome.kept)
    parts = f"{', '.join(others)} and {last}" if others else last
    yield f"Use this calibration. On events that were left out of the fit, {parts} tested better."
    before_s, after_s = (side["events"]["rms_s"] for side in (outcome.before, outcome.after))
    if abs(after_s - before_s) >= 0.005:
        yield f"Their median RMS residual goes from {before_s:.2f} to {after_s:.2f} s."
    if outcome.calibration.model:
        yield "The file holds a fitted velocity model, which takes the place of the config's."


def _no_gain(outcome: Outcome) -> Iterator[str]:
    if all(trial.finding == "untested" for trial in outcome.trials):
        yield "Nothing could be fitted, so keep the study as it is."
        return
    yield "Nothing tested clearly better than the study as it is, so keep it as it is."
    if (count := len(outcome.test_events)) < FEW_TEST_EVENTS:
        yield f"With only {count} events to test on, a small gain cannot be told from chance."
