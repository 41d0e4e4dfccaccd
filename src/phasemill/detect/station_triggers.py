"""Station triggers for a day and its halo, from the stored energies alone."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from phasemill.core.parallel import Map, in_turn
from phasemill.core.record import Site
from phasemill.core.tables import conform
from phasemill.detect.settings import TriggerSettings
from phasemill.detect.triggers.base import Energy, TriggerMethod
from phasemill.detect.triggers.registry import trigger_class
from phasemill.waveforms.energies import Energies

TRIGGERS = {"network": str, "station": str, "time": float, "strength": float, "p_share": float}
_LONG_GAP_S = 600.0


def _site_triggers(
    energies: Energies, method: TriggerMethod, settings: TriggerSettings, site: Site
) -> pd.DataFrame:
    """Long gaps are not read, so that a day of short event files costs only their length."""
    spans, found = energies.spans(site), [np.zeros((3, 0))]
    breaks = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] > _LONG_GAP_S) + 1
    for run in np.split(spans, breaks) if len(spans) else []:
        bins = (np.array([run[0, 0] - 5, run[-1, 1] + 5]) - energies.start) * energies.rate_hz
        first, last = np.clip(bins, 0, energies.size).astype(int)
        energy = Energy(energies.read(site, first, last), energies.rate_hz, energies.bands_hz)
        time_s, strength, p_share = method.find(energy, settings)
        found.append(
            np.array(
                [
                    energies.start + (first / energies.rate_hz + time_s),
                    strength / settings.threshold,
                    p_share,
                ]
            )
        )
    columns = dict(zip(("time", "strength", "p_share"), np.hstack(found), strict=True))
    return pd.DataFrame({**site._asdict(), **columns})


def find_triggers(
    energies: Energies, settings: TriggerSettings, preset: str, spread: Map = in_turn
) -> pd.DataFrame:
    method = trigger_class(settings.method).for_preset(preset, **settings.options)
    tables = spread(partial(_site_triggers, energies, method, settings), energies.sites)
    return conform(pd.concat(tables) if tables else [], TRIGGERS)
