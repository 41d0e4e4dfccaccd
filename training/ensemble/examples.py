"""Labelled records to fit to: reference sets of either layout, and generated ones."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import bandpass
from phasemill.waveforms.records import read_records, records_from_stream


@dataclass(frozen=True)
class Example:
    source: str
    event_id: str
    record: Record
    p_s: float
    s_s: float
    """NaN where the phase has no label."""
    alone: bool = True
    """False for a cut from continuous data, in which other events are as likely as this one."""


def fold_of(event_id: str, folds: int) -> int:
    return zlib.crc32(event_id.encode()) % folds


def _labels(folder: Path) -> pd.DataFrame:
    picks = pd.read_csv(folder / "picks.csv", dtype={"event_id": str, "record_id": str})
    stamps = pd.to_datetime(picks.time, utc=True, format="ISO8601")
    picks["time"] = (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return picks[~(picks.weight >= 4)]


def _offsets(picks: pd.DataFrame, record: Record) -> tuple[float, float]:
    times = picks.groupby("phase").time.first() - record.start
    return times.get("P", math.nan), times.get("S", math.nan)


def read_set(folder: Path) -> Iterator[Example]:
    """A folder with picks.csv and waveforms/: one file per record_id, or continuous data."""
    labels = _labels(folder)
    files = sorted(path for path in (folder / "waveforms").rglob("*") if path.is_file())
    if "record_id" in labels:
        for path in files:
            picks = labels[labels.record_id == path.stem]
            event_id = picks.event_id.iloc[0] if len(picks) else path.stem
            for record in read_records(path).values():
                yield Example(folder.name, event_id, record, *_offsets(picks, record))
        return
    stream = sum((obspy.read(path) for path in files), obspy.Stream())
    for site, whole in records_from_stream(stream).items():
        for event_id, picks in labels[labels.station == site.station].groupby("event_id"):
            record = whole.cut(
                picks.time.min() - whole.start - 25, picks.time.max() - whole.start + 18
            )
            yield Example(folder.name, str(event_id), record, *_offsets(picks, record), alone=False)


def _wavelet(rng: np.random.Generator, size: int, onset: int, hz: float) -> Floats:
    """Three components of a pulse and its coda at 100 Hz, the pulse along the first."""
    t = np.maximum(np.arange(size) - onset, 0) / 100
    coda = np.array([bandpass(x, hz / 2, hz * 2, 100.0) for x in rng.normal(size=(3, size))])
    motion = coda / coda.std() * np.minimum(t / rng.uniform(0.01, 0.1), 1)
    motion *= np.exp(-t / rng.uniform(0.3, 3)) * rng.choice([0, 0.1, 0.3, 1])
    motion[0] += np.sin(2 * np.pi * hz * t) * np.exp(-t / np.exp(rng.uniform(-2.5, 1)))
    return motion


def generated(count: int, rng: np.random.Generator) -> Iterator[Example]:
    """Simple onsets at exactly known times, up to far higher SNR than the recordings reach."""
    for number in range(count):
        p = int(rng.integers(300, 2000))
        s = p + int(np.exp(rng.uniform(3.5, 7.6)))
        size, hz = s + int(rng.integers(300, 1500)), np.exp(rng.uniform(0.3, 3))
        incidence, azimuth, twist = rng.uniform(0, 0.7), *rng.uniform(0, 2 * np.pi, 2)
        radial = np.array([0, np.cos(azimuth), np.sin(azimuth)])
        ray = np.cos(incidence) * np.eye(3)[0] + np.sin(incidence) * radial
        across = np.cross(np.eye(3)[0], radial)
        shear = np.cos(twist) * across + np.sin(twist) * np.cross(ray, across)
        p_wave = np.array([ray, across, np.cross(ray, across)]).T @ _wavelet(rng, size, p, hz)
        s_wave = np.array([shear, np.cross(ray, shear), ray / 2]).T @ _wavelet(
            rng, size, s, hz * rng.uniform(0.4, 1)
        )
        motion = p_wave * rng.choice([-1, 1]) + s_wave * rng.uniform(1.2, 6)
        data = motion * np.exp(rng.uniform(1.5, 9)) + rng.normal(size=(3, size))
        yield Example("generated", f"generated{number}", Record(data, 100.0), p / 100, s / 100)


def coloured_noise(size: int, rng: np.random.Generator) -> Floats:
    """Three components of steady noise, with a random spectrum that they nearly share."""
    padded = 1 << (size - 1).bit_length()
    log_frequency = np.log(np.fft.rfftfreq(padded).clip(0.002))
    knots = np.linspace(np.log(0.003), np.log(0.5), 9)
    levels = np.cumsum(rng.normal(-0.25, 0.5, 9)) + rng.normal(0, 0.2, (3, 9))
    gains = np.exp([np.interp(log_frequency, knots, row) for row in levels])
    return np.fft.irfft(gains * np.fft.rfft(rng.normal(size=(3, padded))))[:, :size]


def _swell(times_s: Floats, rng: np.random.Generator) -> Floats:
    """An envelope that wanders, or one of bursts that rise as slowly as they fall."""
    if rng.random() < 0.5:
        knots_s = np.arange(0, times_s[-1] + 1, np.exp(rng.uniform(-1, 1.5)))
        return np.exp(np.interp(times_s, knots_s, rng.normal(0, 0.7, len(knots_s))))
    centres_s = rng.uniform(0, times_s[-1], (rng.integers(1, 12), 1))
    bursts = np.exp(-0.5 * ((times_s - centres_s) / np.exp(rng.uniform(-3, 0))) ** 2)
    return np.exp(rng.uniform(0.5, 2)) * rng.uniform(0.4, 1, len(bursts)) @ bursts


def generated_noise(count: int, rng: np.random.Generator) -> Iterator[Example]:
    """Half a minute at 100 Hz, in which up to two bands come and go as wind and traffic do."""
    times_s = np.arange(3000) / 100
    for number in range(count):
        data = coloured_noise(len(times_s), rng)
        for _ in range(rng.integers(3)):
            hz, width = np.exp(rng.uniform(0.7, 3.5)), rng.uniform(1.1, 2.5)
            steady, added = (
                np.array([bandpass(row, hz / width, hz * width, 100.0) for row in rows])
                for rows in (data, rng.normal(size=data.shape))
            )
            added *= steady.std() / added.std() * np.exp(rng.normal(0, 0.4, (3, 1)))
            data = data + added * _swell(times_s, rng)
        yield Example("generated", f"noise{number}", Record(data, 100.0), math.nan, math.nan)
