"""Noise, other events and other ground, which make a plain onset as hard as those of a study."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from examples import SEARCH_REACH_S, Example
from generate import coloured_noise
from numpy.random import Generator
from scipy.signal import lfilter, resample_poly

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import bandpass
from phasemill.pickers.ensemble.bands import BANDS_HZ, BROAD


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


def _hidden(
    record: Record, onset_s: float, phase: str, noise: Floats, rng: Generator
) -> Record | None:
    """With so much of the noise added that the onset's best band rises 1.3 to 7 times above it."""
    first, rate_hz = record.index(onset_s), record.rate_hz
    row = record.rows[0 if phase == "P" else -1]
    near = slice(max(first - 400, 0), first + 100)
    level = max(
        bandpass(record.data[row, near], *band_hz, rate_hz)[-100:].std()
        / bandpass(noise[row, near], *band_hz, rate_hz)[-200:].std()
        for band_hz in BANDS_HZ[:BROAD]
    )
    if not np.isfinite(level) or not np.isfinite(noise[record.rows]).all():
        return None
    return replace(record, data=record.data + noise * level / np.exp(rng.uniform(0.25, 2)))


def _other_event(donor: Example, p_index: int, slower: int, size: int) -> Floats:
    """The donor's motion, `slower` / 2 times as slow, and with its P at `p_index`."""
    record = donor.record
    data = np.array([bandpass(row, 0.5, 0.0, record.rate_hz) for row in record.data])
    data = resample_poly(data[:, :4500], slower, 2, axis=1)
    first = round(record.index(donor.p_s) * slower / 2) - p_index
    if first < 0:  # mirroring would repeat the event before its time
        quiet = data[:, : max(first + p_index - 50, 3)]
        data, first = np.hstack([_mirrored(quiet, 0, -first)[:, ::-1], data]), 0
    return _mirrored(data, first, size)


def _in_sequence(example: Example, phase: str, donors: list[Example], rng: Generator) -> Example:
    """Among other events, as in a dense sequence. None has the sought phase within the search."""
    record, onset_s = example.record, example.p_s if phase == "P" else example.s_s
    others = np.zeros(record.data.shape)
    for number, donor in enumerate(donors):
        if np.isnan(donor.p_s) or donor.record.rate_hz != record.rate_hz:
            continue
        slower = int(rng.choice([2, 2, 3, 4, 6]))
        s_p_s = np.nan_to_num(donor.s_s - donor.p_s, nan=2.0) * slower / 2
        apart_s = SEARCH_REACH_S + 0.3 + rng.exponential(5)
        p_s = onset_s + apart_s * (rng.choice([-1, 1]) if number else -1)
        p_s -= s_p_s if phase == "S" or (not number and rng.random() < 0.6) else 0
        added = _other_event(donor, round(p_s * record.rate_hz), slower, record.size)
        added[~np.isfinite(added).all(axis=1)] = added[donor.record.rows[0]] * 0.7
        others += added / np.diff(added).std() * np.exp(rng.normal(0, 0.7))
    if not others.any() or (mixed := _hidden(record, onset_s, phase, others, rng)) is None:
        return example
    return replace(example, record=mixed, alone=False)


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


def disturbed(example: Example, phase: str, donors: list[Example], rng: Generator) -> Example:
    """Mostly in the set's own noise, among other events or in generated noise."""
    if rng.random() < 0.45:
        example = replace(example, record=_at_another_site(example.record, rng))
    record, kind = example.record, rng.random()
    onset_s = example.p_s if phase == "P" else example.s_s
    if not onset_s < record.duration_s:
        return example
    if kind < 0.15:
        return replace(example, record=_noisier(example, onset_s, donors[0], rng))
    if record.rate_hz < 50:
        return example
    if kind < 0.5:
        return _in_sequence(example, phase, donors, rng) if example.alone else example
    if kind < 0.8:
        noise = coloured_noise(record.size, rng)
        return replace(example, record=_hidden(record, onset_s, phase, noise, rng) or record)
    return example
