"""Zhang, Thurber and Rowe (2003): an arrival is where the AIC agrees over three wavelet scales.

Each sliding window is decomposed and soft-thresholded. If the AIC picks on the sizes of the
coefficients agree within the scales' cones of influence, and none is at the window's border, the
AIC of the denoised trace near the pick of scale 2 gives the onset.

The paper's scales are those of 50 and 100 Hz data; at higher rates the finest are skipped. As
published, one threshold from the finest scale serves all three, and the first detection is the
pick. Seismic noise is not white, so the default has a threshold per scale, and it ends each AIC at
the largest coefficient, lest it find the end of a short event. Two neighbouring scales suffice,
as many events have nothing at the finest. It also high-passes, overlaps the windows by half, takes
the detection at the steepest rise in energy, and times it on the filtered trace, since
thresholding removes a weak first swing.
"""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

import numpy as np
import pywt
from pydantic import AfterValidator, Field, PositiveFloat

from phasemill.core.record import Floats
from phasemill.dsp.aic import variance_aic
from phasemill.dsp.wavelets import birge_massart_threshold, noise_sigma, soft_threshold
from phasemill.pickers.base import Onset
from phasemill.pickers.method import Band, Method, Overrides, Presets, extend
from phasemill.pickers.window import Window

SCALES = 3
# Thresholded noise is exactly 0, which has no logarithm: it keeps this share of its deviation.
NOISE_FLOOR = 0.1


def _known_wavelet(name: str) -> str:
    if name not in pywt.wavelist(kind="discrete"):
        raise ValueError(f"{name!r} is not a discrete wavelet of PyWavelets, such as 'db2'")
    return name


WaveletName = Annotated[str, AfterValidator(_known_wavelet)]


