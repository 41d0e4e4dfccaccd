"""Say what a file holds. Run as a program, it answers one line of JSON for each path sent."""

from __future__ import annotations

import json
import os
import signal
import sys
from pathlib import Path
from typing import Any

import xxhash

from phasemill.waveforms.channels import DAY_S, Channel
from phasemill.waveforms.formats.files import WaveformFile
from phasemill.waveforms.pieces import NS

_DAY_NS = DAY_S * NS
_PATIENCE_S = 900


def survey(path: Path) -> dict[str, Any]:
    """The file's hash, problems, sensor headers, and each channel's extent on each day."""
    file = WaveformFile(path)
    extents: dict[tuple[Channel, int, str], list[Any]] = {}
    headers = []
    for stretch in file.stretches:
        if stretch.header:
            headers.append(
                [*stretch.channel, stretch.instrument, stretch.start_ns / NS, stretch.header]
            )
        last_sample_ns = max(stretch.end_ns - round(NS / stretch.rate_hz), stretch.start_ns)
        for day in range(stretch.start_ns // _DAY_NS, last_sample_ns // _DAY_NS + 1):
            start = max(stretch.start_ns, day * _DAY_NS) / NS
            end = min(stretch.end_ns, (day + 1) * _DAY_NS) / NS
            key = stretch.channel, day, stretch.instrument
            earlier = extents.get(key, (start, end, 0, 0.0, "", None))
            extents[key] = [
                min(start, earlier[0]),
                max(end, earlier[1]),
                earlier[2] + round((end - start) * stretch.rate_hz),
                max(stretch.rate_hz, earlier[3]),
                stretch.instrument,
                stretch.stated_rate_hz or earlier[5],
            ]
    return {
        "hash": xxhash.xxh3_128_hexdigest(file.content),
        "extents": [[*channel, day, *extent] for (channel, day, _), extent in extents.items()],
        "headers": headers,
        "problems": list(file.faults.items()),
    }


def _serve() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # some readers print
    print("ready", file=answers, flush=True)
    for line in sys.stdin:
        signal.alarm(_PATIENCE_S)  # ends this process if a reader hangs
        print(json.dumps(survey(Path(json.loads(line)))), file=answers, flush=True)
        signal.alarm(0)


if __name__ == "__main__":
    _serve()
