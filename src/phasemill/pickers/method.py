"""What the published pickers share: a band, a choice among onsets, and an error interval."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, TypeAdapter, model_validator

from phasemill.core.record import Floats, Record
from phasemill.dsp.moments import TINY, mean_after, mean_before
from phasemill.pickers.base import Evidence, Onset, Picker, Search
from phasemill.pickers.candidates import Candidates
from phasemill.pickers.window import Window, open_window

Band = tuple[NonNegativeFloat, NonNegativeFloat]
Overrides = dict[str, Any]
Presets = dict[str, Overrides]

# An earlier onset begins the same event if the energy jumps, and stays, this far above the noise.
JUMP, STAY = 5.0, 1.5

_FLAG = TypeAdapter(bool)


def extend(presets: Presets, **changes: Overrides) -> Presets:
    """A base class's presets with a method's own settings added."""
    return {name: presets[name] | changes.get(name, {}) for name in presets}


class Method(Picker):
    """A picker from the literature. Subclasses give its functions and its decision."""

    published: bool = False
    """Follow the publication, without the changes that make the default more robust."""
    band_hz: Band = (2.0, 20.0)
    """Corners of the causal band-pass. 0 leaves a corner out."""
    split_band: bool = True
    """Near a predicted time, time the onset in three bands and merge the results. The bands reach
    from the lower corner of `band_hz` to twice its upper corner."""
    signal_s: PositiveFloat = 0.5
    """The time after an onset over which its strength is measured."""
    noise_s: PositiveFloat = 4.0
    """The time before an onset over which the noise is measured."""
    min_snr: NonNegativeFloat = 1.8
    """The lowest signal-to-noise ratio of a pick, as RMS amplitude after the onset over that before
    it. The limit is up to a quarter lower if the predicted time is precise, and up to a quarter
    higher if it is not."""

    presets: ClassVar[Presets] = {
        "micro": {"band_hz": (10.0, 150.0), "signal_s": 0.08, "noise_s": 0.6},
        "regional": {"band_hz": (2.0, 10.0), "signal_s": 1.0, "noise_s": 8.0},
        "teleseismic": {"band_hz": (0.5, 2.0), "signal_s": 5.0, "noise_s": 40.0},
    }
    filter_order: ClassVar[int] = 2
    as_published: ClassVar[Overrides] = {}
    """The defaults that `published` changes."""

    @model_validator(mode="before")
    @classmethod
    def _published_defaults(cls, given: Any) -> Any:
        if isinstance(given, dict) and _FLAG.validate_python(given.get("published", False)):
            return {"min_snr": 0.0, "split_band": False} | cls.as_published | given
        return given

    @model_validator(mode="after")
    def _corners_in_order(self) -> Self:
        for name, band in self:
            if name.endswith("band_hz") and 0 < band[1] <= band[0]:
                raise ValueError(f"{name} must give the lower corner first")
        return self

    @abstractmethod
    def functions(self, window: Window) -> dict[str, Floats]:
        """The characteristic functions by name, one value per sample of the window."""

    @abstractmethod
    def decide(self, window: Window) -> Onset | None:
        """The onset that the functions show."""

    def pick(self, record: Record, search: Search) -> Onset | None:
        if (window := self.window(record, search)) is None:
            return None
        if self.weighs_candidates(search):
            return Candidates(self, record, window).choose(search)
        return self.decide(window)

    def _evidence(self, record: Record, search: Search) -> Evidence:
        window = self.window(record, search) if self.weighs_candidates(search) else None
        return Candidates(self, record, window) if window else Evidence(self, record)

    @property
    def usual_sigma_s(self) -> float:
        """The error of a prediction for which `min_snr` holds as it is."""
        return self.signal_s

    def weighs_candidates(self, search: Search) -> bool:
        return search.expected_s is not None and not self.published

    def in_band(self, band_hz: Band, min_snr: float) -> Self:
        return self.model_copy(update={"band_hz": band_hz, "min_snr": min_snr})

    def is_clipped(self, record: Record, window: Window, onset: Onset) -> bool:
        """Whether clipping makes an onset unusable. It never does for a P."""
        return False

    def curves(self, record: Record, search: Search) -> dict[str, Floats]:
        window = self.window(record, search)
        if window is None:
            return {}
        padding = (window.offset, record.size - window.offset - window.size)
        return {
            name: np.pad(curve, padding, constant_values=np.nan)
            for name, curve in self.functions(window).items()
        }

    def margins_s(self) -> tuple[float, float]:
        return 3 * self.noise_s, 8 * self.signal_s

    def window(self, record: Record, search: Search) -> Window | None:
        """The samples to work on. A horizontal stands in for a dead vertical, never for a gap."""
        window = open_window(record, search, self.margins_s())
        if window is None or 0 in window.rows:
            return window
        vertical = record.data[0][np.isfinite(record.data[0])]
        return None if vertical.size and np.ptp(vertical) > 0 else window

    def energy(self, window: Window, band_hz: Band) -> Floats:
        """On the components that show the phase."""
        return window.vertical(band_hz) ** 2

    def growth(self, window: Window, energy: Floats) -> Floats:
        """The log of the RMS amplitude after each sample over that before it.

        It is the mean of two such ratios: a short one for sharpness and a long one for size.
        """
        growth, signal_s = np.zeros(window.size), self.signal_s
        for before_s, after_s in (2 * signal_s, signal_s / 2), (self.noise_s, 2 * signal_s):
            after = mean_after(energy, window.samples(after_s)) + TINY
            growth += np.log(after / (self.noise_mean(window, energy, before_s) + TINY)) / 4
        growth[: window.samples(signal_s)] = growth[-window.samples(signal_s / 2) :] = -np.inf
        return growth

    def noise_mean(self, window: Window, energy: Floats, length_s: float) -> Floats:
        return mean_before(energy, window.samples(length_s))

    def merit(self, window: Window, bands_hz: Sequence[Band], growths: Floats) -> Floats:
        """How much each sample looks like the onset sought: for P, the growth in its best band."""
        return growths.max(axis=0)

    def rise(self, window: Window, energy: Floats) -> Floats:
        """How much each sample looks like the start of the main event, on a log scale.

        It is the gain in energy, over a short time for sharpness and a long one for size. Unless
        the arrival is predicted, it is minus infinity once the event is under way.
        """
        short, long = window.samples(self.signal_s), window.samples(self.noise_s)
        rise = window.log_prior()
        for before, after in ((2 * short, short), (long, 4 * short)):
            rise += np.log(mean_after(energy, after) + TINY)
            rise -= np.log(mean_before(energy, before) + TINY)
        rise[: 2 * short] = rise[-short // 2 :] = -np.inf
        if window.search.expected_s is None:
            rise[self.event_start(window, energy, rise) + short :] = -np.inf
        return rise

    def event_start(self, window: Window, energy: Floats, rise: Floats) -> int:
        """The steepest rise or, if that is an S in the coda of a weaker P, that P."""
        short, steepest = window.samples(self.signal_s), int(np.argmax(rise))
        head = energy[:steepest]
        motion = (np.diff(window.data[:, steepest : steepest + short]) ** 2).sum(axis=1)
        mostly_vertical = len(window.rows) > 1 and motion[0] > motion[1:].mean()
        if mostly_vertical or steepest <= 4 * short:
            return steepest
        noise = mean_before(head, window.samples(self.noise_s))
        lull = np.minimum.accumulate(mean_after(head, 2 * short)[-2 * short :: -1])[::-1]
        earlier = slice(len(lull))
        jumps = mean_after(head, short)[earlier] > JUMP * noise[earlier]
        leading = np.where(jumps & (lull > STAY * noise[earlier]), rise[earlier], -np.inf)
        return int(np.argmax(leading)) if np.isfinite(leading.max()) else steepest

    def steepest_rise(self, window: Window, trace: Floats) -> int:
        """A rough onset, for methods that need a window with one arrival in it."""
        if window.candidate is not None:
            return window.candidate
        return int(np.argmax(self.rise(window, trace**2)))

    def choose(self, window: Window, trace: Floats, candidates: Sequence[int]) -> int | None:
        """Of a trigger's onsets: the first as published, else the one after the steepest rise."""
        inside = [int(index) for index in candidates if window.first <= index < window.last]
        if not inside or self.published:
            return inside[0] if inside else None
        rise, lag = self.rise(window, trace**2), window.samples(self.signal_s)
        return max(inside, key=lambda index: rise[max(0, index - lag) : index + 1].max())

    def noise_start(self, window: Window, index: int) -> int:
        return max(0, index - window.samples(self.noise_s))

    def snr(self, window: Window, trace: Floats, index: int) -> float:
        """The RMS amplitude after a sample over that before it."""
        signal = trace[index : index + window.samples(self.signal_s)]
        return rms(signal) / (rms(trace[self.noise_start(window, index) : index]) + TINY)

    def onset(
        self, window: Window, trace: Floats, index: int | None, row: int | None = None
    ) -> Onset | None:
        """A sample as a pick with its interval; None if it is outside the search or too weak.

        The pick is no later than where the signal clearly leaves the noise, and no earlier than
        the swings that the noise could have hidden: most of a period, and more for a weak signal.
        """
        if index is None or not max(window.first, 4) <= index < min(window.last, window.size - 4):
            return None
        snr = self.snr(window, trace, index)
        if snr < self.min_snr:
            return None
        signal = trace[index : index + window.samples(self.signal_s)]
        level = min(3 * rms(signal) / (snr + TINY), np.abs(signal).max())
        visible = int(np.argmax(np.abs(signal) >= level))
        half_period = len(signal) / (1 + np.count_nonzero(np.diff(signal > 0)))
        hidden = 1 + half_period * (1.5 + 6 / max(snr, 1.0))
        return Onset(
            window.time_s(index),
            window.time_s(index - hidden),
            window.time_s(index + visible + max(1.0, hidden / 4)),
            window.rows[0] if row is None else row,
        )


def blurred(onset: Onset | None, resolution_s: float) -> Onset | None:
    """An onset whose interval reaches at least as far, on both sides, as a method can resolve."""
    if onset is None:
        return None
    return replace(
        onset,
        earliest_s=min(onset.earliest_s, onset.time_s - resolution_s),
        latest_s=max(onset.latest_s, onset.time_s + resolution_s),
    )


def rms(x: Floats) -> float:
    return float(np.sqrt(np.mean(x * x))) if len(x) else 0.0


def upward_crossings(curve: Floats, level: float) -> list[int]:
    """The samples at which a curve comes to exceed a level."""
    above = curve > level
    return (np.flatnonzero(above[1:] & ~above[:-1]) + 1).tolist()