def sliding_windows(window: Window, anchor: int, length_s: float, overlap: float) -> list[slice]:
    """Windows over the search, one of them centred on `anchor`.

    Tying them to a feature of the trace, not to its start, keeps a pick where it is however the
    file was cut.
    """
    length = window.samples(length_s)
    step = max(1, round(length * (1 - overlap)))
    starts = range(
        (anchor - length // 2) % step - math.ceil(length / step) * step, window.last, step
    )
    spans = [slice(max(0, start), min(window.size, start + length)) for start in starts]
    shortest = min(length, window.size) // 3
    return [s for s in spans if s.stop > window.first and s.stop - s.start >= max(shortest, 8)]


class WaveletAic(Method):
    """AIC agreeing over three wavelet scales (Zhang, Thurber and Rowe, 2003)."""

    band_hz: Band = (2.0, 0.0)
    """Corners of the causal band-pass. 0 leaves a corner out."""
    wavelet: WaveletName = "db2"
    """A discrete wavelet, by its name in PyWavelets."""
    finest_hz: PositiveFloat = 50.0
    """The upper frequency of scale 1, where the sampling rate allows it."""
    window_s: PositiveFloat = 10.0
    """The length of the sliding window."""
    overlap: float = Field(0.5, ge=0, le=0.95)
    """The share of a window that the next one repeats."""
    penalty: float = Field(2.0, gt=1)
    """The sparsity parameter of the Birgé-Massart threshold."""
    before_s: PositiveFloat = 1.0
    """How far before the preliminary pick the final AIC begins."""
    after_s: PositiveFloat = 0.5
    """How far after the preliminary pick the final AIC ends."""

    presets: ClassVar[Presets] = extend(
        Method.presets,
        micro={"band_hz": (10.0, 0.0), "finest_hz": 250.0, "window_s": 1.5}
        | {"before_s": 0.15, "after_s": 0.08},
        regional={"finest_hz": 25.0, "before_s": 0.6, "after_s": 1.0},
        teleseismic={"finest_hz": 5.0, "window_s": 100.0, "before_s": 6.0, "after_s": 5.0},
    )
    as_published: ClassVar[Overrides] = {"band_hz": (0.0, 0.0), "overlap": 0.05, "before_s": 0.3}

    def skipped(self, window: Window) -> int:
        """The number of scales above `finest_hz`."""
        return max(0, round(math.log2(window.rate_hz / 2 / self.finest_hz)))

    def decompose(self, window: Window, x: Floats) -> tuple[list[Floats], list[float]] | None:
        """Thresholded coefficients in PyWavelets' order, and each scale's noise, finest first."""
        levels = SCALES + self.skipped(window)
        if pywt.dwt_max_level(len(x), self.wavelet) < levels:
            return None
        coarse, *details = pywt.wavedec(x, self.wavelet, level=levels)
        kept = details[:SCALES]
        if self.published:
            sigmas = [noise_sigma(kept[-1])] * SCALES
            limits = [
                birge_massart_threshold(np.concatenate(kept), sigmas[0], self.penalty)
            ] * SCALES
        else:
            # The start of the window is noise even when most of the rest is signal.
            sigmas = [noise_sigma(d[: len(d) // 3 + 1]) for d in kept]
            limits = [
                birge_massart_threshold(d, sigma, self.penalty)
                for d, sigma in zip(kept, sigmas, strict=True)
            ]
        shrunk = [soft_threshold(d, limit) for d, limit in zip(kept, limits, strict=True)]
        return [coarse, *shrunk, *(np.zeros_like(d) for d in details[SCALES:])], sigmas[::-1]

    def scale_pick(self, coefficients: Floats, sigma: float) -> int | None:
        """The AIC's pick among one scale's coefficients; None if thresholding left none."""
        sizes, support = np.abs(coefficients), pywt.Wavelet(self.wavelet).dec_len
        if not sizes.any():
            return None
        if not self.published:
            sizes = sizes[: np.argmax(sizes) + support]
        aic = variance_aic(sizes, edge=2, floor=(NOISE_FLOOR * sigma) ** 2)
        return int(np.argmin(aic)) - (support // 2 - 1)

    def detect(self, window: Window, x: Floats) -> int | None:
        """The pick at scale 2, if the scales agree and their picks are not at the border."""
        if (decomposed := self.decompose(window, x)) is None:
            return None
        coefficients, sigmas = decomposed
        unit = 2 ** self.skipped(window)
        support = pywt.Wavelet(self.wavelet).dec_len * unit
        picks = {}
        for scale in range(1, SCALES + 1):
            index = self.scale_pick(coefficients[SCALES + 1 - scale], sigmas[scale - 1])
            border = 2 * support * scale
            if index is not None and border <= index * unit * 2**scale < len(x) - border:
                picks[scale] = index * unit * 2**scale
        # A scale's cone of influence reaches support * 2^scale samples.
        agreeing = [
            {2, other} <= picks.keys() and abs(picks[other] - picks[2]) <= support * (4 + 2**other)
            for other in (1, 3)
        ]
        return picks[2] if (all if self.published else any)(agreeing) else None

    def preliminary(self, window: Window, trace: Floats) -> tuple[int, slice] | None:
        """The chosen detection, and the sliding window that made it."""
        anchor = self.steepest_rise(window, trace)
        detections = {
            span.start + pick: span
            for span in sliding_windows(window, anchor, self.window_s, self.overlap)
            if (pick := self.detect(window, trace[span])) is not None
        }
        index = self.choose(window, trace, list(detections))
        return None if index is None else (index, detections[index])

    def final_aic(self, window: Window, trace: Floats) -> tuple[Floats, int] | None:
        """The AIC around the preliminary pick, and the sample at which it begins."""
        if (found := self.preliminary(window, trace)) is None:
            return None
        index, source = found
        if self.published and (decomposed := self.decompose(window, trace[source])):
            trace = trace.copy()
            trace[source] = pywt.waverec(decomposed[0], self.wavelet)[: source.stop - source.start]
        span = window.around(index, self.before_s, self.after_s)
        return variance_aic(trace[span]), span.start

    def functions(self, window: Window) -> dict[str, Floats]:
        found = self.final_aic(window, window.vertical(self.band_hz))
        return {"AIC": window.placed(*found)} if found else {}

    def decide(self, window: Window) -> Onset | None:
        trace = window.vertical(self.band_hz)
        found = self.final_aic(window, trace)
        return self.onset(window, trace, window.lowest(*found)) if found else None
