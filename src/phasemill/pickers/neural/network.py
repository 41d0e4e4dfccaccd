"""Loading a SeisBench model, and running it on many records at once."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from phasemill.core.errors import InputError
from phasemill.core.record import Floats

# A model adds a small constant as it normalizes, which would swamp samples in m/s.
_RANGE_COUNTS = 1e5
_SUFFIXES = (".pt", ".json")


class Curve(NamedTuple):
    """A model's probability of one phase, at times in seconds from a start."""

    times_s: Floats
    probability: Floats
    sample_s: float = 0.01
    """The model's sampling interval. Some give a probability only for every tenth sample."""


@dataclass(frozen=True)
class Network:
    model: Any
    """A `seisbench.models.WaveformModel`."""

    @property
    def window_s(self) -> float:
        """What the model reads at once."""
        return float(self.model.in_samples / self.model.sampling_rate)

    @property
    def edge_s(self) -> float:
        """The time at each end of the data for which the model gives nothing, or little of use."""
        return self.window_s * (0.6 if self.model.output_type == "point" else 0.2)

    def checksum(self) -> str:
        """Of the weights' values and the settings stored with them, wherever they came from."""
        settings = [self.model.get_model_args(), self.model.default_args]
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True, default=_plain).encode())
        for name, values in self.model.state_dict().items():
            digest.update(name.encode() + values.cpu().numpy().tobytes())
        return digest.hexdigest()[:16]

    def curves(self, windows: Sequence[tuple[Floats, float]], phase: str) -> list[Curve | None]:
        """A phase's probability in windows of Z, N and E, each with its sampling rate.

        SeisBench resamples, filters and normalizes as the model asks. Each window poses as a
        station, so that one call puts them all in one batch.
        """
        import obspy

        stream = obspy.Stream()
        for number, (data, rate_hz) in enumerate(windows):
            header = {"station": str(number), "sampling_rate": rate_hz}
            for samples, name in zip(data * (_RANGE_COUNTS / np.ptp(data)), "ZNE", strict=True):
                stream += obspy.Trace(samples, header | {"channel": f"HH{name}"})
        # SeisBench starts an event loop, which it cannot in a thread that has one, as Snakemake's
        # and a notebook's do.
        with ThreadPoolExecutor(1) as thread:
            annotations = thread.submit(self._annotate, stream).result()
        curves = {
            int(trace.stats.station): Curve(
                trace.times("timestamp"), trace.data.astype(float), 1 / self.model.sampling_rate
            )
            for trace in annotations
            if trace.stats.channel.endswith(f"_{phase}") and len(trace)
        }
        return [curves.get(number) for number in range(len(windows))]

    def _annotate(self, stream: Any) -> Any:
        import torch

        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # the workflow gives each core a task of its own
        try:
            return self.model.annotate(stream, copy=False)
        finally:
            torch.set_num_threads(threads)


def _plain(value: Any) -> str:
    """Without the memory address that a function's text would hold."""
    return getattr(value, "__qualname__", type(value).__qualname__)


def find_weights(weights: str, folders: Sequence[Path]) -> str:
    """The full path of weights on disk, less the suffix; or else a name on SeisBench's hub."""
    path = Path(weights).expanduser()
    stem = path.with_suffix("") if path.suffix in _SUFFIXES else path
    for folder in folders:
        if Path(f"{folder / stem}.pt").is_file():
            return str((folder / stem).resolve())
    if stem != Path(weights) or stem.name != weights:
        raise InputError(f"the weights {(folders[0] / stem).absolute()}.pt do not exist")
    return weights


def load_network(model_name: str, weights: str, phase: str) -> Network:
    """`weights` is what `find_weights` gave. SeisBench fetches a name once, into its own cache."""
    kind = _model_class(model_name)
    try:
        model = kind.load(weights) if Path(weights).is_absolute() else kind.from_pretrained(weights)
    except Exception as error:  # torch, json and the download each raise their own
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InputError(f"{model_name} cannot load the weights {weights} ({reason})") from error
    if callable(model.labels) or phase not in list(model.labels or ()):
        raise InputError(f"{model_name} with the weights {weights} gives no probability of {phase}")
    return Network(model.eval())


def _model_class(name: str) -> Any:
    try:
        import seisbench.models as models
    except ImportError as error:
        raise InputError(
            f"the picker seisbench needs an extra: pip install 'phasemill[seisbench]' ({error})"
        ) from error
    kinds = {
        found: kind
        for found, kind in vars(models).items()
        if isinstance(kind, type) and issubclass(kind, models.WaveformModel)
    }
    if name not in kinds:
        nearest = {known.lower(): known for known in kinds}
        close = get_close_matches(name.lower(), nearest, n=1)
        hint = f"did you mean {nearest[close[0]]}?" if close else "try PhaseNet or EQTransformer"
        raise InputError(f"SeisBench has no model {name!r}; {hint}")
    return kinds[name]
