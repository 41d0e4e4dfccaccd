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
    """The file's hash, problems, station coordinates, and each channel's extent on each day."""
    file = WaveformFile(path)
    extents: dict[tuple[Channel, int], list[Any]] = {}
    coordinates = {}
    for stretch in file.stretches:
        if stretch.coordinates:
            coordinates[stretch.channel[:2]] = stretch.coordinates
        last_sample_ns = max(stretch.end_ns - round(NS / stretch.rate_hz), stretch.start_ns)
        for day in range(stretch.start_ns // _DAY_NS, last_sample_ns // _DAY_NS + 1):
            start = max(stretch.start_ns, day * _DAY_NS) / NS
            end = min(stretch.end_ns, (day + 1) * _DAY_NS) / NS
            earlier = extents.get((stretch.channel, day), (start, end, 0, 0.0))
            extents[stretch.channel, day] = [
                min(start, earlier[0]),
                max(end, earlier[1]),
                earlier[2] + round((end - start) * stretch.rate_hz),
                max(stretch.rate_hz, earlier[3]),
            ]
    return {
        "hash": xxhash.xxh3_128_hexdigest(file.content),
        "extents": [[*channel, day, *extent] for (channel, day), extent in extents.items()],
        "coordinates": [[*site, *position] for site, position in coordinates.items()],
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
