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
from phasemill.waveforms.formats.rates import true_rate_hz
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
                traces = _plugin(name, "readFormat")(str(path))
                for trace in traces:
                    trace.stats._format = name  # as `obspy.read` notes it
                return from_traces(traces)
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
        whole = Piece(stats.starttime.ns, true_rate_hz(stats), np.ma.getdata(samples))
        stated_hz = None if whole.rate_hz == stats.sampling_rate else float(stats.sampling_rate)
        about = _sensor_facts(stats), str(stats.get("sac", {}).get("kinst", "")).strip(), stated_hz
        for run in np.ma.clump_unmasked(np.ma.asarray(samples)):
            piece = whole.part(int(run.start), int(run.stop))
            span = piece.start_ns, piece.end_ns, piece.rate_hz
            stretches.append(Stretch(channel, *span, [piece].copy, *about))
    return stretches


def _sensor_facts(stats: Any) -> dict[str, Any]:
    header = dict(stats.get("sac") or stats.get("knet") or {})
    if (gse := stats.get("gse2")) and gse.get("vang", -1) >= 0:  # -1 is unknown
        header = {"cmpinc": gse["vang"]} | ({"cmpaz": gse["hang"]} if gse["hang"] >= 0 else {})

    def numbers(**keys: str) -> dict[str, Any]:
        # Through text, so that single precision 38.26488 does not become 38.26488113.
        values = {name: float(str(header.get(key, "nan"))) for name, key in keys.items()}
        return {name: value for name, value in values.items() if math.isfinite(value)}

    facts = numbers(azimuth_deg="cmpaz", incidence_deg="cmpinc")
    place = numbers(latitude="stla", longitude="stlo", elevation_m="stel", burial_m="stdp")
    latitude, longitude = place.get("latitude", math.nan), place.get("longitude", math.nan)
    if abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude):
        facts |= place
    return facts | ({"reversed": True} if stats.calib < 0 else {})
