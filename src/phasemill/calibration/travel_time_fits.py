"""The velocity models and station delays that a calibration can choose from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phasemill.calibration.delays import station_delays
from phasemill.calibration.minimum_model import ModelFit, fit_minimum_model
from phasemill.calibration.reference import corrected
from phasemill.calibration.replay import Catalog, Replay
from phasemill.core.velocity import Delays, VelocityModel


class TravelTimeFit(NamedTuple):
    model: VelocityModel | None
    """None for the config's own."""
    delays: Delays


def fit_travel_times(study: Replay, known: Catalog | None) -> dict[str, TravelTimeFit]:
    """Delays, a model, and both, as far as the picks allow. Each starts from the config's model."""
    if not study.travel_time_model().can_locate:
        fits = {"delays": TravelTimeFit(None, _plain_delays(study, known))}
    else:
        # A first correction brings arrivals into their windows that were missed without it.
        rough = _Inversion(study, known).fit(delays=True, factors_only=True)
        if not rough.n_events:
            return {}
        inversion = _Inversion(study.under(model=rough.model, delays=rough.delays), known)
        fits = {"delays": TravelTimeFit(None, inversion.fit(delays=True, hold_model=True).delays)}
        for name, delays in (("model", False), ("model and delays", True)):
            fit = inversion.fit(delays=delays)
            if fit.n_events and bool(fit.delays) == delays:
                deep = study.model == study.model.with_mantle()
                fits[name] = TravelTimeFit(
                    fit.model.with_mantle() if deep else fit.model, fit.delays
                )
    if not fits["delays"].delays:
        del fits["delays"]
    elif study.calibration.model is None:
        # Such as a clock error entered by hand, at a station that these events do not reach.
        fits["delays"] = TravelTimeFit(None, study.calibration.delays | fits["delays"].delays)
    return fits


class _Inversion:
    """Hypocentres are held where the reference gives them, or where the study keeps its own."""

    def __init__(self, study: Replay, known: Catalog | None) -> None:
        self._study, self._hold = study, True
        events, picks = _fitting_picks(study, known)
        if study.config.catalog and not study.config.locate.relocate:
            events = study.candidates
        elif known and len(given := known.events.dropna(subset=["latitude", "depth_km"])):
            events = events[["event_id"]].merge(given, "left")
        else:
            self._hold = False
        self._found = events, picks

    def fit(self, **options: bool) -> ModelFit:
        study = self._study
        start = study.model if study.config.velocity_model or "hold_model" in options else None
        return fit_minimum_model(
            *self._found, study.stations, start, hold_hypocentres=self._hold, **options
        )


def _fitting_picks(study: Replay, known: Catalog | None) -> Catalog:
    """Picks that the location's tests rejected count too: a large delay is what makes them fail."""
    events, picks = study.result()
    picks = picks[(picks.weight < 4) & (picks.rejected != "other_event")].assign(rejected="")
    return Catalog(events, corrected(picks, known) if known else picks)


def _plain_delays(study: Replay, known: Catalog | None) -> Delays:
    """Against a global model, whose hypocentres are kept."""
    keys = ["event_id", "network", "station", "phase"]
    own = study.result().picks
    used_s = [study.calibration.delays.get(key, 0.0) for key in own[keys[1:]].itertuples(False)]
    due = own[keys].assign(due=own.time - own.residual_s - np.array(used_s))
    picks = _fitting_picks(study, known).picks.merge(due, on=keys)
    delays = station_delays(picks.assign(residual_s=picks.time - picks.due))
    return {key: round(delay_s, 4) for key, delay_s in delays.items()}
