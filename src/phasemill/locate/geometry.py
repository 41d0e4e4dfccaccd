"""One event among the stations: when its waves are due, and where its picks put it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from phasemill.core.geo import Plane
from phasemill.core.record import Floats, Site
from phasemill.core.tables import Row, site_of
from phasemill.core.velocity import Delays, VelocityModel
from phasemill.locate.hypocentre import LocationProblem, Solution
from phasemill.locate.settings import FEWEST_STATIONS, LocateSettings
from phasemill.locate.traveltime import Times, TravelTimes
from phasemill.stations.metadata import Stations

FEWEST_PICKS = 4
S_DELAY_PER_P = 1.6  # what slows P on a path slows S by about this much more
_TYPICAL_KM_S = 6.0
_S_SCATTER = 2.0  # of S times, against that of P


@dataclass(frozen=True)
class TravelTimeModel:
    """All that predicting a time takes, besides the event."""

    stations: Stations
    times: Times
    delays: Delays
    settings: LocateSettings

    @classmethod
    def build(
        cls, stations: Stations, model: VelocityModel, delays: Delays, settings: LocateSettings
    ) -> TravelTimeModel:
        times: Times = TravelTimes(model)
        if settings.travel_times != "layers":
            from phasemill.locate.teleseismic import TauPTimes

            times = TauPTimes(settings.travel_times)
        return cls(stations, times, delays, settings)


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
        self, model: TravelTimeModel, event: Row, sites: list[Site], picks: list[Row]
    ) -> None:
        self.model, self.time, self.sites = model, event["time"], sites
        self.number = {site: i for i, site in enumerate(sites)}
        found = [model.stations.position(site, self.time) for site in sites]
        self.positions = np.array([p or (np.nan,) * 3 for p in found], float).reshape(-1, 3)
        self.delays_s = np.array(
            [[model.delays.get((*site, phase), 0.0) for site in sites] for phase in "PS"]
        )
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
        self.east_km, self.north_km = self.plane.to_km(*self.positions[:, :2].T)
        depth_km = np.nan_to_num(event["depth_km"], nan=model.settings.max_depth_km / 4)
        self.start = np.array([0.0, 0.0, depth_km, 0.0])

    def placed(self, picks: list[Row]) -> list[Row]:
        """The picks at stations with coordinates."""
        return [p for p in picks if np.isfinite(self.positions[self.number[site_of(p)], 0])]

    def distances_km(self, source: Floats) -> Floats:
        return np.hypot(self.east_km - source[0], self.north_km - source[1])

    def forward(self, source: Floats, sites: Any, is_s: Any) -> tuple[Floats, Floats]:
        """Arrival times at the numbered sites, and their derivatives by the source's terms."""
        east_km, north_km = source[0] - self.east_km[sites], source[1] - self.north_km[sites]
        distance_km, times = np.hypot(east_km, north_km) + 1e-9, self.model.times
        elevation_m, slopes = self.positions[sites, 2], np.ones((len(sites), 4))
        if isinstance(times, TravelTimes):
            paths = np.array(
                [distance_km, np.full(len(sites), source[2]), elevation_m / -1000, is_s]
            )
            travel_s, horizontal, slopes[:, 2] = times.trace(paths)
            slopes[:, 0], slopes[:, 1] = horizontal / distance_km * [east_km, north_km]
        else:  # a global model's hypocentre stays where it is
            p_s, s_s = (times.time(phase, distance_km, source[2], elevation_m) for phase in "PS")
            travel_s, slopes[:, :3] = np.where(is_s, s_s, p_s), 0.0
        return source[3] + travel_s + self.delays_s[is_s, sites], slopes

    def scatter_s(self, travel_s: Floats, is_s: Any) -> Floats:
        """How far true times stray from the model's, for a well-located event."""
        settings = self.model.settings
        near_s = settings.model_error_s * np.where(is_s, _S_SCATTER, 1.0)
        return np.hypot(near_s, settings.model_error_share * travel_s)

    def predict(self, phase: str, solution: Solution | None) -> Prediction:
        """From a solution, or else from the first hypocentre."""
        values = np.full((3, len(self.sites)), np.nan)
        sites = np.flatnonzero(np.isfinite(self.positions[:, 0]) & bool(solution or self.given))
        is_s = np.full(len(sites), int(phase == "S"))
        source = solution.source if solution else self.start
        time_s, slopes = self.forward(source, sites, is_s)
        scatter_s = self.scatter_s(time_s - source[3], is_s)
        error_s = self.error_s * np.where(is_s, _S_SCATTER, 1.0)
        if solution:
            scatter_s *= solution.scale
            error_s = np.sqrt(np.einsum("ij,jk,ik->i", slopes, solution.covariance, slopes))
        values[:, sites] = self.time + time_s, time_s - source[3], np.hypot(scatter_s, error_s)
        return Prediction(*values)

    def columns(self, picks: list[Row]) -> tuple[Any, Any, Floats, Floats]:
        """Site numbers, 1 for S, times and half-widths."""
        sites = np.array([self.number[site_of(pick)] for pick in picks], int)
        is_s = np.array([pick["phase"] == "S" for pick in picks], int)
        time_s = np.array([pick["time"] - self.time for pick in picks])
        return sites, is_s, time_s, np.array([(p["latest"] - p["earliest"]) / 2 for p in picks])

    def problem(self, picks: list[Row], trust_start: bool) -> LocationProblem | None:
        """Where to put the event, given picks at placed stations; None if they are too few."""
        if len(picks) < FEWEST_PICKS or len({site_of(pick) for pick in picks}) < FEWEST_STATIONS:
            return None
        sites, is_s, time_s, half_width_s = self.columns(picks)
        travel_s = self.forward(self.start, sites, is_s)[0]
        sigma_s = np.hypot(self.scatter_s(travel_s, is_s), half_width_s / 2)
        prior_sigma = self.error_s * np.array([_TYPICAL_KM_S] * 3 + [1.0])
        if not self.given:
            prior_sigma *= (30, 30, 3, 100)
        elif not trust_start:
            prior_sigma *= (4, 4, 2, 20)
        top_km = min(-self.positions[sites, 2].max() / 1000, self.start[2], 0.0)
        return LocationProblem(
            lambda source: self.forward(source, sites, is_s),
            time_s,
            np.nan_to_num(sigma_s, nan=1e6),
            self.start,
            prior_sigma,
            (top_km, max(self.model.settings.max_depth_km, 1.2 * self.start[2])),
        )

    def guide(self, picks: list[Row]) -> Solution | None:
        """A better hypocentre to pick by, which stays near the first unless the picks insist."""
        problem = self.problem(self.placed(picks), trust_start=True)
        return problem.solve() if problem else None
