"""Random changes that make a few networks' records stand for many instruments and distances."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from examples import Example, coloured_noise
from scipy.signal import lfilter, resample_poly

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import bandpass
from phasemill.pickers.ensemble.bands import BANDS_HZ, BROAD, LOWEST_RATE_HZ

Generator = np.random.Generator


def _filtered(data: Floats, rate_hz: float) -> Floats:
    return np.array([bandpass(row, 3.0, 25.0, rate_hz) for row in data])


def _mirrored(data: Floats, first: int, size: int) -> Floats:
    """`size` samples from `first`, going on backwards at each end so that there is no step."""
    return np.hstack([data, data[:, -2:0:-1]]).take(first + np.arange(size), axis=1, mode="wrap")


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
    return _mirrored(part, int(rng.integers(part.shape[1])), size)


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


def _fainter(record: Record, onset_s: float, phase: str, rng: Generator) -> Record:
    """In noise of a random spectrum, above which the onset's best band rises 1.5 to 7 times."""
    noise, first = coloured_noise(record.size, rng), record.index(onset_s)
    row, rate_hz = record.rows[0 if phase == "P" else -1], record.rate_hz
    level = max(
        bandpass(record.data[row, : first + 100], *band_hz, rate_hz)[first:].std()
        / bandpass(noise[row], *band_hz, rate_hz).std()
        for band_hz in BANDS_HZ[:BROAD]
    )
    if not np.isfinite(level):
        return record
    return replace(record, data=record.data + noise * level / np.exp(rng.uniform(0.4, 2)))


def _aftershock(example: Example, onset_s: float, donor: Example, rng: Generator) -> Example:
    """With the P 2 to 10 s after the S of the donor's event, as in a dense sequence."""
    record, earlier = example.record, donor.record
    if earlier.rate_hz != record.rate_hz or np.isnan([example.p_s, donor.p_s]).any():
        return example
    shift_s = np.nanmax([donor.s_s, donor.p_s + 2]) + rng.uniform(2, 10) - example.p_s
    coda = np.array([bandpass(row, 0.5, 0.0, record.rate_hz) for row in earlier.data])
    coda = _mirrored(coda, round(shift_s * record.rate_hz), record.size)
    first = record.index(onset_s)
    signal, rival = (
        _filtered(data[record.rows, : first + 60], record.rate_hz)[:, first:].std()
        for data in (record.data, coda)
    )
    data = record.data + coda * signal / rival / np.exp(rng.uniform(0, 1.8))
    if not np.isfinite(data[record.rows]).all():
        return example
    return replace(example, record=replace(record, data=data), alone=False)


def _at_another_site(record: Record, rng: Generator) -> Record:
    """Two broad peaks or troughs in the spectrum. They are causal, so no onset moves."""
    if not np.isfinite(record.data[record.rows]).all():
        return record
    data = record.data - record.data[:, :1]
    for _ in range(2):
        angle = 2 * np.pi * np.exp(rng.uniform(np.log(0.015), np.log(0.35)))
        gain, width = np.exp(rng.normal(0, 0.5)), np.sin(angle) / rng.uniform(1, 4)
        b, a = ([1 + w, -2 * np.cos(angle), 1 - w] for w in (width * gain, width / gain))
        data = lfilter(b, a, data, axis=1)
    return replace(record, data=data)


def _disturbed(
    example: Example, onset_s: float, phase: str, donor: Example, rng: Generator
) -> Example:
    """Mostly in the set's own noise, an earlier event's coda or generated noise."""
    if rng.random() < 0.45:
        example = replace(example, record=_at_another_site(example.record, rng))
    record, kind = example.record, rng.random()
    if not onset_s < record.duration_s:
        return example
    if kind < 0.2:
        return replace(example, record=_noisier(example, onset_s, donor, rng))
    if kind < 0.38:
        return _aftershock(example, onset_s, donor, rng) if example.alone else example
    if kind < 0.75 and record.rate_hz >= 50:
        return replace(example, record=_fainter(record, onset_s, phase, rng))
    return example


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


def augmented(
    example: Example, phase: str, donor: Example, rng: Generator, harder: bool = False
) -> Example:
    # A slow record is first sped up, as the picker would by its time scale.
    example, donor = (
        _stretched(e, min(e.record.rate_hz / LOWEST_RATE_HZ, 1)) for e in (example, donor)
    )
    example = _cut(example, phase, rng)
    onset_s = example.p_s if phase == "P" else example.s_s
    if harder:
        example = _disturbed(example, onset_s, phase, donor, rng)
    elif rng.random() < 0.4 and onset_s < example.record.duration_s:
        example = replace(example, record=_noisier(example, onset_s, donor, rng))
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
