"""Station coincidence: enough stations trigger within the time that P takes to cross them."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats
from phasemill.detect.base import Arrival, Candidate, Detector, Scene
from phasemill.detect.settings import DetectSettings

_RATE_WINDOW_S = 120.0


def chance_rates_hz(time_s: Floats, strength: Floats, spans_s: Floats) -> Floats:
    """How often a station triggers at least as strongly, in the minutes about each trigger."""
    low, high = np.searchsorted(time_s, [time_s - _RATE_WINDOW_S, time_s + _RATE_WINDOW_S])
    counts = np.zeros(len(time_s))
    for step in range(int(np.max(high - low, initial=0))):
        other = np.minimum(low + step, len(time_s) - 1)
        counts += (low + step < high) & (strength[other] >= 0.7 * strength)
    covered = np.cumsum(np.diff(spans_s, axis=1) * [0, 1]) if len(spans_s) else np.zeros(1)
    edges_s = spans_s.ravel() if len(spans_s) else np.zeros(1)
    start, end = np.interp([time_s - _RATE_WINDOW_S, time_s + _RATE_WINDOW_S], edges_s, covered)
    return counts / ((end - start) / 2 + _RATE_WINDOW_S)  # unrecorded time counts half, as quiet


class Coincidence(Detector):
    """Needs no coordinates. A group's later triggers, such as its S waves, make no new event."""

    def find(self, scene: Scene, settings: DetectSettings) -> list[Candidate]:
        triggers = sorted(
            (time_s, station, strength, rate_hz)
            for station, (found, spans_s) in enumerate(
                zip(scene.triggers, scene.spans_s, strict=True)
            )
            for time_s, strength, rate_hz in zip(
                found.time_s,
                found.strength,
                chance_rates_hz(found.time_s, found.strength, spans_s),
                strict=True,
            )
        )
        times_s = np.array([trigger[0] for trigger in triggers])
        ends = np.searchsorted(times_s, times_s + settings.coincidence_s, side="right")

        def group(first: int) -> dict[int, tuple[float, int, float, float]]:
            return {trigger[1]: trigger for trigger in reversed(triggers[first : ends[first]])}

        candidates, first = [], 0
        while first < len(triggers):
            stations = group(first)
            if len(stations) < settings.min_stations:
                first += 1
                continue
            # A stray trigger ahead of an event must not start its window too soon.
            first = max(range(first, ends[first]), key=lambda i: (len(group(i)), -i))
            stations = group(first)
            odds = sum(-np.log(min(t[3] * settings.coincidence_s, 1)) for t in stations.values())
            # Many stations make chance groups likelier: one for each choice of that many.
            odds -= sum(np.log((len(scene.triggers) - k) / (k + 1)) for k in range(len(stations)))
            if odds < settings.min_score / 2:
                first += 1
                continue
            arrivals = tuple(Arrival(s, "P", t[0]) for s, t in sorted(stations.items()))
            candidates.append(Candidate(float(times_s[first]), None, float(odds), arrivals))
            first = int(np.searchsorted(times_s, times_s[first] + 3 * settings.coincidence_s))
        return candidates
