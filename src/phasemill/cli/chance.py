"""`phasemill evaluate --chance`."""

import json
import math
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from phasemill.calibration.chance import Chance, Count, Sample, measure_chance
from phasemill.waveforms.channels import DAY_S
from phasemill.workflow.results import Results
from phasemill.workflow.results_tree import day_name
from phasemill.workflow.stored_days import open_sample
from phasemill.workflow.summary import count

TOLERABLE_SHARE = 0.05
_SHORT_STRETCH_S = 600.0  # recordings in shorter stretches are taken to be cut around events


def report_chance(workdir: Path, scenario: str, as_json: bool) -> None:
    results = Results(workdir, scenario)
    sample = open_sample(results)
    chance = measure_chance(
        sample, results.table("events"), lambda step: print(f"{step}...", file=sys.stderr)
    )
    words = verdict(chance, sample.usual_stretch_s())
    if as_json:
        print(json.dumps(_content(chance, sample) | {"verdict": words}, indent=2))
        return
    recorded_s = sample.recorded_s()
    print(
        f"Shifted {count(len(recorded_s), 'station')} against one another by about "
        f"{sample.step_s():.0f} s each, in {count(chance.runs, 'run')} over "
        f"{count(len(sample.days), 'day')} ({sum(recorded_s) / 3600:,.1f} station-hours).\n"
    )
    print("\n".join([*_table(chance), *textwrap.wrap(words, 100)]))


def _content(chance: Chance, sample: Sample) -> dict[str, Any]:
    def plain(value: float) -> float | None:
        return round(value, 4) if math.isfinite(value) else None

    def figures(counted: Count) -> dict[str, Any]:
        return {
            "events": counted.events,
            "chance_events": plain(counted.by_chance),
            "share": plain(counted.share),
            "share_range": list(map(plain, counted.share_range())),
        }

    return {
        "days": [day_name(int(day.span[0] // DAY_S)) for day in sample.days],
        "runs": chance.runs,
        **figures(chance.count()),
        "by_score": [
            {"min_score": band.min_score, "max_score": plain(band.max_score), **figures(band)}
            for band in chance.bands()
        ],
    }


def _percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.1%}" if 0 < share < 0.095 else f"{share:.0%}"


def _table(chance: Chance) -> Iterator[str]:
    if not (bands := chance.bands()):
        return
    yield f"{'Score':14}{'Events':>8}{'By chance':>11}{'Share':>8}{'From this score up':>20}"
    for band in bands:
        scores = f"to {band.max_score}" if math.isfinite(band.max_score) else "or more"
        yield (
            f"{f'{band.min_score} {scores}':14}{band.events:>8,}{band.by_chance:>11,.1f}"
            f"{_percent(band.share):>8}{_percent(chance.count(band.min_score).share):>20}"
        )
    yield ""


def verdict(chance: Chance, stretch_s: float) -> str:
    """`stretch_s` is how long the network usually records without a break."""
    return " ".join(_sentences(chance, stretch_s))


def _sentences(chance: Chance, stretch_s: float) -> Iterator[str]:
    whole = chance.count()
    if not whole.events:
        yield f"The catalogue has no event on these days; chance gives {whole.by_chance:,.1f}."
        return
    low, high = map(_percent, whole.share_range())
    events = f"the {count(whole.events, 'event')} of these days"
    if not whole.shifted_events:
        yield f"Chance gave no event, so it accounts for at most {high} of {events}."
        return
    yield (
        f"Chance would give about {whole.by_chance:,.1f} events, against {events}: "
        f"{_percent(whole.share)} of the catalogue (likely {low} to {high})."
    )
    if whole.share > TOLERABLE_SHARE:
        above = (chance.count(band.min_score) for band in chance.bands())
        if clean := next((part for part in above if part.share <= TOLERABLE_SHARE), None):
            yield (
                f"For a cleaner catalogue, keep the {count(clean.events, 'event')} with a score of "
                f"{clean.min_score} or more, of which chance gives {_percent(clean.share)}."
            )
        else:
            yield f"No limit on the score brings that down to {TOLERABLE_SHARE:.0%}."
    if stretch_s < _SHORT_STRETCH_S:
        yield (
            "The recordings are short stretches. If they were cut around earthquakes, most of what "
            "lines up by chance is real arrivals of different ones, and the true share is lower."
        )
