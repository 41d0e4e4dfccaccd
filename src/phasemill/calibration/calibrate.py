"""Fitting a calibration to half of a study's events, and keeping what helps the other half."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from phasemill.calibration import evaluation, tuning
from phasemill.calibration.class_fit import FEWEST_PAIRS, fit_classes
from phasemill.calibration.reference import adopt, paired, thinned
from phasemill.calibration.replay import Catalog, Replay
from phasemill.calibration.travel_time_fits import TravelTimeFit, fit_travel_times
from phasemill.calibration.trials import Examiner, Trial, reference_score
from phasemill.config.load import merge
from phasemill.config.model import Config
from phasemill.core.errors import InputError
from phasemill.core.record import Floats
from phasemill.quality.calibration import Calibration

FEWEST_EVENTS = 6
MOST_TUNING_EVENTS = 100
MOST_TRIAL_EVENTS = 150
NO_FIT = "no model or delays"

Figures = dict[str, dict[str, Any]]
"""By "events", "P" and "S"."""


@dataclass(frozen=True)
class Outcome:
    calibration: Calibration
    """The study's own, with the parts that tested better in place of what it had."""
    trials: list[Trial]
    kept: list[str]
    """The parts that are new in the calibration."""
    changes: dict[str, tuple[Any, Any]]
    """The settings that were tuned, from what to what."""
    fitting_events: list[str]
    test_events: list[str]
    reference_picks: int
    """How many lie in either half."""
    before: Figures
    after: Figures


@dataclass(frozen=True)
class Calibrator:
    study: Replay
    """As it runs, with any calibration that it has."""
    user_keys: dict[str, Any]
    """The content of the config file."""
    configure: Callable[[dict[str, Any]], Config]
    """Gives the study's config with some sections overridden."""
    say: Callable[[str], object]

    def adopt(self, reference: Catalog, seconds: float, km: float, most_events: int) -> Catalog:
        self.say("Finding the reference's events in the study")
        return adopt(reference, self.study, seconds, km, most_events)

    def calibrate(self, reference: Catalog | None, most_events: int = 1000) -> Outcome:
        """`reference` is what `adopt` gives. Without one, only a model and delays are fitted."""
        fitting, test = self._halves(reference, most_events)
        tried = thinned(pd.Series(test), MOST_TRIAL_EVENTS).tolist()
        known, unseen = (reference.of(ids) if reference else None for ids in (fitting, test))
        before = self.study.of(tried)
        contest = _Contest(Examiner(before, unseen.of(tried) if unseen else None), before)
        fit = self.study.of(fitting)
        self._try_travel_times(contest, fit, known)
        changes = {}
        if known:
            changes = self._try_settings(contest, fit := contest.applied_to(fit), known)
            self._try_classes(contest, contest.applied_to(fit), known)

        after = contest.best
        if len(tried) < len(test):
            self.say(f"Picking all {len(test):,} test events without and with what was kept")
            before = self.study.of(test)
            after = contest.applied_to(before) if contest.kept else before
        calibration = after.calibration
        if any(t.measure == "residuals" and t.part in contest.kept for t in contest.trials):
            calibration = calibration.made_for(self.study.model)
        return Outcome(
            calibration,
            contest.trials,
            contest.kept,
            changes,
            fitting,
            test,
            len(reference.picks) if reference else 0,
            _figures(before, unseen),
            _figures(after, unseen),
        )

    def _halves(self, reference: Catalog | None, most: int) -> tuple[list[str], list[str]]:
        """Events go to each in turn, so that both span the same times and stations."""
        ids = self.study.candidates.event_id
        if reference:
            ids = ids[ids.isin(reference.picks.event_id)]
            wanted = "are in both the study and the reference, with picks at the study's stations"
        else:
            self.say("Locating the study's events")
            events = self.study.of(thinned(ids, most)).result().events
            ids = events.event_id[(events.rejected == "") & events.latitude.notna()]
            wanted = "of the study are located"
        if len(ids) < FEWEST_EVENTS:
            raise InputError(f"only {len(ids)} events {wanted}; calibrating needs {FEWEST_EVENTS}")
        return ids.tolist()[::2], ids.tolist()[1::2]

    def _try_travel_times(self, contest: _Contest, fit: Replay, known: Catalog | None) -> None:
        """From the simplest on, and each must beat the best so far."""
        self.say(f"Fitting a velocity model and station delays to {len(fit.candidates):,} events")
        fits = fit_travel_times(fit, known)
        if fit.calibration.delays or fit.calibration.model:
            fits = {NO_FIT: TravelTimeFit(None, {})} | fits
        for part, (model, delays) in fits.items():
            self.say(f"Testing {part} on {len(contest.best.candidates):,} other events")
            if contest.enter(part, "residuals", contest.best.under(model=model, delays=delays)):
                contest.kept = [part]
        if "model" not in fits:
            layered = fit.travel_time_model().can_locate
            contest.skip("model", "too few events are located" if layered else "it is a global one")
        if "delays" not in fits:
            contest.skip("delays", "too few located events have picks at the same stations")

    def _try_settings(
        self, contest: _Contest, fit: Replay, known: Catalog
    ) -> dict[str, tuple[Any, Any]]:
        usual = tuning.tunable(fit.config, self.user_keys)
        if not (changes := self._tune(fit, known, usual)):
            contest.skip("settings", "no change clearly helped even the fitting events")
            return {}
        sections = tuning.nested(changes, fit.config)
        tuned = contest.best.under(
            self.configure(sections), overrides=merge(fit.calibration.overrides, sections)
        )
        contest.enter("settings", "reference_picks", tuned)
        return {".".join(key): (usual[key], value) for key, value in changes.items()}

    def _tune(self, fit: Replay, known: Catalog, usual: tuning.Changes) -> tuning.Changes:
        ids = thinned(fit.candidates.event_id, MOST_TUNING_EVENTS)
        self.say(f"Tuning the windows and pickers on {len(ids):,} events")
        last, known = fit if len(ids) == len(fit.candidates) else fit.of(ids), known.of(ids)

        def score(changes: tuning.Changes) -> Floats | None:
            nonlocal last
            try:
                last = last.under(self.configure(tuning.nested(changes, fit.config)))
            except InputError:  # beyond the setting's bounds
                return None
            return reference_score(known, last).merits.to_numpy()

        return tuning.search(usual, score)

    def _try_classes(self, contest: _Contest, fit: Replay, known: Catalog) -> None:
        self.say("Fitting and testing quality classes")
        picks, keys = fit.result("quality").picks, ["event_id", "network", "station", "phase"]
        picks = picks[picks.rejected == ""]
        picks = picks.merge(paired(known, picks)[[*keys, "error_s"]].dropna(), "left", keys)
        for phase in "PS":
            part, bounds_s = f"{phase} classes", fit.config.quality.errors_s(phase)
            if model := fit_classes(picks[picks.phase == phase], bounds_s):
                classes = contest.best.calibration.classes | {phase: model.model_dump()}
                contest.enter(part, f"classes_{phase}", contest.best.under(classes=classes))
            else:
                contest.skip(part, f"under {FEWEST_PAIRS} picks pair up with the reference")


