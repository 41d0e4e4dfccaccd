"""`phasemill methods`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

import typer

from phasemill.core.errors import InputError

_PREFILTERS = {
    "none": "The picker's own filters only.",
    "butterworth": "Causal Butterworth band-pass.",
    "zero_phase": "Butterworth band-pass run both ways, which smears onsets early.",
    "wiener": "Wiener filter from the spectra of the noise and the signal.",
    "tong": "Corners that follow the noise's dominant frequency (Tong, 1995).",
    "wavelet": "Wavelet denoising by soft thresholds.",
}


def methods() -> None:
    """List the pickers, triggers, network detectors and prefilters."""
    from phasemill.detect.registry import DETECTORS, detector_class
    from phasemill.detect.triggers.registry import TRIGGERS, trigger_class
    from phasemill.dsp.prefilters import NAMES
    from phasemill.pickers.registry import picker_class, picker_names

    sections = {
        "P pickers (pick_p.picker, --picker)": _summaries(
            picker_names("P"), partial(picker_class, "P")
        ),
        "S pickers (pick_s.picker, --s-picker)": _summaries(
            picker_names("S"), partial(picker_class, "S")
        ),
        "Triggers (trigger.method)": _summaries(TRIGGERS, trigger_class),
        "Network detectors (detect.method)": _summaries(DETECTORS, detector_class),
        "Prefilters (pick_p.prefilter, pick_s.prefilter)": {n: _PREFILTERS[n] for n in NAMES},
    }
    for title, summaries in sections.items():
        typer.secho(title, bold=True)
        for name, summary in summaries.items():
            typer.echo(f"  {name:17} {summary}")
        typer.echo()


def _summaries(names: Iterable[str], load: Callable[[str], type]) -> dict[str, str]:
    """The first line of each docstring. A broken plug-in is shown with its error."""
    summaries = {}
    for name in names:
        try:
            summaries[name] = (load(name).__doc__ or "").strip().partition("\n")[0]
        except InputError as error:
            summaries[name] = str(error)
    return summaries
