"""Random changes that make a few networks' records stand for many instruments and distances."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from examples import Example
from scipy.signal import resample_poly

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import bandpass
from phasemill.pickers.ensemble.bands import LOWEST_RATE_HZ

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
    return np.hstack([part, part[:, -2:0:-1]]).take(first + np.arange(size), axis=1, mode="wrap")


def _noisier(example: Example, onset_s: float, donor: Example, rng: Generator) -> Record:
    record = example.record
    if (noise := _background(donor, record.size, rng)) is None:
        return record
    first = record.index(onset_s)
    signal = _filtered(record.data[record.rows, : first + 40], record.rate_hz)[:, first:]
    level = np.sqrt(np.mean(signal**2)) / _filtered(noise, record.rate_hz).std()
    if not np.isfinite(level):
        return record
    return replace(record, data=record.data + noise * level / np.exp(rng.uniform(0.3, 2.6)))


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


def augmented(example: Example, phase: str, donor: Example, rng: Generator) -> Example:
    # A slow record is first sped up, as the picker would by its time scale.
    example, donor = (
        _stretched(e, min(e.record.rate_hz / LOWEST_RATE_HZ, 1)) for e in (example, donor)
    )
    example = _cut(example, phase, rng)
    record, onset_s = example.record, example.p_s if phase == "P" else example.s_s
    if rng.random() < 0.4 and onset_s < record.duration_s:
        record = _noisier(example, onset_s, donor, rng)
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
