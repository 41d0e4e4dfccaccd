"""Random changes that make a few networks' records stand for many instruments and distances."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from examples import Example
from scipy.signal import resample_poly

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import bandpass

Generator = np.random.Generator


def _filtered(data: Floats, rate_hz: float) -> Floats:
    return np.array([bandpass(row, 3.0, 25.0, rate_hz) for row in data])


def _background(donor: Example, size: int, rng: Generator) -> Floats | None:
    """Noise from before the donor's event, or now and then its coda."""
    record = donor.record
    if not np.isnan(donor.s_s) and rng.random() < 0.3:
        part = record.cut(donor.s_s + 2, record.duration_s).data
    else:
        part = record.cut(1, np.nanmin([donor.p_s - 1, record.duration_s])).data
    if part.shape[1] < 8 * record.rate_hz or not np.isfinite(part).all():
        return None
    part = np.array([bandpass(row, 0.5, 0.0, record.rate_hz) for row in part])[:, 100:]
    first = rng.integers(part.shape[1])
    return np.pad(part, ((0, 0), (0, size)), mode="reflect")[:, first : first + size]


def _noisier(example: Example, onset_s: float, donor: Example, rng: Generator) -> Record:
    record = example.record
    if (noise := _background(donor, record.size, rng)) is None:
        return record
    first = record.index(onset_s)
    signal = _filtered(record.data[record.rows], record.rate_hz)[:, first : first + 40]
    level = np.sqrt(np.mean(signal**2)) / _filtered(noise, record.rate_hz).std()
    if not np.isfinite(level):
        return record
    return replace(record, data=record.data + noise * level / np.exp(rng.uniform(0.3, 2.6)))


def _slower(record: Record, factor: int) -> Record:
    level = np.nan_to_num(record.data[:, :1])
    data = resample_poly(record.data - level, 1, factor, axis=1, padtype="edge")
    return replace(record, data=data, rate_hz=record.rate_hz / factor)


def augmented(example: Example, onset_s: float, donor: Example, rng: Generator) -> Example:
    record = example.record
    if rng.random() < 0.45 and not np.isnan(onset_s):
        record = _noisier(example, onset_s, donor, rng)
    if rng.random() < 0.15:  # an accelerometer
        record = replace(record, data=np.diff(record.data, axis=1, prepend=record.data[:, :1]))
    elif rng.random() < 0.15:  # stronger attenuation
        corner_hz = rng.uniform(5, 20)
        data = [bandpass(row, 0.0, corner_hz, record.rate_hz) for row in record.data]
        record = replace(record, data=np.array(data) * 0.9 + record.data * 0.1)
    if rng.random() < 0.15:
        record = _slower(record, int(rng.choice([2, 2, 3, 5])))
    if rng.random() < 0.15 and 0 in record.rows:
        record = replace(record, channels=("Z", "", ""))
    else:  # sites differ in how much they amplify horizontal motion
        record = replace(record, data=record.data * [[np.exp(rng.normal(0, 0.2))], [1], [1]])

    earliest_s = np.nanmin([example.p_s, example.s_s - 8, record.duration_s / 2])
    latest_s = np.nanmax([example.p_s, example.s_s, record.duration_s / 2])
    start_s = rng.uniform(0, max(earliest_s - 2, 0)) * (rng.random() < 0.4)
    end_s = latest_s + rng.uniform(2, 15) if rng.random() < 0.3 else record.duration_s
    cut = record.cut(start_s, end_s)
    stretch = np.exp(rng.triangular(-0.6, 0, 0.9)) if rng.random() < 0.7 else 1.0
    p_s, s_s = (np.array([example.p_s, example.s_s]) - (cut.start - record.start)) * stretch
    return replace(example, record=replace(cut, rate_hz=cut.rate_hz / stretch), p_s=p_s, s_s=s_s)
