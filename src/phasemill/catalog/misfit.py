"""Signs that a study as a whole does not fit its velocity model or its stations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

WRONG_SPEED_SHARE, WRONG_VP_VS_SHARE = 0.07, 0.04
"""A model whose speeds or Vp/Vs are off by more than these is said to misfit."""

_FEWEST_EVENTS = 2
_MOST_FLAGGED = 0.3
_BIASED_SHARE = 0.03  # of the travel time
_EVENTS_MISSED = 3
_ADVICE = (
    "so origins and depths are biased. Check `velocity_model`, or let `phasemill init` learn one "
    "or `phasemill calibrate` fit one"
)


class StudyFit:
    """Keeps a few numbers for each accepted event of the batches that it is shown."""

    def __init__(self) -> None:
        self._events: list[pd.DataFrame] = []
        self._picks: Counter[tuple[str | bool, ...]] = Counter()

    def add(self, events: pd.DataFrame, picks: pd.DataFrame) -> None:
        used = (picks.rejected == "") & (picks.weight < 4)
        self._picks.update(picks.groupby(["network", "station", used]).size().to_dict())
        s_picks = picks[used & (picks.phase == "S")]
        origins = events.set_index("event_id").time.reindex(s_picks.event_id).to_numpy()
        s_late = (s_picks.residual_s / (s_picks.time - origins)).groupby(s_picks.event_id).median()
        flags = events["flags"]
        self._events.append(
            events[["time", "vp_scale", "vp_vs_scale"]].assign(
                located=events.origin == "located",
                s_late=events.event_id.map(s_late).astype(float),
                poor_fit=flags.str.contains("poor_fit"),
                at_bound=flags.str.contains("depth_at_bound|above_ground"),
            )
        )

    def problems(self, coverage: pd.DataFrame) -> list[dict[str, Any]]:
        """Rows of the problems table, whose kinds are those of `MISFITS`."""
        if not self._events:
            return []
        events = pd.concat(self._events)
        found = [("model_misfit", detail) for detail in _model_misfits(events)]
        if (share := _share(events, "at_bound")) > _MOST_FLAGGED:
            detail = (
                f"{share:.0%} of the located events lie at a depth bound or above the ground. The "
                "velocity model may misfit near its top, the elevations may be wrong, or "
                "locate.max_depth_km too small"
            )
            found.append(("depths_at_bound", detail))
        rows = [{"source": "study", "kind": kind, "detail": detail} for kind, detail in found]
        return rows + list(self._unpicked(np.sort(events.time), coverage))

    def _unpicked(self, times: np.ndarray, coverage: pd.DataFrame) -> Iterator[dict[str, Any]]:
        during = np.searchsorted(times, coverage.end) - np.searchsorted(times, coverage.start)
        for site, count in (
            coverage.assign(n=during).groupby(["network", "station"]).n.sum().items()
        ):
            if count >= _EVENTS_MISSED and not self._picks[*site, True]:
                unused = self._picks[*site, False]
                yield {
                    "source": ".".join(site),
                    **dict(zip(("network", "station"), site, strict=True)),
                    "kind": "station_without_picks",
                    "detail": f"has data during {count:,} events, but no usable pick"
                    + (f" ({unused:,} rejected)" if unused else "")
                    + ". Unless it is too far or too noisy, check its clock and coordinates",
                }


def _share(events: pd.DataFrame, flag: str) -> float:
    return events[flag].sum() / events.located.sum() if events[flag].sum() >= _FEWEST_EVENTS else 0


def _offset(values: pd.Series, usual: float, limit: float) -> float:
    """The median's distance from the usual value; 0 unless it is beyond the limit and chance."""
    values = values.dropna() - usual
    if len(values) < _FEWEST_EVENTS:
        return 0.0
    chance = 3.7 * (values - values.median()).abs().median() / np.sqrt(len(values))
    return float(values.median()) if abs(values.median()) > max(limit, chance) else 0.0


def _model_misfits(events: pd.DataFrame) -> Iterator[str]:
    faults = []
    if off := _offset(events.vp_scale, 1, WRONG_SPEED_SHARE):
        faults.append(f"the ground is {abs(off):.0%} {'faster' if off > 0 else 'slower'} than it")
    if off := _offset(events.vp_vs_scale, 1, WRONG_VP_VS_SHARE):
        faults.append(f"Vp/Vs is {abs(off):.0%} {'higher' if off > 0 else 'lower'} than in it")
    if off := _offset(events.s_late, 0, _BIASED_SHARE):
        late = "late" if off > 0 else "early"
        faults.append(f"S residuals are biased, {late} by {abs(off):.0%} of the travel time")
    if (share := _share(events, "poor_fit")) > _MOST_FLAGGED:
        faults.append(f"{share:.0%} of the located events fit poorly")
    if faults:
        yield f"the velocity model misfits: {', and '.join(faults)}; {_ADVICE}"
