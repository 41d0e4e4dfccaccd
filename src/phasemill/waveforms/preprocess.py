"""Preprocess: band energies of the mended waveforms, and a table of what was mended."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from phasemill.core.parallel import Map, in_turn
from phasemill.core.tables import COVERAGE, PROBLEMS, Schema, Tables, conform
from phasemill.dsp.energy import fits
from phasemill.waveforms.channels import Channel, Problem, problem
from phasemill.waveforms.energies import Spans, create_energies, finish_energies, write_energies
from phasemill.waveforms.sensors import main_channel
from phasemill.waveforms.site_energy import SiteEnergy
from phasemill.waveforms.tracks import join_spans

if TYPE_CHECKING:
    from phasemill.core.record import Site
    from phasemill.waveforms.reader import Archive
    from phasemill.waveforms.settings import PreprocessSettings

HALO_S = 600

GLITCHES: Schema = {
    **dict.fromkeys(("network", "station", "location", "channel", "kind"), str),
    **dict.fromkeys(("start", "end"), float),
}

_TREATMENT = {
    "clipped": "clipped stretch(es), kept but marked",
    "flat": "run(s) of one value, treated as gaps",
    "not_finite": "run(s) of NaN or absurd values, treated as gaps",
    "spike": "spike(s), bridged",
    "step": "step(s), taken out",
}


class _Findings(NamedTuple):
    spans: Spans
    glitches: list[dict[str, Any]]
    problems: list[Problem]
    sensor: tuple[str, ...]


def preprocess(
    archive: Archive,
    settings: PreprocessSettings,
    span: tuple[float, float],
    folder: Path,
    spread: Map = in_turn,
) -> Tables:
    """Write the energies of a span and its halo to a store in `folder`."""
    sites = archive.sites()
    create_energies(folder, sites, *_with_halo(*span), settings)
    work = partial(_preprocess_site, archive, settings, *span, folder)
    findings = dict(zip(sites, spread(work, enumerate(sites)), strict=True))
    spans = {site: found.spans for site, found in findings.items()}
    finish_energies(folder, list(spans.values()), [found.sensor for found in findings.values()])
    coverage = [
        site._asdict() | {"start": start, "end": end}
        for site in sites
        for start, end in _within(spans[site], *span)
    ]
    return {
        "glitches": conform([row for f in findings.values() for row in f.glitches], GLITCHES),
        "coverage": conform(coverage, COVERAGE),
        "problems": conform([row for f in findings.values() for row in f.problems], PROBLEMS),
    }


def _with_halo(start: float, end: float) -> tuple[float, float]:
    return float(math.floor(start) - HALO_S), float(math.ceil(end) + HALO_S)


def _within(spans: Spans, start: float, end: float) -> Spans:
    return [(max(a, start), min(b, end)) for a, b in spans if a < end and b > start]


def _preprocess_site(
    archive: Archive,
    settings: PreprocessSettings,
    start: float,
    end: float,
    folder: Path,
    numbered: tuple[int, Site],
) -> _Findings:
    number, site = numbered
    energy = SiteEnergy(*_with_halo(start, end), settings)
    energy.measure(archive, site)
    write_energies(folder, number, energy.tiles)

    by_kind: dict[tuple[Channel, str], Spans] = defaultdict(list)
    for channel, glitch in energy.glitches:
        by_kind[channel, glitch.kind].append((glitch.start, glitch.end))
    glitches, problems = [], []
    for (channel, kind), found in sorted(by_kind.items()):
        # One clipped wave train is one row, and so is a run that the tiles have cut.
        spans = _within(join_spans(found, 1.0 if kind == "clipped" else 1e-3), start, end)
        glitches += [dict(zip(GLITCHES, (*channel, kind, *span), strict=True)) for span in spans]
        if not spans:
            continue
        detail = f"{len(spans)} {_TREATMENT[kind]}"
        if (channel.location, channel.code or "Z") not in energy.live:
            kind, detail = "dead_channel", "constant or NaN throughout; not used"
        problems.append(problem(channel, kind, detail, spans[0][0], spans[-1][1]))
    problems += _sensor_problems(archive, energy, start, end)
    sensor = main_channel(energy.sensors, energy.live, start, end)
    return _Findings(energy.spans(), glitches, problems, sensor)


def _sensor_problems(
    archive: Archive, energy: SiteEnergy, start: float, end: float
) -> list[Problem]:
    problems = []
    for sensor in energy.sensors:
        channel, rate_hz = sensor.tracks[0].channel, sensor.tracks[0].rate_hz
        if not any(fits(band, rate_hz) for band in energy.settings.bands_hz):
            detail = f"{rate_hz:g} Hz is too slow for any of preprocess.bands_hz"
            problems.append(problem(channel, "too_slow", detail, start, end))
        if sensor.rows[0] and sensor.direction(0, (start + end) / 2, archive.stations) is None:
            detail = "no dip is known, so this component is taken to be the vertical"
            problems.append(problem(channel, "unknown_orientation", detail, start, end))
    return problems
