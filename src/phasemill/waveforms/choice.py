"""Which of a station's sensors a window is read from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasemill.core.record import Record
from phasemill.dsp.butterworth import bandpass
from phasemill.waveforms.sensors import Reading, Sensor

ENOUGH_DATA = 0.9
"""The share of the fullest record's samples that another one needs."""

# Ratios of the strongest RMS amplitude where an arrival is due to the usual one before the event.
NOISE_SNR = 2.5
"""Noise alone seldom reaches this."""
RECORDED_SNR = 5.0
"""A sensor with this much has recorded the event, however much better another has."""
CLEAR_SNR = 30.0
"""Beyond this, a pick gains little from less noise."""


class Arrival(NamedTuple):
    """When a phase is due, in seconds since 1970, and the band in which it is sought."""

    start: float
    end: float
    event_start: float
    """No wave of the event comes before this."""
    band_hz: tuple[float, float]


@dataclass
class _Option:
    sensor: Sensor
    record: Record
    share: float
    """Of the window that has data."""
    faults: tuple[bool, bool]
    """Whether it lacks the horizontals that were asked for, and whether it is clipped."""
    snr: float = 0.0


def best_record(
    sensors: Sequence[Sensor],
    read: Callable[[Sensor], Reading | None],
    horizontals: bool = False,
    unclipped: bool = True,
    arrival: Arrival | None = None,
) -> Record | None:
    """The first sensor that has about as much data as any, and if possible is as asked for.

    If an arrival is due, a sensor that has not recorded it gives way to one that has.
    """
    options: list[_Option] = []
    clipping = set()
    for sensor in sensors:
        if any(o.share > ENOUGH_DATA and sensor.is_slower_stream_of(o.sensor) for o in options):
            continue
        reading = read(sensor)
        if reading is None or not reading.record.rows:
            continue
        record = reading.record
        if len(sensors) == 1:
            return record
        if record.clipped is not None:
            clipping.add(sensor.instrument)  # decimation hides the rails in its slower streams
        share = 1 - float(np.isnan(record.data[record.rows[0]]).mean())
        faults = horizontals and record.rows == [0], unclipped and sensor.instrument in clipping
        snr = _snr(record, arrival, horizontals) if arrival else CLEAR_SNR
        options.append(_Option(sensor, record, share, faults, snr))
        if share > ENOUGH_DATA and not any(faults) and snr >= CLEAR_SNR:
            break
    return _best(options).record if options else None


def _best(options: list[_Option]) -> _Option:
    fullest = max(option.share for option in options)
    options = [option for option in options if option.share >= ENOUGH_DATA * fullest]
    highest = max(option.snr for option in options)
    if highest < NOISE_SNR:  # horizontals are no reason to turn to a less sensitive instrument
        return min(options, key=lambda option: option.faults[1])
    options = [option for option in options if option.snr >= min(RECORDED_SNR, 0.7 * highest)]
    least = min((option.faults, option.sensor.priority) for option in options)
    options = [option for option in options if (option.faults, option.sensor.priority) == least]
    highest = max(option.snr for option in options)
    return next(option for option in options if option.snr >= min(CLEAR_SNR, highest / 2))


def _snr(record: Record, arrival: Arrival, horizontals: bool) -> float:
    """On the components that would be picked, in blocks of the band's longest period."""
    rows = [row for row in record.rows if bool(row) == horizontals] or record.rows
    block = max(round(record.rate_hz / arrival.band_hz[0]), 4)
    power = sum(bandpass(record.data[row], *arrival.band_hz, record.rate_hz) ** 2 for row in rows)
    blocks = np.asarray(power)[: record.size // block * block].reshape(-1, block).mean(axis=1)
    quiet, first, last = (
        record.index(time - record.start) // block
        for time in (arrival.event_start, arrival.start, arrival.end)
    )
    noise, signal = (
        part[np.isfinite(part)] for part in (blocks[: max(quiet, 1)], blocks[first : last + 1])
    )
    if not (noise.size and signal.size and np.median(noise) > 0):
        return 0.0
    return float(np.sqrt(signal.max() / np.median(noise)))
