"""One event among the stations: when its waves are due, and where its picks put it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from phasemill.core.geo import Plane
from phasemill.core.record import Floats, Site
from phasemill.core.tables import Row, site_of
from phasemill.core.velocity import Delays, VelocityModel
from phasemill.locate.hypocentre import DepthRange, LocationProblem, Prior, Solution
from phasemill.locate.receivers import DEPTH, ORIGIN, SLOWNESS, Receivers
from phasemill.locate.settings import FEWEST_STATIONS, LocateSettings
from phasemill.locate.traveltime import Times, TravelTimes
from phasemill.stations.metadata import Stations

FEWEST_PICKS = 4
MIN_LIKELY_PROBABILITY, MIN_PLAIN_PROBABILITY = 0.5, 0.8
S_DELAY_PER_P = 1.6  # what slows P on a path slows S by about this much more
_TYPICAL_KM_S = 6.0
_S_SCATTER = 2.0  # of S times, against that of P
_VP_VS_ERROR = 0.7  # Vp/Vs varies less than the speeds do
_HIGHEST_SUMMIT_KM = 3.0


@dataclass(frozen=True)
class TravelTimeModel:
    """All that predicting a time takes, besides the event."""

    stations: Stations
    times: Times
    delays: Delays
    settings: LocateSettings
    log_factors: tuple[float, float] = (0.0, 0.0)
    """What other events have shown of the last two terms of a source."""

    @classmethod
    def build(
        cls, stations: Stations, model: VelocityModel, delays: Delays, settings: LocateSettings
    ) -> TravelTimeModel:
        times: Times = TravelTimes(model)
        if settings.travel_times != "layers":
            from phasemill.locate.teleseismic import TauPTimes

            times = TauPTimes(settings.travel_times)
        return cls(stations, times, delays, settings)

    @property
    def can_locate(self) -> bool:
        """With a global model, hypocentres stay where they are given."""
        return isinstance(self.times, TravelTimes)


class Prediction(NamedTuple):
    """By site; NaN for one without coordinates."""

    time: Floats
    travel_s: Floats
    sigma_s: Floats


class EventGeometry:
    """Positions are km from the event's first epicentre, and times seconds from its first origin.

    An event without a hypocentre starts beneath the station of its earliest pick.
    """

    def __init__(
        self, model: TravelTimeModel, event: Row, sites: list[Site], picks: Sequence[Row]
    ) -> None:
        self.model, self.time, self.sites = model, event["time"], sites
        self.number = {site: i for i, site in enumerate(sites)}
        found = [model.stations.position(site, self.time) for site in sites]
        self.positions = np.array([p or (np.nan,) * 3 for p in found], float).reshape(-1, 3)
        self._placed = {site for site, position in zip(sites, found, strict=True) if position}
        self.detected = math.isfinite(event["score"])
        self.given = math.isfinite(event["latitude"] + event["longitude"])
        self.error_s = math.hypot(
            model.settings.origin_error_s,
            np.nan_to_num(event["horizontal_error_km"]) / _TYPICAL_KM_S,
        )
        first = min(self.placed(picks), key=lambda pick: pick["time"], default=None)
        if self.given:
            self.plane = Plane(event["latitude"], event["longitude"])
        else:
            self.plane = Plane(
                *self.positions[self.number[site_of(first)], :2] if first else (0, 0)
            )
        self.places_km = self._on_map(self.positions)
        known_km = self.places_km[np.isfinite(self.positions[:, 0])]
        self.aperture_km = float(np.linalg.norm(np.ptp(known_km, axis=0))) if len(known_km) else 0.0
        depth_km = np.nan_to_num(event["depth_km"], nan=model.settings.usual_depth_km / 4)
        # A detection's hypocentre and origin already suit the model as it is.
        factors = (0.0, 0.0) if self.detected else model.log_factors
        self.start = np.array([0.0, 0.0, depth_km, 0.0, *factors])
        self._sensors: dict[tuple[str, str, str, str], tuple[Floats, Floats]] = {}

    def placed(self, picks: Sequence[Row]) -> list[Row]:
        """The picks at stations with coordinates."""
        return [pick for pick in picks if (pick["network"], pick["station"]) in self._placed]

    def distances_km(self, source: Floats) -> Floats:
        return np.hypot(*(self.places_km[:, :DEPTH] - source[:DEPTH]).T)

    def sensor(self, pick: Row) -> tuple[Floats, Floats]:
        """The position of the sensor that a pick was read on, and its place on the map."""
        key = pick["network"], pick["station"], pick["location"], pick["channel"]
        if key not in self._sensors:
            site = site_of(pick)
            i, own = self.number[site], self.model.stations.position(site, self.time, *key[2:])
            self._sensors[key] = self.positions[i], self.places_km[i]
            if own and tuple(own) != tuple(self.positions[i]):
                self._sensors[key] = np.array(own), self._on_map(np.array([own]))[0]
        return self._sensors[key]

    def receivers(self, picks: Sequence[Row]) -> Receivers:
        delays = self.model.delays
        return Receivers(
            self.model.times,
            np.array([self.sensor(pick)[1] for pick in picks]).reshape(-1, 3),
            np.array([pick["phase"] == "S" for pick in picks], int),
            np.array([delays.get((p["network"], p["station"], p["phase"]), 0.0) for p in picks]),
        )

    def observed(self, picks: Sequence[Row]) -> tuple[Floats, Floats]:
        """The picks' times and their own standard errors."""
        time_s = np.array([pick["time"] - self.time for pick in picks])
        return time_s, np.array([(pick["latest"] - pick["earliest"]) / 4 for pick in picks])

    def scatter_s(self, travel_s: Floats, is_s: Any, shared: Any = 0.0) -> Floats:
        """How far true times stray from the model's, over the share of a path that is its own."""
        settings = self.model.settings
        near_s = settings.model_error_s * np.where(is_s, _S_SCATTER, 1.0)
        return np.hypot(near_s, settings.model_error_share * travel_s * (1 - shared))

    def predict(
        self, phase: str, solution: Solution | None, sensors: Sequence[Row] = ()
    ) -> Prediction:
        """From a solution, or else from the first hypocentre.

        A site's time is that at its main sensor, unless one of `sensors` names another.
        """
        values = np.full((3, len(self.sites)), np.nan)
        sites = np.flatnonzero(np.isfinite(self.positions[:, 0]) & bool(solution or self.given))
        places_km = self.places_km.copy()
        for pick in self.placed(sensors):
            places_km[self.number[site_of(pick)]] = self.sensor(pick)[1]
        is_s = np.full(len(sites), int(phase == "S"))
        delay_s = np.array([self.model.delays.get((*self.sites[i], phase), 0.0) for i in sites])
        receivers = Receivers(self.model.times, places_km[sites], is_s, delay_s)
        source = solution.source if solution else self.start
        (time_s,), (slopes,) = receivers.forward(source[None])
        scatter_s = self.scatter_s(slopes[:, SLOWNESS], is_s, self._shared(receivers, source))
        error_s = self.error_s * np.where(is_s, _S_SCATTER, 1.0)
        if solution:
            scatter_s *= solution.scale
            error_s = np.sqrt(np.einsum("ij,jk,ik->i", slopes, solution.covariance, slopes))
        values[:, sites] = self.time + time_s, time_s - source[ORIGIN], np.hypot(scatter_s, error_s)
        return Prediction(*values)

    def problem(
        self, picks: Sequence[Row], trust_start: bool, start: Floats | None = None
    ) -> LocationProblem | None:
        """Where to put the event, given picks at placed stations; None if they are too few."""
        if len(picks) < FEWEST_PICKS or len({site_of(pick) for pick in picks}) < FEWEST_STATIONS:
            return None
        receivers, (time_s, error_s) = self.receivers(picks), self.observed(picks)
        start = self.start if start is None else start
        travel_s = receivers.travel_s(start[None])[0]
        scatter_s = self.scatter_s(travel_s, receivers.is_s, self._shared(receivers, start))
        sigma_s = np.nan_to_num(np.hypot(scatter_s, error_s), nan=1e6)
        depths = self._depth_range(picks, receivers, time_s)
        return LocationProblem(receivers, time_s, sigma_s, start, self._prior(trust_start), depths)

    def guide(self, picks: Sequence[Row], earlier: Solution | None = None) -> Solution | None:
        """A better hypocentre to pick by, which stays near the first unless the picks insist.

        A doubtful pick owes its time to the last prediction and would only confirm it, so it counts
        only where the other picks are too few.
        """
        placed, start = self.placed(picks), earlier.source if earlier else None
        likely = [pick for pick in placed if not pick["probability"] < MIN_LIKELY_PROBABILITY]
        problem = self.problem(likely, True, start) or self.problem(placed, True, start)
        return problem.solve() if problem else None

    def _on_map(self, positions: Floats) -> Floats:
        return np.column_stack([*self.plane.to_km(*positions[:, :2].T), positions[:, 2] / -1000])

    def _shared(self, receivers: Receivers, source: Floats) -> Any:
        """Rays from afar run side by side, so most of the model's error is the same for all."""
        if not self.model.can_locate:
            return 0.0
        length_km = np.linalg.norm(receivers.places_km - source[:ORIGIN], axis=1)
        return np.maximum(1 - self.aperture_km / (length_km + 1e-9), 0)

    def _prior(self, trust_start: bool) -> Prior:
        settings = self.model.settings
        sigma = self.error_s * np.array([_TYPICAL_KM_S] * 3 + [1.0])
        if not self.given:
            sigma *= (30, 30, 3, 100)
        elif not trust_start:
            sigma *= (4, 4, 2, 20)
        speeds = settings.speed_error_share * np.array([1.0, _VP_VS_ERROR])
        centre = np.concatenate([self.start[:SLOWNESS], self.model.log_factors])
        prior = Prior(centre, np.concatenate([sigma, speeds]))
        return prior if self.model.can_locate else prior.with_fixed_speeds()

    def _depth_range(
        self, picks: Sequence[Row], receivers: Receivers, time_s: Floats
    ) -> DepthRange:
        """The ground is the highest at the first three stations to record.

        A summit or a mine's roof can be higher still, by about as much as the sensors' heights
        differ.
        """
        if not self.model.can_locate:
            return DepthRange(*[self.start[DEPTH]] * 3)
        depths_km = receivers.places_km[:, DEPTH].tolist()
        sensors_km = {site_of(picks[i]): depths_km[i] for i in np.argsort(time_s).tolist()}
        heights_km = []
        for site in list(sensors_km)[:FEWEST_STATIONS]:
            known_m = self.model.stations.ground_elevation_m(site, self.time)
            heights_km += [-sensors_km[site], *([] if known_m is None else [known_m / 1000])]
        ground_km = -max(heights_km)
        room_km = min(2 * np.ptp(receivers.places_km[:, DEPTH]), _HIGHEST_SUMMIT_KM)
        deepest_km = self.model.settings.max_depth_km
        if self.given and not self.detected:
            deepest_km = max(deepest_km, 1.2 * self.start[DEPTH])
        return DepthRange(ground_km - room_km, ground_km, max(deepest_km, ground_km + 1e-3))
