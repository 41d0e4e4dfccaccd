"""Every waveform format that ObsPy reads, other than its pickles."""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from phasemill.core.errors import InputError
from phasemill.waveforms.channels import Channel
from phasemill.waveforms.pieces import Piece, Stretch

if TYPE_CHECKING:
    from obspy import Trace

# Even asking ObsPy whether a file is a pickle unpickles it, which can run any code.
_NEVER = "PICKLE"

# Some of ObsPy's C readers keep global state, and so does the warnings filter.
_ONE_READER = threading.Lock()


def read(path: Path) -> list[Stretch] | None:
    """None if no format claims the file.

    The readers are called directly: `obspy.read` would take the name for a pattern or a URL.
    """
    from obspy.core.util.base import ENTRY_POINTS

    with _ONE_READER, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in ENTRY_POINTS["waveform"]:
            if name == _NEVER or not _claims(name, path):
                continue
            try:
                return from_traces(_plugin(name, "readFormat")(str(path)))
            except Exception as error:  # the readers raise all kinds
                cause = " ".join(str(error).split())[:200] or type(error).__name__
                raise InputError(f"looks like {name} but cannot be read: {cause}") from error
    return None


def _plugin(name: str, function: str) -> Any:
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    package = ENTRY_POINTS["waveform"][name].dist.name
    return buffered_load_entry_point(package, f"obspy.plugin.waveform.{name}", function)


def _claims(name: str, path: Path) -> bool:
    try:
        return bool(_plugin(name, "isFormat")(str(path)))
    except Exception:  # a check that stumbles over a foreign file has said no
        return False


def from_traces(traces: Iterable[Trace]) -> list[Stretch]:
    """One stretch for each run of unmasked samples."""
    stretches = []
    for trace in traces:
        stats, samples = trace.stats, trace.data
        if samples.dtype.kind not in "iuf" or not len(samples) or not stats.sampling_rate > 0:
            continue
        channel = Channel.from_header(stats.network, stats.station, stats.location, stats.channel)
        whole = Piece(stats.starttime.ns, float(stats.sampling_rate), np.ma.getdata(samples))
        for run in np.ma.clump_unmasked(np.ma.asarray(samples)):
            piece = whole.part(int(run.start), int(run.stop))
            span = piece.start_ns, piece.end_ns, piece.rate_hz
            stretches.append(Stretch(channel, *span, [piece].copy, _coordinates(stats)))
    return stretches


def _coordinates(stats: Any) -> tuple[float, float, float] | None:
    header = stats.get("sac") or stats.get("knet") or {}
    # Through text, so that single precision 38.26488 does not become 38.26488113.
    latitude, longitude, elevation_m, depth_m = (
        float(str(header.get(key, missing)))
        for key, missing in (("stla", "nan"), ("stlo", "nan"), ("stel", 0), ("stdp", 0))
    )
    sound = abs(latitude) <= 90 and abs(longitude) <= 360 and math.isfinite(elevation_m - depth_m)
    if not sound or latitude == longitude == 0:
        return None
    return latitude, longitude, elevation_m - depth_m
