"""Station delays from travel-time residuals: medians, shrunk where the picks say little."""

from __future__ import annotations

import numpy as np
import pandas as pd

from phasemill.core.velocity import Delays

FEWEST_RESIDUALS = 3
_MAD_SIGMAS = 1.4826
_MEDIAN_VARIANCE = np.pi / 2  # against that of a mean


def station_delays(residuals: pd.DataFrame) -> Delays:
    """From rows of network, station, phase and `residual_s`, the last taken without any delay.

    A station's median is multiplied by the share of its variance that is not chance, which is
    the empirical Bayes estimate (Efron and Morris, 1973). The true delays' variance is that of
    all the phase's medians, less what chance explains.
    """
    delays: Delays = {}
    for phase, rows in residuals.dropna(subset="residual_s").groupby("phase"):
        rows = rows[
            rows.groupby(["network", "station"]).phase.transform("size") >= FEWEST_RESIDUALS
        ]
        sites = [rows.network, rows.station]
        by_site = rows.residual_s.groupby(sites)
        strays_s = (rows.residual_s - by_site.transform("median")).abs()
        scatter_s = _MAD_SIGMAS * strays_s.groupby(sites).median().clip(lower=strays_s.median())
        medians_s, chance = by_site.median(), _MEDIAN_VARIANCE * scatter_s**2 / by_site.size()
        real = max((medians_s**2).mean() - chance.median(), 1e-12)
        shrunk_s = medians_s * real / (real + chance)
        delays |= {(*site, phase): float(delay_s) for site, delay_s in shrunk_s.items()}
    return delays
