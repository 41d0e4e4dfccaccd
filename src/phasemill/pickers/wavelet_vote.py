"""Three-component wavelet voting (Journal of Seismology and Earthquake Engineering 9, 2007).

In each sliding window, the AIC picks a time on the continuous wavelet transform of three
components at three scales. Each pair of picks that agree is a vote, and 20 votes of 36 detect an
arrival, which the AIC of the filtered vertical then times. With fewer components, the same share
of the pairs must agree.

The paper does not state its scales, and its filter has five poles where this has four. As
published, the first detection is the pick, and the AIC of its whole window often finds the S. The
default has a wider band, overlaps the windows more, ends the AIC just after the earliest time that
the picks agree on, and takes the detection at the steepest rise in energy.
"""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from pydantic import Field, PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp.aic import variance_aic
from phasemill.dsp.wavelets import continuous_transform
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Method, Overrides, Presets, extend
from phasemill.pickers.wavelet_aic import WaveletName, sliding_windows
from phasemill.pickers.window import Window

FILTER_ORDER = 4
PAIRS_OF_NINE = 36


class WaveletVote(Method):
    """Votes of three components at three wavelet scales (JSEE 9, 2007)."""

    wavelet: WaveletName = "db2"
    """A discrete wavelet, by its name in PyWavelets."""
    scales_s: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (0.04, 0.08, 0.16)
    """The three wavelet scales. With db2, a scale of 0.04 s is centred on 17 Hz."""
    window_s: PositiveFloat = 12.0
    """The length of the sliding window."""
    overlap: float = Field(0.75, ge=0, le=0.95)
    """The share of a window that the next one repeats."""
    agreement_s: PositiveFloat = 1.0
    """Two of the nine picks give a vote if they are this close."""
    min_votes: int = Field(20, ge=1, le=PAIRS_OF_NINE)
    """An arrival needs this many of the 36 possible votes."""
    vertical_only: bool = False
    """Ignore the horizontals, as in the paper's comparison."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"scales_s": (0.006, 0.012, 0.024), "window_s": 1.8, "agreement_s": 0.15},
        regional={"scales_s": (0.08, 0.16, 0.32)},
        teleseismic={"scales_s": (0.3, 0.6, 1.2), "window_s": 100.0, "agreement_s": 8.0},
    )
    filter_order: ClassVar[int] = FILTER_ORDER
    as_published: ClassVar[Overrides] = {"band_hz": (2.0, 10.0), "overlap": 0.2}

    def coefficient_sizes(self, window: Window, data: Floats) -> list[Floats]:
        return [
            np.abs(continuous_transform(data[row], self.wavelet, max(1.0, s * window.rate_hz)))
            for row in (window.rows[:1] if self.vertical_only else window.rows)
            for s in self.scales_s
        ]

    def vote(self, window: Window, sizes: list[Floats], span: slice) -> int | None:
        """The earliest time that picks agree on, if the window has enough votes."""
        picks = np.sort([np.argmin(variance_aic(size[span])) for size in sizes])
        agree = np.triu(np.abs(picks[:, None] - picks) <= window.samples(self.agreement_s), k=1)
        pairs = len(picks) * (len(picks) - 1) // 2
        if agree.sum() * PAIRS_OF_NINE < self.min_votes * pairs:
            return None
        return span.start + int(
            picks[np.argmax(agree.sum(axis=1) >= min(2, agree.sum(axis=1).max()))]
        )

    def detections(self, window: Window, data: Floats) -> dict[int, tuple[Floats, int]]:
        """For each onset, the AIC that timed it and the sample at which that begins."""
        trace, sizes = data[window.rows[0]], self.coefficient_sizes(window, data)
        anchor = self.steepest_rise(window, trace)
        found = {}
        for span in sliding_windows(window, anchor, self.window_s, self.overlap):
            agreed = self.vote(window, sizes, span)
            if agreed is None:
                continue
            timed = span if self.published else window.around(agreed, self.noise_s, self.signal_s)
            aic = variance_aic(trace[timed])
            if (index := window.lowest(aic, timed.start)) is not None:
                found[index] = (aic, timed.start)
        return found

    def functions(self, window: Window) -> dict[str, Floats]:
        data = window.filtered(self.band_hz, FILTER_ORDER)
        found = self.detections(window, data)
        index = self.choose(window, data[window.rows[0]], list(found))
        sizes = self.coefficient_sizes(window, data)
        curves = {f"scale {s:g} s": size for s, size in zip(self.scales_s, sizes, strict=False)}
        return curves if index is None else curves | {"AIC": window.placed(*found[index])}

    def decide(self, window: Window) -> Onset | None:
        data = window.filtered(self.band_hz, FILTER_ORDER)
        trace = data[window.rows[0]]
        index = self.choose(window, trace, list(self.detections(window, data)))
        return self.onset(window, trace, index)
