"""Finding, picking and locating a sample's clearest events, and what they teach."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from phasemill.calibration.minimum_model import ModelFit, fit_minimum_model
from phasemill.calibration.pilot import search
from phasemill.calibration.pilot.lessons import Lessons, scales_between, speed_misfit
from phasemill.calibration.pilot.sample import events_by_day, sample_days
from phasemill.calibration.pilot.scales import NetworkScale, Sections
from phasemill.calibration.pilot.scatter import fit_scatter
from phasemill.calibration.replay import Catalog, Replay
from phasemill.calibration.survey import Survey
from phasemill.catalog.velocity import read_velocity_model
from phasemill.config.load import load_scenarios, merge
from phasemill.config.model import DEFAULT_SCENARIO, Config
from phasemill.core.errors import InputError
from phasemill.core.tables import EVENTS, conform
from phasemill.core.velocity import VelocityModel
from phasemill.detect.settings import DetectSettings
from phasemill.locate.settings import FEWEST_STATIONS
from phasemill.waveforms.index import StationDay
from phasemill.waveforms.ingest import ingest
from phasemill.waveforms.reader import Archive

FEWEST_SPARE_PICKS = 20
"""A model takes this many picks beyond the four that each hypocentre uses up."""
_MOST_RECORDS = 1200  # events times stations, which sets the time that picking takes
_UNKNOWN_SPEEDS = 0.12
_LEAST_SPEED_ERROR = 0.035  # real ground is not 1D; chosen so that the errors suit Ridgecrest
_CLEAR_PROBABILITY = 0.6
_TRIAL_EVENTS, _SLOW_KM_S = 5, 4.0


def run_pilot(found: Survey, say: Callable[[str], object]) -> Lessons:
    """`say` is told of each step."""
    given = read_velocity_model(found.velocity_model) if found.velocity_model else None
    days = sample_days(found.index.station_days, found.positions, events_by_day(found.events))
    placed = [position for position in found.positions.values() if position]
    floor_km = max([0.0, *(position[2] / -1000 for position in placed)])
    rate_hz = median(found.rates_hz.values())
    scale = NetworkScale(rate_hz, found.spacing_km, found.aperture_km, floor_km)
    if len(placed) < FEWEST_STATIONS:
        why = f"that takes {FEWEST_STATIONS} stations with coordinates"
    elif not scale.spacing_km:
        why = "most stations stand at one place on the map"
    elif scale.preset == "teleseismic" or not days:
        why = "the stations are too far apart or too slow" if days else "no event has data"
    else:
        try:
            with tempfile.TemporaryDirectory(prefix="phasemill-pilot-") as scratch:
                pilot = _Pilot(found, days, scale, Path(scratch), say)
                return pilot.learn(given, _as_gradient(found.velocity_model, given))
        except InputError as error:
            why = f"the pilot stopped, since {error}"
    return Lessons(scale, why, given=given)


def _as_gradient(path: Path | None, given: VelocityModel | None) -> VelocityModel | None:
    """A table may list the nodes of a gradient without saying so."""
    try:
        gradient = read_velocity_model(path, "gradient") if path else None
    except InputError:  # it says that it has layers
        return None
    return None if gradient == given else gradient


class _Pilot:
    def __init__(
        self,
        found: Survey,
        days: dict[int, list[StationDay]],
        scale: NetworkScale,
        scratch: Path,
        say: Callable[[str], object],
    ) -> None:
        self.waveforms, self.stations, self.catalog = found.waveforms, found.stations, found.events
        self.days, self.scale, self.scratch, self.say = days, scale, scratch, say

    def learn(self, given: VelocityModel | None, gradient: VelocityModel | None) -> Lessons:
        """With a `given` model, the fit only says by what factors its speeds are off."""
        archive = self._ingest()
        scanned = self._scan(archive)
        model = given or self._trial_model(scanned)
        count = int(np.clip(_MOST_RECORDS // len(archive.sites()), 12, 60))
        candidates = self._candidates(scanned, model, count if given else max(count // 3, 8))
        if candidates.empty:
            return Lessons(self.scale, "no event was found in the sample", given=given)
        reach_s, sta_s = self._crossing_s(_usual_vp(model)), self._config(model).trigger.sta_s
        signal_hz = search.dominant_frequency_hz(scanned, candidates.time.tolist(), reach_s, sta_s)
        below_km = np.nan_to_num(candidates.depth_km.median() - self.scale.floor_km)
        path_km = np.hypot(below_km, self.scale.aperture_km / 3)
        s_p_s = 0.75 * path_km / _usual_vp(model)
        self.scale = replace(self.scale, signal_hz=signal_hz, s_p_s=s_p_s)

        self.say("Picking the clearest events")
        found = self._pick(archive, candidates, model)
        if not given and _spare_picks(found) >= FEWEST_SPARE_PICKS:
            self.say("Fitting a first velocity model, and picking again by it")
            model = fit_minimum_model(*found, self.stations, None, delays=False).model
            found = self._pick(archive, self._candidates(scanned, model, count), model)
        is_gradient = bool(given and gradient and self._fits_better(found, gradient, given))
        if is_gradient and (given := gradient):
            self.say("Picking again, with the model read as a gradient")
            found = self._pick(archive, self._candidates(scanned, given, count), given)
        settings = merge(self.scale.signal_settings(), self.scale.grid_settings(_usual_vp(model)))
        if _spare_picks(found) < FEWEST_SPARE_PICKS:
            settings = merge(settings, self._extent(found, settings, 1))
            why = "the sample's events and picks are too few"
            return Lessons(self.scale, why, settings, found, None, given, is_gradient)

        self.say("Fitting the velocity model and the stations' delays")
        fit = fit_minimum_model(
            *found, self.stations, given, delays=not given, factors_only=bool(given)
        )
        found = found if given else Catalog(fit.events, fit.picks)
        settings = merge(settings, self._extent(found, settings, 0.5))
        settings = merge(settings, self._errors(found, fit, bool(given)))
        return Lessons(self.scale, "", settings, found, fit, given, is_gradient)

    def _fits_better(self, found: Catalog, one: VelocityModel, other: VelocityModel) -> bool:
        """Clearly so: with smaller residuals, or with speeds that need far less correction."""
        if _spare_picks(found) < FEWEST_SPARE_PICKS:
            return False
        rms_s, wrongness = [], []
        for model in one, other:
            fit = fit_minimum_model(*found, self.stations, model, delays=False, factors_only=True)
            rms_s.append(fit.events.rms_s.median())
            wrongness.append(speed_misfit(*scales_between(model, fit.model)))
        nearer = max(2 * wrongness[0], 1) < wrongness[1] and rms_s[0] < 1.2 * rms_s[1]
        return bool(nearer or rms_s[0] < 0.75 * rms_s[1])

    def _ingest(self) -> Archive:
        wanted = [station_day for todays in self.days.values() for station_day in todays]
        self.say(f"Reading {len(wanted):,} station-days of {len(self.days):,} days")
        stores = {day[:3]: self.scratch / f"{number}.zip" for number, day in enumerate(wanted)}
        for station_day in wanted:
            ingest(self.waveforms, station_day, stores[station_day[:3]])
        return Archive(stores, self.stations)

    def _scan(self, archive: Archive) -> list[search.ScannedDay]:
        self.say("Looking for onsets in all frequency bands")
        bands = {"preprocess": {"bands_hz": self.scale.trial_bands_hz()}}
        config, scanned = self._config(search.TRIAL_MODELS[0], bands), []
        for day, todays in self.days.items():
            span = min(s.start for s in todays), max(s.end for s in todays)
            own = Archive({s[:3]: archive.stores[s[:3]] for s in todays}, self.stations)
            scanned.append(search.ScannedDay.scan(own, span, config, self.scratch / f"day{day}"))
        return scanned

    def _trial_model(self, scanned: list[search.ScannedDay]) -> VelocityModel:
        self.say("Trying ground speeds from 2 to 7 km/s")
        near = {"detect": {"distant": False}}
        configs = [self._config(model, near) for model in search.TRIAL_MODELS]
        days = search.busiest_moments(scanned, _TRIAL_EVENTS, self._crossing_s(_SLOW_KM_S))
        return search.TRIAL_MODELS[search.likeliest_model(days, self.stations, configs)]

    def _crossing_s(self, vp_km_s: float) -> float:
        """How long an event's P and S take to pass all stations."""
        return 4 * self.scale.time_scale + 1.8 * self.scale.aperture_km / vp_km_s

    def _candidates(
        self, scanned: list[search.ScannedDay], model: VelocityModel, count: int
    ) -> pd.DataFrame:
        """The clearest first."""
        if self.catalog is None:
            config = self._config(model)
            days = search.busiest_moments(scanned, count, self._crossing_s(_usual_vp(model)))
            found = pd.concat([d.events(self.stations, model, config) for d in days or scanned[:1]])
            found = found.sort_values("score", ascending=False, kind="stable")
        else:
            found = self.catalog.sort_values("magnitude", ascending=False, kind="stable")
            found = found[[any(_near(time, day.span) for day in scanned) for time in found.time]]
        return conform(found.head(count), EVENTS)

    def _pick(self, archive: Archive, candidates: pd.DataFrame, model: VelocityModel) -> Catalog:
        """The events that pass the tests, and are near and sure enough to tell of the ground."""
        config = self._config(model, self.scale.signal_settings())
        if self.catalog is not None:
            # The events are handed over below; any path says that they are given ones.
            config = config.model_copy(update={"catalog": self.waveforms})
        events, picks = Replay(config, self.stations, model, archive, candidates).result()
        sound = ~events["flags"].str.contains("outside_network|poor_fit|doubtful_picks")
        good = events[(events.rejected == "") & (events.origin == "located")]
        good = good[sound[good.index]] if sound[good.index].sum() >= len(good) / 2 else good
        found = Catalog(events, picks[(picks.rejected == "") & (picks.weight < 4)]).of(
            good.event_id
        )
        # A doubtful pick leans on the prediction, and so only repeats the model that guided it.
        clear = found._replace(picks=found.picks[~(found.picks.probability < _CLEAR_PROBABILITY)])
        return clear if _spare_picks(clear) >= 5 * FEWEST_SPARE_PICKS else found

    def _config(self, model: VelocityModel, more: Sections | None = None) -> Config:
        """Settings that assume little: the speeds are doubtful, and the depths unknown."""
        values: dict[str, Any] = self.scale.grid_settings(_usual_vp(model))
        depth_km = max(values["detect"]["max_depth_km"], min(self.scale.aperture_km / 2, 700))
        if self.catalog is not None:  # its events may lie far outside a small network
            values["pick_p"]["max_distance_km"] = max(values["pick_p"]["max_distance_km"], 300)
        values["locate"] |= {"speed_error_share": _UNKNOWN_SPEEDS, "usual_depth_km": depth_km}
        values["detect"]["min_spacing_km"] *= 4  # only clear events are wanted
        values["detect"]["min_score"] = DetectSettings().least_score()
        values |= {"waveforms": str(self.waveforms), "preset": self.scale.preset}
        return load_scenarios([], Path(), merge(values, more or {}))[DEFAULT_SCENARIO]

    def _extent(self, found: Catalog, usual: Sections, least_share: float) -> Sections:
        """Room for the depths and distances that were seen, and for a share of the usual ones."""
        events, picks = found
        if events.empty:
            return {}
        deep_km = 1.5 * (events.depth_km + events.depth_error_km).quantile(0.9)
        nearest_km = picks.groupby("event_id").distance_km.min().quantile(0.9)
        grid = usual["detect"]
        depth_km = min(max(deep_km, least_share * grid["max_depth_km"]), 700)
        resolved_km = self.scale.floor_km + self.scale.aperture_km
        return {
            "detect": {
                "margin_km": max(grid["margin_km"], min(1.5 * nearest_km, 2000)),
                "max_depth_km": max(grid["max_depth_km"], min(depth_km, resolved_km)),
            },
            "pick_p": {
                "max_distance_km": max(
                    usual["pick_p"]["max_distance_km"], 2 * picks.distance_km.max()
                )
            },
            "locate": {"usual_depth_km": depth_km},
        }

    def _errors(self, found: Catalog, fit: ModelFit, given: bool) -> Sections:
        """The clearest events, fitted with their own delays, scatter less than others will."""
        events, picks = found
        keys = picks[["network", "station", "phase"]].itertuples(index=False, name=None)
        undelayed_s = picks.residual_s + [fit.delays.get(key, 0.0) for key in keys]
        fitted = fit_scatter(events, picks)
        plain = fit_scatter(events, picks.assign(residual_s=undelayed_s))
        near_s = max(np.hypot(fitted.near_s, plain.near_s / 2), 0.05 * self.scale.time_scale)
        share = max(np.hypot(fitted.share, plain.share / 2), 0.01)
        errors = {"model_error_s": near_s, "model_error_share": share}
        if not given:
            errors["speed_error_share"] = min(np.hypot(_LEAST_SPEED_ERROR, 2 * fit.vp_error), 0.3)
        return {"locate": errors}


def _near(time: float, span: tuple[float, float]) -> bool:
    """An event file may begin after the origin."""
    return span[0] - 120 < time < span[1]


def _usual_vp(model: VelocityModel) -> float:
    """In the top few kilometres."""
    return float(np.median(np.interp(np.arange(6), model.top_km, model.vp_km_s)))


def _spare_picks(found: Catalog) -> int:
    return int((found.picks.groupby("event_id").size() - 4).clip(lower=0).sum())
