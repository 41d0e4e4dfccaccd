"""The P and S of the main event in one record, with no help from a network."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats, Record
from phasemill.dsp.butterworth import bandpass
from phasemill.dsp.moments import trailing_mean
from phasemill.pickers.base import Onset, Picker, Search

# A stretch whose power is this many times the record's quiet level is within an event.
LOUD = 10.0
POWER_SAMPLES = 50


def pick_record(record: Record, p_picker: Picker, s_picker: Picker) -> dict[str, Onset]:
    """The onsets that are found, by phase. There is no S without a P."""
    if (p := pick_p(record, p_picker)) is None:
        return {}
    s = pick_s(record, s_picker, p.time_s)
    return {"P": p} if s is None else {"P": p, "S": s}


def pick_p(record: Record, picker: Picker) -> Onset | None:
    live = _live_rows(record)
    search = _p_search(record, live[0]) if live else None
    return picker.pick(record, search) if search else None


def pick_s(record: Record, picker: Picker, p_s: float) -> Onset | None:
    live = _live_rows(record.cut(p_s, record.duration_s))
    search = _s_search(record, [row for row in live if row] or live, p_s) if live else None
    return picker.pick(record, search) if search else None


def _live_rows(record: Record) -> list[int]:
    finite = {row: record.data[row][np.isfinite(record.data[row])] for row in record.rows}
    return [row for row, samples in finite.items() if samples.size and np.ptp(samples) > 0]


def _stretches(usable: NDArray[np.bool_]) -> list[slice]:
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    return [slice(int(first), int(last)) for first, last in edges if last - first > POWER_SAMPLES]


def _power(data: Floats) -> Floats:
    """The running power between a fiftieth and a fifth of the sampling rate."""
    energy = sum(bandpass(row, 0.02, 0.2, 1.0) ** 2 for row in data)
    return trailing_mean(np.asarray(energy), POWER_SAMPLES)[POWER_SAMPLES - 1 :]


def _p_search(record: Record, row: int) -> Search | None:
    """The gap-free stretch in which the loudest event begins; None if it begins in a gap."""
    usable = np.isfinite(record.data[row])
    if usable.all():
        return Search()
    stretches = _stretches(usable)
    if not stretches:
        return None
    powers = [_power(record.data[[row], stretch]) for stretch in stretches]
    loud = LOUD * np.quantile(np.concatenate(powers), 0.25)
    number = int(np.argmax([power.max() for power in powers]))
    while number > 0 and powers[number][0] > loud:
        number -= 1
        if powers[number][-1] <= loud:
            return None
    return Search(stretches[number].start / record.rate_hz, stretches[number].stop / record.rate_hz)


def _s_search(record: Record, rows: list[int], p_s: float) -> Search | None:
    """The loudest gap-free stretch after the P; None if a gap may hold the onset of the S."""
    p = record.index(p_s)
    data = record.data[rows, p:]
    usable = np.isfinite(data.sum(axis=0))
    if usable.all():
        return Search(p_s=p_s)
    stretches = _stretches(usable)
    if not stretches:
        return None
    powers = [_power(data[:, stretch]) for stretch in stretches]
    number = int(np.argmax([power.max() for power in powers]))
    best = stretches[number]
    if best.start > 0 and powers[number][0] > powers[number].max() / 4:
        return None
    return Search((p + best.start) / record.rate_hz, (p + best.stop) / record.rate_hz, p_s=p_s)
