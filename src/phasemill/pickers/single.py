"""The P and S of the main event in one record, with no help from a network."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from phasemill.core.record import Floats, Record
from phasemill.dsp.moments import trailing_mean
from phasemill.pickers.base import Onset, Picker, Search

# A stretch whose power is this many times the record's quiet level is within an event.
LOUD = 10.0
POWER_SAMPLES = 50


def pick_record(record: Record, p_picker: Picker, s_picker: Picker | None) -> dict[str, Onset]:
    """The onsets that are found, by phase. There is no S without a P."""
    if record.size == 0:
        return {}
    live = [row for row in record.rows if _varies(record.data[row])]
    search = _p_search(record, live[0]) if live else None
    p = p_picker.pick(record, search) if search else None
    if p is None:
        return {}
    after_p = record.cut(p.time_s, record.duration_s)
    horizontals = [row for row in live if row and _varies(after_p.data[row])]
    search = _s_search(record, horizontals or live[:1], p.time_s)
    s = s_picker.pick(record, search) if s_picker and search else None
    return {"P": p} if s is None else {"P": p, "S": s}


def _varies(trace: Floats) -> bool:
    finite = trace[np.isfinite(trace)]
    return bool(finite.size and np.ptp(finite) > 0)


def _stretches(usable: NDArray[np.bool_]) -> list[slice]:
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    return [slice(int(first), int(last)) for first, last in edges if last - first > POWER_SAMPLES]


def _power(data: Floats) -> Floats:
    """The running power of the first differences, which offsets and microseisms barely enter."""
    return trailing_mean((np.diff(data) ** 2).sum(axis=0), POWER_SAMPLES)[POWER_SAMPLES - 1 :]


def _p_search(record: Record, row: int) -> Search | None:
    """The gap-free stretch in which the loudest event begins; None if it begins in a gap."""
    usable = np.isfinite(record.data[row])
    if usable.all():
        return Search()
    stretches = _stretches(usable)
    if not stretches:
        return None
    powers = [_power(record.data[[row], stretch]) for stretch in stretches]
    loud = LOUD * np.quantile(np.concatenate(powers), 0.1)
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
    usable = np.isfinite(data).all(axis=0)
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
