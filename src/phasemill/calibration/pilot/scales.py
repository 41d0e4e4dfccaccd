"""Settings that follow from a network's size and from the frequency of its signals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from phasemill.core.settings import Preset
from phasemill.pickers.settings import PickPSettings

Sections = dict[str, dict[str, Any]]

LOCAL_HZ = (3.5, 40.0)
"""The presets `local` and `regional` suit signals whose dominant frequency lies between these."""
_BEST_HZ = (7.0, 20.0)  # the range into which a time scale brings other signals
_LOCAL_S_P_S = 0.7  # the shortest time from P to S that `local` handles well
_LOCAL_BANDS_HZ = np.array([(2.0, 6.0), (6.0, 16.0), (16.0, 40.0)])
_TRIAL_BANDS_HZ = list(pairwise([1.0, 2.5, 6.0, 16.0, 40.0, 100.0, 250.0, 600.0]))


def fitting_preset(rate_hz: float, spacing_km: float | None) -> Preset:
    """From the usual sampling rate and the usual distance to a station's second neighbour."""
    if rate_hz < 20 or (spacing_km or 0) > 500:
        return "teleseismic"
    if rate_hz < 40 or (spacing_km or 0) > 50:
        return "regional"
    if spacing_km is None:
        return "micro" if rate_hz >= 500 else "local"
    return "micro" if rate_hz >= 200 and spacing_km < 2 else "local"


@dataclass(frozen=True)
class NetworkScale:
    rate_hz: float
    spacing_km: float | None
    aperture_km: float
    floor_km: float
    """The depth of the deepest sensor, if that is below sea level."""
    signal_hz: float | None = None
    """The dominant frequency of the events, once it is known."""
    s_p_s: float = math.inf
    """The usual time from P to S, likewise."""

    @property
    def preset(self) -> Preset:
        by_size = fitting_preset(self.rate_hz, self.spacing_km)
        if self.signal_hz is None or by_size == "regional":
            return by_size
        return "micro" if (self.own_time_scale or 1) < 0.4 else "local"

    @property
    def own_time_scale(self) -> float | None:
        """None if the signals suit the preset. In a small network, windows must part P from S."""
        if self.signal_hz is None:
            return None
        least, most = (hz / self.signal_hz for hz in _BEST_HZ)
        if self.signal_hz < LOCAL_HZ[0]:
            return min(least, 4.0)
        scale = max(least, self.s_p_s / _LOCAL_S_P_S)
        scale = min(scale, most) if self.signal_hz > LOCAL_HZ[1] else scale
        return max(scale, 0.02) if scale < 0.7 else None

    @property
    def time_scale(self) -> float:
        """How much longer the signals last than a local earthquake's."""
        return self.own_time_scale or {"micro": 0.25, "regional": 1.6}.get(self.preset, 1.0)

    def trial_bands_hz(self) -> list[tuple[float, float]]:
        """All that the sampling rate allows, in which to look for the signals."""
        return [band for band in _TRIAL_BANDS_HZ if 3.5 * band[0] < self.rate_hz][-5:]

    def signal_settings(self) -> Sections:
        if (scale := self.own_time_scale) is None:
            return {}
        sections: Sections = {
            "preprocess": {
                "bands_hz": (_LOCAL_BANDS_HZ / scale).tolist(),
                "rate_hz": float(np.clip(round(10 / scale**0.7), 2, 100)),
            },
            "trigger": {"sta_s": 0.5 * scale, "lta_s": 10 * scale},
        }
        picker = {"picker": "ensemble", "options": {"time_scale": scale}}
        return sections | {"pick_p": picker, "pick_s": picker}

    def grid_settings(self, vp_km_s: float) -> Sections:
        """Power laws through the presets, which suit stations 1, 15 and 60 km apart."""
        spacing_km, slow = max(self.spacing_km or 0, self.aperture_km / 10), 5.8 / vp_km_s
        window_s = max(4 * self.time_scale, 0.17 * spacing_km * slow)
        error_s = max(0.12 * self.time_scale, 0.007 * spacing_km * slow)
        reach_km = max(PickPSettings.for_preset(self.preset).max_distance_km, 20 * spacing_km)
        return {
            "detect": {
                "margin_km": min(4.5 * spacing_km, 2000),
                "max_depth_km": self.floor_km + 6 * spacing_km**0.6,
                "min_spacing_km": spacing_km / 20,
                "tolerance_s": max(0.15 * self.time_scale, error_s),
            },
            "pick_p": {"max_window_s": window_s, "max_distance_km": reach_km},
            "pick_s": {"max_window_s": window_s},
            "locate": {"origin_error_s": 3 * error_s, "model_error_s": error_s},
        }
