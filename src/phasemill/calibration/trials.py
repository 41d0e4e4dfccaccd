"""Whether a change to a study's calibration does better, on events that it was not fitted to.

Each measure gives every event a merit. The same events are picked with and without the change, so
the test is of paired differences.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from phasemill.calibration import evaluation, tuning
from phasemill.calibration.class_fit import class_losses
from phasemill.calibration.pairing import epicentre_km
from phasemill.calibration.reference import paired
from phasemill.calibration.replay import Catalog, Replay

CONFIDENCE = 0.975
"""Of Student's one-sided test."""
LEAST_SHARE = 0.01
"""A smaller change of the total merit is not worth having, however sure it is."""
_SAFEGUARDS = ("residuals", "reference_picks", "epicentres")
_HYPOCENTRE_TERMS = 4
_LEAST_KM = 0.01


class Score(NamedTuple):
    merits: pd.Series
    """By event; more is better."""
    figure: float
    """What the user is shown of it."""


@dataclass(frozen=True)
class Trial:
    part: str
    measure: str = ""
    """The one that decided. Empty if the part could not be fitted."""
    before: float = math.nan
    after: float = math.nan
    finding: str = "untested"
    """`better`, `same`, `worse` or `untested`."""
    against: str = ""
    """The part that it had to beat; empty for the study as it is."""
    reason: str = ""
    """Why it is untested."""


def finding(before: pd.Series, after: pd.Series) -> str:
    """`better`, `same` or `worse`, from the merits of the same events."""
    gains = (after - before).dropna()
    if len(gains) < 2 or abs(gains.sum()) <= LEAST_SHARE * before[gains.index].abs().sum():
        return "same"
    if abs(gains.mean()) <= stdtrit(len(gains) - 1, CONFIDENCE) * gains.sem():
        return "same"
    return "better" if gains.sum() > 0 else "worse"


@dataclass
class Examiner:
    """The measures take their scales from the study as it is, and keep them for all trials."""

    study: Replay
    """The test events."""
    reference: Catalog | None
    _usual_s: pd.Series = field(init=False)

    def __post_init__(self) -> None:
        picks, quality = evaluation.usable(self.study.result().picks), self.study.config.quality
        usual_s = picks.residual_s.abs().groupby(picks.phase).median()
        # Residuals within the bound of the best class are as good as none.
        self._usual_s = pd.Series(
            {p: np.fmax(2 * usual_s.get(p, 0.0), quality.errors_s(p)[0]) for p in "PS"}
        )

    def compare(self, part: str, measure: str, old: Replay, new: Replay, against: str) -> Trial:
        """A part must gain by its own measure, and lose by none of the safeguards."""
        trials = []
        for name in dict.fromkeys((measure, *_SAFEGUARDS)):
            before, after = self._score(name, old), self._score(name, new)
            if before and after:
                found = finding(before.merits, after.merits)
                trials.append(Trial(part, name, before.figure, after.figure, found, against))
        own = trials[0]
        harms = (trial for trial in trials if trial.finding == "worse")
        return next(harms, own) if own.finding == "better" else own

    def _score(self, measure: str, study: Replay) -> Score | None:
        if measure == "residuals":
            return self._residuals(study)
        if self.reference is None:
            return None
        if measure == "epicentres":
            return self._epicentres(study, self.reference)
        picks = study.result("quality").picks
        if measure == "reference_picks":
            return reference_score(self.reference, study)
        phase = measure.removeprefix("classes_")
        pairs = paired(self.reference, picks[picks.rejected == ""]).dropna(subset="error_s")
        pairs = pairs[pairs.phase == phase]
        losses = class_losses(pairs, study.config.quality.errors_s(phase))
        return Score(-losses.groupby(pairs.event_id).sum(), losses.mean())

    def _residuals(self, study: Replay) -> Score:
        """How many picks fit, beyond the four that any hypocentre fits.

        Unlike the RMS, this cannot be improved by losing picks or events.
        """
        events, picks = study.result()
        picks = evaluation.usable(picks).dropna(subset="residual_s")
        counts = picks.groupby("event_id").phase.transform("size")
        located = picks.event_id.isin(events.event_id[events.origin == "located"])
        spare = (counts - _HYPOCENTRE_TERMS * located).clip(lower=0) / counts
        misfit = (picks.residual_s / picks.phase.map(self._usual_s).astype(float)) ** 2 / spare
        merits = (spare / (1 + misfit)).groupby(picks.event_id).sum()
        rms_s = events.rms_s[events.rejected == ""].dropna().median()
        return Score(merits.reindex(events.event_id, fill_value=0.0), rms_s)

    def _epicentres(self, study: Replay, reference: Catalog) -> Score | None:
        def misses_km(replay: Replay) -> pd.Series:
            events = replay.result().events.dropna(subset="latitude")
            theirs = reference.events.dropna(subset="latitude").add_suffix("_ref")
            pairs = theirs.merge(events, left_on="event_id_ref", right_on="event_id")
            return pd.Series(np.asarray(epicentre_km(pairs), float), pairs.event_id)

        usual_km, found_km = misses_km(self.study), misses_km(study)
        if usual_km.empty or found_km.empty:
            return None
        merits = 1 / (1 + (found_km / max(2 * usual_km.median(), _LEAST_KM)) ** 2)
        return Score(merits, found_km.median())


def reference_score(reference: Catalog, study: Replay) -> Score:
    pairs = paired(reference, evaluation.usable(study.result("quality").picks))
    merits = tuning.merits(pairs, study.config.quality)
    return Score(merits.groupby(pairs.event_id_ref).sum(), merits.mean())
