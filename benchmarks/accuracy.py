"""Accuracy of the default settings on the reference recordings, and the controls against chance.

    python benchmarks/accuracy.py SHARED [--models DIR] [--only NAME...] [--write docs/accuracy.md]

SHARED holds data/ and tools/. DIR is the output of training/ensemble/fit.py: with it, each set that
the pickers were fitted to is also scored by models that have not seen the event, or the set.
"""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from accuracy_inputs import invented_events, moved_events, shifted_clocks
from accuracy_runs import Bench, Scores

Rows = Iterator[tuple[str, str]]


def _events(scores: Scores) -> str:
    events = scores["events"]
    return (
        f"recall {events['recall']:.3f} ({events['found']:.0f} found), "
        f"epicentre {events['epicentre_km']:.2f} km"
    )


def _picks(scores: Scores, p: str = "hit_0.1", s: str = "hit_0.2") -> str:
    return "; ".join(
        f"{phase} {hit} {scores[phase][hit]:.3f}, outliers {scores[phase]['outliers']:.3f}"
        for phase, hit in (("P", p), ("S", s))
        if phase in scores
    )


def _quality(scores: Scores) -> str:
    names = "best_share", "best_outliers", "covered", "width_s", "polarity", "polarity_given"
    return "; ".join(
        f"{phase} " + ", ".join(f"{n} {scores[phase][n]:.3f}" for n in names if n in scores[phase])
        for phase in "PS"
    )


def ridgecrest(bench: Bench) -> Rows:
    for how, scores in bench.network("ridgecrest_2019", fitted=True):
        yield f"Ridgecrest, detecting, {how}", f"{_events(scores)}; {_picks(scores)}"


def repicking(bench: Bench) -> Rows:
    catalog = bench.networks / "ridgecrest_2019/events.csv"
    for how, scores in bench.network("ridgecrest_2019", fitted=True, catalog=catalog):
        yield f"Ridgecrest, re-picking, {how}", _picks(scores)
        yield f"Ridgecrest, re-picking, {how}: quality", _quality(scores)
    moved = moved_events(catalog, bench.scratch / "moved.csv")
    for how, scores in bench.network("ridgecrest_2019", fitted=True, catalog=moved):
        yield f"Control: origins moved by 3 km and 0.3 s, {how}", _picks(scores)


def others(bench: Bench) -> Rows:
    """Networks that no model was fitted to."""
    for _, scores in bench.network("whataroa_2013"):
        yield "Whataroa, detecting", f"{_events(scores)}; {_picks(scores, 'hit_0.5', 'hit_0.5')}"
    for name, hits in ("whataroa_2013", ("hit_0.5",) * 2), ("corinth_2010", ("hit_0.2",) * 2):
        for _, scores in bench.network(name, catalog=bench.networks / name / "events.csv"):
            yield f"{name.split('_')[0].title()}, re-picking", _picks(scores, *hits)
    for _, scores in bench.network("gorkha_2015", limits=(6, 60), preset="regional"):
        yield "Gorkha, detecting (`regional`; within 6 s and 60 km)", _events(scores)


def controls(bench: Bench) -> Rows:
    source = bench.networks / "ridgecrest_2019"
    shifted = shifted_clocks(source, bench.scratch / "shifted")
    true, false = (len(bench.table(bench.run(folder), "events")) for folder in (source, shifted))
    yield "Control: clocks shifted by multiples of 97 s", f"{false} events against {true}"

    invented, possible = invented_events(source, bench.scratch / "invented.csv")
    picks = bench.table(bench.run(source, catalog=invented), "picks")
    accepted = int(((picks.rejected == "") & (picks.weight < 4)).sum())
    yield "Control: invented events in 12 quiet minutes", f"{accepted} of {possible} possible picks"


def generated(bench: Bench) -> Rows:
    folder, days = bench.scratch / "generated", 2
    maker = bench.shared / "tools/make_archive.py"
    subprocess.run([sys.executable, maker, folder, "--days", str(days)], check=True)
    events = bench.score(folder, bench.run(folder))["events"]
    false = events["found"] - round(events["recall"] * events["reference"])
    yield (
        "Control: generated archive",
        f"recall {events['recall']:.3f}; {false:.0f} false in {days} days",
    )
    shutil.rmtree(folder)


PARTS = {part.__name__: part for part in (ridgecrest, repicking, others, controls, generated)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--models", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--write", type=Path, help="a page whose marked table is replaced")
    args = parser.parse_args()
    lines = ["| Task | Measured |", "|---|---|"]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.shared.resolve(), Path(scratch), args.models)
        for name in args.only:
            for task, measured in PARTS[name](bench):
                lines.append(f"| {task} | {measured} |")
                print(lines[-1], flush=True)
    if args.write:
        page = args.write.read_text(encoding="utf-8")
        table = "\n".join(["", *lines, ""])
        page = re.sub(r"(?s)(?<=<!-- table -->).*(?=<!-- end -->)", lambda _: table, page)
        args.write.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
