"""Fitting a calibration to half of a study's events, and trying it on the other half."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from phasemill.calibration import evaluation, tuning
from phasemill.calibration.class_fit import fit_classes
from phasemill.calibration.delay_fit import fit_delays
from phasemill.calibration.reference import adopt, corrected, paired, thinned
from phasemill.calibration.replay import Catalog, Replay
from phasemill.config.load import load_scenarios
from phasemill.config.model import DEFAULT_SCENARIO, Config
from phasemill.core.errors import InputError
from phasemill.core.record import Floats
from phasemill.quality.calibration import Calibration
from phasemill.textio.yaml_text import read_yaml

FEWEST_EVENTS = 6
MOST_TUNING_EVENTS = 100

Figures = dict[str, dict[str, Any]]
"""By "events", "P" and "S"."""


@dataclass(frozen=True)
class Outcome:
    calibration: Calibration
    changes: dict[str, tuple[Any, Any]]
    """The settings that were tuned, from what to what."""
    fitting_events: list[str]
    test_events: list[str]
    reference_picks: int
    """How many lie in either half."""
    before: Figures
    after: Figures


class Calibrator:
    """Always starts from the config without its calibration, so a second go gives the same."""

    def __init__(
        self,
        study: Replay,
        config_path: Path,
        workdir: Path,
        say: Callable[[str], object] = lambda _: None,
    ) -> None:
        self.study, self._path, self._workdir, self._say = study, config_path, workdir, say

    def calibrate(self, reference: Catalog | None, most_events: int = 1000) -> Outcome:
        """`reference` is what `adopt` gives. Without one, only station delays are fitted."""
        fitting, test = self._halves(reference, most_events)
        known = reference.of(fitting) if reference else None
        self._say(f"Fitting station delays to {len(fitting):,} events")
        fit = _with_delays(self.study.of(fitting), known)
        usual = tuning.tunable(fit.config, read_yaml(self._path))
        changes = self._tune(fit, known, usual) if known else {}
        overrides = tuning.nested(changes, fit.config)
        # The first delays bring arrivals into their windows that were missed without them.
        fit = _with_delays(fit.under(self._config(overrides), overrides=overrides), known)
        if known:
            self._say("Fitting quality classes")
            fit = _with_classes(fit, known)

        self._say(f"Picking the other {len(test):,} events without and with the calibration")
        before = self.study.of(test)
        after = replace(before, config=fit.config, calibration=fit.calibration)
        unseen = reference.of(test) if reference else None
        return Outcome(
            fit.calibration,
            {".".join(key): (usual[key], value) for key, value in changes.items()},
            fitting,
            test,
            len(reference.picks) if reference else 0,
            _figures(before, unseen),
            _figures(after, unseen),
        )

    def adopt(self, reference: Catalog, seconds: float, km: float, most_events: int) -> Catalog:
        self._say("Finding the reference's events in the study")
        return adopt(reference, self.study, seconds, km, most_events)

    def _config(self, overrides: dict[str, Any]) -> Config:
        overrides = overrides | {"calibration": None}
        return load_scenarios([self._path], self._workdir, overrides)[DEFAULT_SCENARIO]

    def _halves(self, reference: Catalog | None, most: int) -> tuple[list[str], list[str]]:
        """Events go to each in turn, so that both span the same times and stations."""
        ids = self.study.candidates.event_id
        if reference:
            ids = ids[ids.isin(reference.picks.event_id)]
            wanted = "are in both the study and the reference, with picks at the study's stations"
        else:
            self._say("Locating the study's events")
            events = self.study.of(thinned(ids, most)).result().events
            ids = events.event_id[(events.rejected == "") & events.latitude.notna()]
            wanted = "of the study are located"
        if len(ids) < FEWEST_EVENTS:
            raise InputError(f"only {len(ids)} events {wanted}; calibrating needs {FEWEST_EVENTS}")
        return ids.tolist()[::2], ids.tolist()[1::2]

    def _tune(self, fit: Replay, known: Catalog, usual: tuning.Changes) -> tuning.Changes:
        ids = thinned(fit.candidates.event_id, MOST_TUNING_EVENTS)
        self._say(f"Tuning the windows and pickers on {len(ids):,} events")
        last, known = fit.of(ids), known.of(ids)

        def score(changes: tuning.Changes) -> Floats | None:
            nonlocal last
            try:
                last = last.under(self._config(tuning.nested(changes, fit.config)))
            except InputError:  # beyond the setting's bounds
                return None
            pairs = paired(known, evaluation.usable(last.result("quality").picks))
            merits = tuning.merits(pairs, fit.config.quality)
            return merits.groupby(pairs.event_id_ref).sum().to_numpy()

        return tuning.search(usual, score)


def _with_delays(fit: Replay, known: Catalog | None) -> Replay:
    """Picks that the location's tests rejected count too: a large delay is what makes them fail."""
    relocate = fit.config.locate.relocate or not fit.config.catalog
    events, picks = fit.result()
    found = Catalog(events, picks[(picks.weight < 4) & (picks.rejected != "other_event")])
    if known:
        found = corrected(found, known, hypocentres=relocate)
    return fit.under(delays=fit_delays(fit.travel_time_model(), found, relocate))


def _with_classes(fit: Replay, known: Catalog) -> Replay:
    picks, keys = fit.result("quality").picks, ["event_id", "network", "station", "phase"]
    picks = picks[picks.rejected == ""]
    picks = picks.merge(paired(known, picks)[[*keys, "error_s"]].dropna(), "left", keys)
    models = {
        phase: fit_classes(rows, fit.config.quality.errors_s(phase))
        for phase, rows in picks.groupby("phase")
    }
    return fit.under(classes={phase: m.model_dump() for phase, m in models.items() if m})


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
