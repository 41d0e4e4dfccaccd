"""The direction of the first motion.

The vertical trace is cut into swings, each from one turning point to the next. The first motion
is the first swing near the pick that stands out from the swings of the noise. It is read twice,
as recorded and smoothed, and given only if both readings agree.

A recorder's linear-phase anti-alias filter rings ahead of a sharp onset (Scherbaum,
2001). Such swings are passed over: they last a sample or two and are dwarfed by what follows.
"""

from __future__ import annotations

import numpy as np

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import apply_sections, design
from phasemill.dsp.jit import kernel
from phasemill.quality.measures import LOCAL_BAND_HZ

# In units of the RMS swing of the noise: a first motion, and a swing that might have been one.
CLEAR = 3.0
DOUBTFUL = 1.5

# A precursor's longest swing in samples, and its largest share of the motion just after it.
RINGING_SAMPLES = 2
RINGING_SHARE = 0.15
RINGING_REACH = 12

BINOMIAL = np.array([1.0, 4.0, 6.0, 4.0, 1.0]) / 16


def polarity(record: Record, time_s: float, band_hz: tuple[float, float] = LOCAL_BAND_HZ) -> str:
    """U, D, or "" if unclear, for a P pick at an offset from the start of an unfiltered record.

    Windows scale with the longest period of `band_hz`. In the local band the first swing must
    overlap the time from 0.04 s before the pick to 0.06 s after it.
    """
    period_s = 1 / band_hz[0]
    first = record.index(time_s - 4 * period_s)
    x = record.data[0, first : record.index(time_s + period_s)]
    # Noise far above the band would chop a slow first swing into many small ones.
    step = max(int(record.rate_hz / (5 * band_hz[1])), 1)
    if step > 1:
        x = x[: x.size // step * step].reshape(-1, step).mean(axis=1)
    rate_hz = record.rate_hz / step
    pick, period = (time_s * record.rate_hz - first) / step, period_s * rate_hz
    noise = max(round(pick - 2 * period), 0)
    early, late = round(pick - max(0.08 * period, 2)), round(pick + max(0.12 * period, 2))
    if early <= noise or late >= x.size or not np.isfinite(x[noise:]).all():
        return ""
    y = apply_sections(design(band_hz[0] / 2, 0, rate_hz), np.array(x, dtype=np.float64))
    smooth = np.convolve(y, BINOMIAL, "same")
    votes = first_swing(y, noise, early, late) + first_swing(smooth, noise, early, late)
    return {2: "U", -2: "D"}.get(votes, "")


@kernel
def first_swing(y: Floats, noise: int, early: int, late: int) -> int:
    """The sign of the first clear swing to overlap early..late, or 0. Noise is noise..early."""
    start, power, count, previous = noise, 0.0, 0, 0.0
    for end in range(noise + 1, len(y)):
        if end < len(y) - 1 and (y[end] - y[end - 1]) * (y[end + 1] - y[end]) >= 0:
            continue
        swing, samples = y[end] - y[start], end - start
        if end <= early:
            power += swing**2
            count += 1
        elif start > late or count < 2:
            break
        else:
            following = 0.0
            for i in range(end, min(end + RINGING_REACH, len(y))):
                following = max(following, abs(y[i] - y[end]))
            if samples <= RINGING_SAMPLES and abs(swing) < RINGING_SHARE * following:
                swing = 0.0
            size = abs(swing) / np.sqrt(power / count)
            if size > CLEAR:
                return 0 if previous > DOUBTFUL else int(np.sign(swing))
            previous = size
        start = end
    return 0
