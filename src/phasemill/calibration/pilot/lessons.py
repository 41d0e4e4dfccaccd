"""What a pilot has learnt, and how that is told."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from phasemill.calibration.minimum_model import ModelFit
from phasemill.calibration.pilot.scales import NetworkScale, Sections
from phasemill.calibration.replay import Catalog
from phasemill.catalog.misfit import WRONG_SPEED_SHARE, WRONG_VP_VS_SHARE
from phasemill.catalog.velocity import DEFAULT_VP_VS
from phasemill.core.velocity import VelocityModel


def scales_between(given: VelocityModel, scaled: VelocityModel) -> tuple[float, float]:
    """The factors on the speeds and on Vp/Vs."""
    vp_scale = scaled.vp_km_s[0] / given.vp_km_s[0]
    return vp_scale, vp_scale * given.vs_km_s[0] / scaled.vs_km_s[0]


def speed_misfit(vp_scale: float, vp_vs_scale: float) -> float:
    """Above 1, a model is said to misfit."""
    return max(abs(vp_scale - 1) / WRONG_SPEED_SHARE, abs(vp_vs_scale - 1) / WRONG_VP_VS_SHARE)


@dataclass(frozen=True)
class Lessons:
    scale: NetworkScale
    shortfall: str = ""
    """Why there is no `fit`."""
    settings: Sections = field(default_factory=dict)
    found: Catalog | None = None
    """The events and picks that it all rests on."""
    fit: ModelFit | None = None
    """A new model or, where one was given, that model with its Vp and Vs scaled to fit."""
    given: VelocityModel | None = None
    is_gradient: bool = False
    """Whether the given file fits clearly better as nodes of a gradient than as layers."""

    @property
    def model(self) -> VelocityModel | None:
        """The one to use; None if that is the given or the default model."""
        if self.fit is None or self.given is None:
            return self.fit.model.with_mantle() if self.fit else None
        vp_vs_scale = scales_between(self.given, self.fit.model)[1]
        ratios = np.divide(self.given.vp_km_s, self.given.vs_km_s)
        lacks_vs = np.allclose(ratios, DEFAULT_VP_VS, rtol=1e-5, atol=0)
        if not lacks_vs or abs(vp_vs_scale - 1) < 0.02:
            return None
        vs_km_s = tuple(round(vs / vp_vs_scale, 3) for vs in self.given.vs_km_s)
        return VelocityModel(self.given.top_km, self.given.vp_km_s, vs_km_s)

    def basis(self) -> str:
        if self.found is None or self.found.events.empty:
            return "the stations' spacing"
        events, picks = self.found
        counts = picks.phase.value_counts()
        stations = len(picks.drop_duplicates(["network", "station"]))
        return (
            f"{len(events)} event{'s' * (len(events) > 1)}, with {counts.get('P', 0):,} P and "
            f"{counts.get('S', 0):,} S picks at {stations} stations"
        )

    def description(self) -> Iterator[str]:
        yield f"Preset       {self.scale.preset}"
        if self.found is not None and len(events := self.found.events):
            low_km, high_km = events.depth_km.quantile([0.1, 0.9])
            yield f"Pilot        {self.basis()}"
            yield (
                f"Events       mostly {low_km:.3g} to {high_km:.3g} km deep, "
                f"and picked to {self.found.picks.distance_km.max():.3g} km"
            )
        if self.scale.signal_hz:
            yield (
                f"Signals      about {self.scale.signal_hz:.2g} Hz, "
                f"so the time scale is {self.scale.time_scale:.2g}"
            )
        if self.fit is None:
            used = "the given model is not checked" if self.given else "iasp91 will be used"
            yield f"Model        not learnt, so {used}: {self.shortfall}"
            return
        yield f"Model        {self._given_verdict() if self.given else self._new_model(self.fit)}"
        yield f"Residuals    a median RMS of {events.rms_s.median():.2g} s"

    def _new_model(self, fit: ModelFit) -> str:
        reached = np.array(fit.model.top_km) <= max(fit.events.depth_km.max(), fit.model.top_km[0])
        vp, vs = np.array([fit.model.vp_km_s, fit.model.vs_km_s])[:, reached]
        speeds = " to ".join(dict.fromkeys(f"{speed:.2f}" for speed in vp[[0, -1]]))
        ratio = f"Vp/Vs {np.median(vp / vs):.2f}"
        if not (fit.picks.phase == "S").any():
            ratio += " (assumed: there are no S picks)"
        return f"learnt: Vp {speeds} km/s down to the events; {ratio}"

    def _given_verdict(self) -> str:
        assert self.fit and self.given
        vp_scale, vp_vs_scale = scales_between(self.given, self.fit.model)
        words = "as given, read as a gradient since that fits" if self.is_gradient else "as given"
        if model := self.model:
            words += f", with a learnt Vp/Vs of {model.vp_km_s[0] / model.vs_km_s[0]:.2f}"
            vp_vs_scale = 1.0
        unsure = abs(vp_scale - 1) < 2 * self.fit.vp_error
        if speed_misfit(1.0 if unsure else vp_scale, vp_vs_scale) <= 1:
            return f"{words}; the picks agree with its speeds"
        return (
            f"{words}, but it MISFITS: the picks ask for {vp_scale - 1:+.0%} in its speeds and "
            f"{vp_vs_scale - 1:+.0%} in its Vp/Vs. Check it, or move it away and one will be learnt"
        )
