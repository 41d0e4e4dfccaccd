"""Fit the `ensemble` pickers' models, and the held-out models by which they are scored.

    python training/ensemble/fit.py OUT SET... [--folds 3] [--without A+B]... [--phases P S]

Each SET is a folder with picks.csv and waveforms/; one whose picks.csv is empty is noise. FOLDER:N
takes N varied copies of each record. FOLDER:N:P,S is a set whose labels are rough, and run early by
those many seconds. OUT gets a folder of models for each fit: `all` (copy these to
src/phasemill/pickers/ensemble), `fold-K` without the events of that fold, and `without-A+B`
without the sets whose names start with A or B.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from augment import augmented
from examples import Example, fold_of, read_set
from generate import noise_records, scattered_events, simple_events
from network import fit
from trials import Trials, draw

from phasemill.pickers.ensemble.picker import Ensemble, EnsembleP, EnsembleS

COPIES = 10
PICKERS = {"P": EnsembleP(), "S": EnsembleS()}
# What makes them, how many, and how many copies of each.
GENERATED = (simple_events, 2000, 1), (scattered_events, 7000, 2), (noise_records, 5000, 1)


class Source(NamedTuple):
    examples: list[Example]
    copies: int
    rough: bool = False

    @classmethod
    def read(cls, argument: str) -> Source:
        folder, copies, early, *_ = *argument.split(":"), "", ""
        p_s, s_s = map(float, (early or "0,0").split(","))
        examples = [replace(e, p_s=e.p_s + p_s, s_s=e.s_s + s_s) for e in read_set(Path(folder))]
        return cls(examples, int(copies or COPIES), rough=bool(early))


def windows(
    source: Source, picker: Ensemble, rng: np.random.Generator
) -> Iterator[tuple[Example, Trials]]:
    """Added noise and events are of the same set, so that a set can be left out."""
    examples, phase = source.examples, picker.phase
    is_noise = all(np.isnan([e.p_s, e.s_s]).all() for e in examples)
    for example in examples:
        if not is_noise and np.isnan(example.p_s if phase == "P" else example.s_s):
            continue
        for _ in range(source.copies):
            donors = [examples[i] for i in rng.integers(len(examples), size=rng.integers(1, 4))]
            if trials := draw(augmented(example, phase, donors, rng), picker, source.rough, rng):
                yield example, trials


def stacked(sources: list[Source], picker: Ensemble) -> tuple[list[Example], Trials]:
    """All windows, and the example that each was made from."""
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        drawn = [window for source in sources for window in windows(source, picker, rng)]
    parts = zip(*(trials for _, trials in drawn), strict=True)
    return [example for example, _ in drawn], Trials(*map(np.array, parts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--folds", type=int, default=0)
    parser.add_argument("--without", action="append", default=[])
    parser.add_argument("--phases", nargs="+", choices=PICKERS, default=list(PICKERS))
    parser.add_argument("--epochs", type=int, default=8)
    args = parser.parse_args()
    sources = [Source.read(argument) for argument in args.sets]
    for make, count, copies in GENERATED:
        sources.append(Source(list(make(count, np.random.default_rng(0))), copies))
    for phase in args.phases:
        examples, trials = stacked(sources, PICKERS[phase])
        fits = {"all": [True] * len(examples)}
        for group in args.without:
            names = tuple(group.split("+"))
            fits[f"without-{group}"] = [not e.source.startswith(names) for e in examples]
        for fold in range(args.folds):
            fits[f"fold-{fold}"] = [fold_of(e.event_id, args.folds) != fold for e in examples]
        for name, used in fits.items():
            (args.out / name).mkdir(parents=True, exist_ok=True)
            model = fit(trials, np.flatnonzero(used), args.epochs)
            model.save(args.out / name / f"{phase.lower()}_model.json")
            print(f"{phase} {name}: fitted to {sum(used)} windows", flush=True)


if __name__ == "__main__":
    main()
