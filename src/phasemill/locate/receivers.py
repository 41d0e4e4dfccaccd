"""Sensors on a flat map, and the times at which a source's waves reach them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats
from phasemill.locate.traveltime import Times, TravelTimes

EAST, NORTH, DEPTH, ORIGIN, SLOWNESS, S_SLOWNESS = range(6)
"""The terms of a source: km east, north and below sea level, and the origin in seconds. The last
two let an event correct the model. They are the logarithms of a factor on all travel times, and of
a further factor on those of S."""


@dataclass(frozen=True)
class Receivers:
    """One entry for each arrival, picked or predicted."""

    times: Times
    places_km: Floats
    """East, north and below sea level."""
    is_s: NDArray[np.intp]
    delay_s: Floats

    def __len__(self) -> int:
        return len(self.is_s)

    def take(self, which: NDArray[np.intp]) -> Receivers:
        return Receivers(self.times, self.places_km[which], self.is_s[which], self.delay_s[which])

    @property
    def aperture_km(self) -> float:
        return float(np.linalg.norm(np.ptp(self.places_km, axis=0))) if len(self) else 0.0

    def travel_s(self, hypocentres_km: Floats) -> Floats:
        """The model's own travel times, by hypocentre and receiver."""
        return self._rays(hypocentres_km)[0]

    def forward(self, sources: Floats) -> tuple[Floats, Floats]:
        """Arrival times by source and receiver, and their derivatives by each of its terms."""
        travel_s, *gradient = self._rays(sources)
        factor = np.exp(sources[:, SLOWNESS, None] + sources[:, S_SLOWNESS, None] * self.is_s)
        slopes = np.ones((*travel_s.shape, 6))
        for term, values in enumerate(gradient):
            slopes[..., term] = factor * values
        slopes[..., SLOWNESS] = travel_s = factor * travel_s
        slopes[..., S_SLOWNESS] = travel_s * self.is_s
        return sources[:, ORIGIN, None] + travel_s + self.delay_s, slopes

    def _rays(self, sources: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        east_km = sources[:, EAST, None] - self.places_km[:, EAST]
        north_km = sources[:, NORTH, None] - self.places_km[:, NORTH]
        paths = np.empty((4, *east_km.shape))
        paths[0] = distance_km = np.sqrt(east_km**2 + north_km**2) + 1e-9
        paths[1], paths[2], paths[3] = sources[:, DEPTH, None], self.places_km[:, DEPTH], self.is_s
        if not isinstance(self.times, TravelTimes):  # a global model's hypocentre stays put
            p_s, s_s = (
                self.times.time(phase, paths[0], paths[1], -1000 * paths[2]) for phase in "PS"
            )
            still = np.zeros_like(p_s)
            return np.where(self.is_s, s_s, p_s), still, still, still
        rays = self.times.trace(paths.reshape(4, -1)).reshape(3, *east_km.shape)
        outward = rays[1] / distance_km
        return rays[0], outward * east_km, outward * north_km, rays[2]
