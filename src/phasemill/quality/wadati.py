"""The Wadati (1933) test: S-P times lie on a line against P times, of slope Vp/Vs - 1."""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats

FEWEST_PAIRS = 4
_VP_VS = (1.4, 2.4)


def wadati_line(p_s: Floats, s_s: Floats) -> tuple[float, Floats]:
    """Vp/Vs, and each S time's offset from the line, by repeated medians (Siegel, 1982)."""
    run, rise = p_s[:, None] - p_s, s_s[:, None] - s_s
    slopes = [
        np.median(up[apart] / along[apart])
        for along, up in zip(run, rise, strict=True)
        if (apart := np.abs(along) > 1e-3).any()
    ]
    vp_vs = float(np.clip(np.median(slopes), *_VP_VS)) if slopes else float(np.sqrt(3))
    offsets_s = s_s - vp_vs * p_s
    return vp_vs, offsets_s - np.median(offsets_s)


def wadati_sigmas(p_s: Floats, s_s: Floats, sigma_s: Floats) -> Floats:
    """Offsets in standard errors, which grow if the event's pairs scatter more than stated."""
    if len(p_s) < FEWEST_PAIRS:
        return np.zeros(len(p_s))
    misfits = np.abs(wadati_line(p_s - p_s.min(), s_s - p_s.min())[1]) / sigma_s
    return misfits / max(1.0, 1.48 * float(np.median(misfits)))