class _Contest:
    """The test events under the best calibration so far, and the record of the trials."""

    def __init__(self, examiner: Examiner, best: Replay) -> None:
        self._examiner, self.best = examiner, best
        self.trials: list[Trial] = []
        self.kept: list[str] = []

    def enter(self, part: str, measure: str, challenger: Replay) -> bool:
        rival = self.kept[0] if self.kept and measure == "residuals" else ""
        self.trials.append(self._examiner.compare(part, measure, self.best, challenger, rival))
        if better := self.trials[-1].finding == "better":
            self.best = challenger
            self.kept.append(part)
        return better

    def skip(self, part: str, reason: str) -> None:
        self.trials.append(Trial(part, reason=reason))

    def applied_to(self, study: Replay) -> Replay:
        return study.under(self.best.config, **vars(self.best.calibration))


def _figures(test: Replay, unseen: Catalog | None) -> Figures:
    events, picks = test.result()
    events, used = events[events.rejected == ""], evaluation.usable(picks)
    figures: Figures = {"events": {"accepted": len(events), "rms_s": _median(events.rms_s)}}
    for phase in "PS":
        ours, good = picks[picks.phase == phase], used[used.phase == phase]
        figures[phase] = {
            "usable": len(good),
            "rejected": int((ours.rejected != "").sum()),
            "class_4": int(((ours.rejected == "") & (ours.weight >= 4)).sum()),
            "residual_s": _median(good.residual_s.abs()),
        }
    if unseen is None:
        return figures
    if len(unseen.events):
        same = {event_id: event_id for event_id in events.event_id}
        differences = evaluation.event_figures(unseen.events, events, same)
        figures["events"] |= {name: differences[name] for name in ("epicentre_km", "depth_km")}
    for phase, pairs in paired(unseen, used).groupby("phase_ref"):
        classes = _class_figures(pairs, test.config.quality.errors_s(phase))
        figures[phase] |= evaluation.pick_figures(pairs) | classes
    return figures


def _class_figures(pairs: pd.DataFrame, bounds_s: tuple[float, ...]) -> dict[str, float]:
    """Whether the classes keep their promise, once the median error is taken off."""
    size_s = (pairs.error_s - _median(pairs.error_s)).abs()
    figures: dict[str, float] = {}
    for weight, bound_s in enumerate(bounds_s):
        of_class = size_s[pairs.weight == weight]
        figures[f"class_{weight}"] = len(of_class)
        figures[f"within_{weight}"] = (of_class <= bound_s).mean()
    return figures


def _median(values: pd.Series) -> float:
    return float(values.dropna().median())
