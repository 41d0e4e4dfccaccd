"""Random changes that make a few networks' records stand for many instruments and distances."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from disturb import disturbed
from examples import Example
from numpy.random import Generator
from scipy.signal import resample_poly

from phasemill.core.record import Record
from phasemill.dsp.butterworth import bandpass
from phasemill.pickers.ensemble.bands import LOWEST_RATE_HZ


def _slower(record: Record, factor: int) -> Record:
    level = np.nan_to_num(record.data[:, :1])
    data = resample_poly(record.data - level, 1, factor, axis=1, padtype="edge")
    return replace(record, data=data, rate_hz=record.rate_hz / factor)


def _stretched(example: Example, factor: float) -> Example:
    record = replace(example.record, rate_hz=example.record.rate_hz / factor)
    return replace(example, record=record, p_s=example.p_s * factor, s_s=example.s_s * factor)


def _cut(example: Example, phase: str, rng: Generator) -> Example:
    """With more or less data about the onsets. Now and then it ends before the S."""
    record, p_s, s_s = example.record, example.p_s, example.s_s
    earliest_s = np.nanmin([p_s, s_s - 8, record.duration_s / 2])
    latest_s = np.nanmax([p_s, s_s, 10.0 if p_s > 0 else record.duration_s / 2])
    start_s = rng.uniform(0, max(earliest_s - 2, 0)) * (rng.random() < 0.4)
    end_s = latest_s + (rng.uniform(2, 15) if rng.random() < 0.3 else 25)
    if s_s - p_s > 4 and rng.random() < (0.12 if phase == "S" else 0.05):
        end_s = rng.uniform((p_s + s_s) / 2, s_s - 1)
    cut = record.cut(start_s, end_s)
    shift_s = cut.start - record.start
    return replace(example, record=cut, p_s=p_s - shift_s, s_s=s_s - shift_s)


def augmented(example: Example, phase: str, donors: list[Example], rng: Generator) -> Example:
    # A slow record is first sped up, as the picker would by its time scale.
    example, *donors = (
        _stretched(e, min(e.record.rate_hz / LOWEST_RATE_HZ, 1)) for e in (example, *donors)
    )
    example = disturbed(_cut(example, phase, rng), phase, donors, rng)
    record = example.record
    if rng.random() < 0.15:  # an accelerometer
        record = replace(record, data=np.diff(record.data, axis=1, prepend=record.data[:, :1]))
    elif rng.random() < 0.15:  # stronger attenuation
        corner_hz = np.exp(rng.uniform(1.2, 3))
        data = [bandpass(row, 0.0, corner_hz, record.rate_hz) for row in record.data]
        record = replace(record, data=np.array(data) * 0.9 + record.data * 0.1)
    if rng.random() < 0.17 and record.rate_hz >= 80:
        record = _slower(record, int(rng.choice([2, 2, 3, 5, 5, 10])))
    if rng.random() < 0.15 and 0 in record.rows:
        record = replace(record, channels=("Z", "", ""))
    else:  # sites differ in how much they amplify horizontal motion
        record = replace(record, data=record.data * [[np.exp(rng.normal(0, 0.2))], [1], [1]])

    stretch = np.exp(rng.triangular(-0.9, 0, 0.9)) if rng.random() < 0.65 else 1.0
    return _stretched(replace(example, record=record), stretch)
