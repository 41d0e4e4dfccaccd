"""Accuracy of the whole pipeline on the reference networks, and the controls against chance.

    python benchmarks/accuracy.py REFERENCE [--models DIR] [--only NAME...] [--write PAGE]

REFERENCE holds data/ and tools/. DIR is the output of training/ensemble/fit.py: with it, Ridgecrest
is also scored by pickers that were fitted without it.
"""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import accuracy_learning
from accuracy_inputs import invented_events, moved_events, shifted_clocks
from accuracy_runs import Bench, Rows, Scores

RIDGECREST = "ridgecrest_2019"
FIVE = {"include": [f"*.{code}.*.*" for code in ("CCC", "SLA", "SRT", "LRL", "MPM")]}


def _both(scores: Scores, p: str, s: str | None = None, style: str = ".1%") -> str:
    return f"{scores['P'][p]:{style}} / {scores['S'][s or p]:{style}}"


def detecting(bench: Bench) -> Rows:
    yield ["Stations", "Pickers", "Bulletin found", "Events", "By chance", "Epicentre", "P / S"]
    source = bench.networks / RIDGECREST
    shifted = shifted_clocks(source, bench.scratch / "shifted")
    left_out = [("set left out", model)] if (model := bench.without(RIDGECREST)) else []
    for stations, keys in ("22", {}), ("5", {"ingest": FIVE}):
        for how, model in (*left_out, ("as shipped", None)):
            scores = bench.score(source, bench.run(source, model, **keys))
            events = scores["events"]
            yield [
                stations,
                how,
                f"{events['recall']:.1%}",
                f"{events['found']:.0f}",
                f"{len(bench.table(bench.run(shifted, model, **keys), 'events'))}",
                f"{events['epicentre_km']:.1f} km",
                "" if keys else _both(scores, "hit_0.1", "hit_0.2"),
            ]


def repicking(bench: Bench) -> Rows:
    yield ["Network", "Within", "P / S", "Over 0.5 s off", "In the interval", "Its width, s"]
    for name, p_s, s_s in (
        (RIDGECREST, 0.1, 0.2),
        ("whataroa_2013", 0.5, 0.5),
        ("corinth_2010", 0.2, 0.2),
    ):
        fitted, catalog = name == RIDGECREST, bench.networks / name / "events.csv"
        for how, scores in bench.network(name, fitted, catalog=catalog):
            yield [
                name.split("_")[0].title() + (f", {how}" if fitted else ""),
                f"{p_s} / {s_s} s",
                _both(scores, f"hit_{p_s}", f"hit_{s_s}"),
                _both(scores, "outliers"),
                _both(scores, "covered", style=".0%"),
                _both(scores, "width_s", style=".2f"),
            ]


def controls(bench: Bench) -> Rows:
    yield ["Control", "Result"]
    source = bench.networks / RIDGECREST
    moved = moved_events(source / "events.csv", bench.scratch / "moved.csv")
    hits = _both(bench.score(source, bench.run(source, catalog=moved)), "hit_0.1", "hit_0.2")
    yield ["Ridgecrest re-picked from origins moved by 3 km and 0.3 s", f"P / S {hits}"]

    invented, possible = invented_events(source, bench.scratch / "invented.csv")
    picks = bench.table(bench.run(source, catalog=invented), "picks")
    accepted = int(((picks.rejected == "") & (picks.weight < 4)).sum())
    yield ["Invented events in 12 quiet minutes", f"{accepted} of {possible:,} possible picks"]

    folder, maker = bench.scratch / "generated", bench.shared / "tools/make_archive.py"
    for stations in 22, 6:
        options = ["--days", "2" if stations < 22 else "1", "--stations", str(stations)]
        subprocess.run([sys.executable, maker, folder, *options], check=True)
        events = bench.score(folder, bench.run(folder))["events"]
        false = events["found"] - round(events["recall"] * events["reference"])
        yield [
            f"{events['reference']:.0f} generated events in noise, at {stations} stations",
            f"{events['recall']:.0%} found, and {false:.0f} false events",
        ]
        shutil.rmtree(folder)


PARTS: dict[str, Callable[[Bench], Rows]] = {
    "detecting": detecting,
    "repicking": repicking,
    "learnt": accuracy_learning.learnt,
    "scatter": accuracy_learning.scatter,
    "deep": accuracy_learning.deep,
    "wrong": accuracy_learning.wrong_models,
    "controls": controls,
}
"""Each gives a table, headings first. In the page it follows a comment with its name."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--models", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--write", type=Path, help="a page whose marked tables are replaced")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.reference.resolve(), Path(scratch), args.models)
        for name in args.only:
            lines = []
            for row in PARTS[name](bench):
                lines.append(f"| {' | '.join(row)} |")
                print(lines[-1], flush=True)
            lines.insert(1, "|---" * len(row) + "|")
            if args.write:
                page = args.write.read_text(encoding="utf-8")
                marked = f"(?s)(?<=<!-- {name} -->).*?(?=<!-- end -->)"
                table = "\n".join(["", *lines, ""])
                args.write.write_text(re.sub(marked, table, page), encoding="utf-8")


if __name__ == "__main__":
    main()
