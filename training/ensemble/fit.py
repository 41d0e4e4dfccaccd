"""Fit the `ensemble` pickers' models, and the held-out models by which they are scored.

    python training/ensemble/fit.py OUT SET... [--rough SET]... [--folds 3] [--without A+B]...
        [--single]

Each SET is a folder with picks.csv and waveforms/; one whose picks.csv is empty is noise. FOLDER:N
takes N varied copies of each record. OUT gets a folder of models for each fit: `all` (copy these to
src/phasemill/pickers/ensemble), `fold-K` without the events of that fold, and `without-A+B`
without the sets whose names start with A or B. `--single` fits the P model for single records,
in place of the P and S models that a study uses.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from augment import augmented
from examples import Example, fold_of, generated, generated_noise, read_set
from network import fit
from trials import Trials, draw

from phasemill.pickers.ensemble.picker import Ensemble, EnsembleP, EnsembleS

COPIES = 10


class Recipe(NamedTuple):
    picker: Ensemble
    generated_events: int = 2000
    generated_noise: int = 0
    harder: bool = False
    """Whether copies also get fainter onsets, other sites and earlier events."""
    weight_decay: float = 0.22


STUDY = {"p": Recipe(EnsembleP()), "s": Recipe(EnsembleS())}
SINGLE = {"single_p": Recipe(EnsembleP(), 3000, 3000, harder=True, weight_decay=0.35)}


class Source(NamedTuple):
    examples: list[Example]
    copies: int
    rough: bool = False

    @classmethod
    def read(cls, argument: str, rough: bool = False) -> Source:
        folder, _, copies = argument.partition(":")
        return cls(list(read_set(Path(folder))), int(copies or COPIES), rough)


def windows(
    source: Source, recipe: Recipe, rng: np.random.Generator
) -> Iterator[tuple[Example, Trials]]:
    """Added noise is of the same set, so that a set can be left out."""
    examples, phase = source.examples, recipe.picker.phase
    is_noise = all(np.isnan([e.p_s, e.s_s]).all() for e in examples)
    for example in examples:
        if not is_noise and np.isnan(example.p_s if phase == "P" else example.s_s):
            continue
        for _ in range(source.copies):
            donor = examples[rng.integers(len(examples))]
            varied = augmented(example, phase, donor, rng, recipe.harder)
            if trials := draw(varied, recipe.picker, source.rough, rng):
                yield example, trials


def stacked(sources: list[Source], recipe: Recipe) -> tuple[list[Example], Trials]:
    """All windows, and the example that each was made from."""
    made = (generated, recipe.generated_events), (generated_noise, recipe.generated_noise)
    sources = sources + [Source(list(make(n, np.random.default_rng(0))), 1) for make, n in made]
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        drawn = [window for source in sources for window in windows(source, recipe, rng)]
    parts = zip(*(trials for _, trials in drawn), strict=True)
    return [example for example, _ in drawn], Trials(*map(np.array, parts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--rough", action="append", default=[])
    parser.add_argument("--folds", type=int, default=0)
    parser.add_argument("--without", action="append", default=[])
    parser.add_argument("--epochs", type=int, default=8)
    parser.add_argument("--single", action="store_true")
    args = parser.parse_args()
    sources = [Source.read(argument) for argument in args.sets]
    sources += [Source.read(argument, rough=True) for argument in args.rough]
    for kind, recipe in (SINGLE if args.single else STUDY).items():
        examples, trials = stacked(sources, recipe)
        fits = {"all": [True] * len(examples)}
        for fold in range(args.folds):
            fits[f"fold-{fold}"] = [fold_of(e.event_id, args.folds) != fold for e in examples]
        for group in args.without:
            names = tuple(group.split("+"))
            fits[f"without-{group}"] = [not e.source.startswith(names) for e in examples]
        for name, used in fits.items():
            (args.out / name).mkdir(parents=True, exist_ok=True)
            model = fit(trials, np.flatnonzero(used), args.epochs, recipe.weight_decay)
            model.save(args.out / name / f"{kind}_model.json")
            print(f"{kind} {name}: fitted to {sum(used)} windows", flush=True)


if __name__ == "__main__":
    main()
