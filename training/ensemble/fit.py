"""Fit the `ensemble` pickers' models, and the held-out models by which they are scored.

    python training/ensemble/fit.py OUT SET... [--rough SET]... [--folds 3] [--without NAME]...

Each SET is a folder with picks.csv and waveforms/; one whose picks.csv is empty is noise. OUT gets
a folder of models for each fit: `all` (copy these to src/phasemill/pickers/ensemble), `fold-K`
without the events of that fold, and `without-NAME` without the sets whose names start so.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from augment import augmented
from examples import Example, fold_of, generated, read_set
from network import fit
from trials import Trials, draw

from phasemill.pickers.ensemble.picker import Ensemble, EnsembleP, EnsembleS

WINDOWS_PER_SET = 9000
MOST_COPIES = 40


def windows(
    sets: list[list[Example]], picker: Ensemble, rough: set[str], rng: np.random.Generator
) -> Iterator[tuple[Example, Trials]]:
    """About as many from each set. Added noise is of the same set, so a set can be left out."""
    for examples in sets:
        onsets_s = np.array([e.p_s if picker.phase == "P" else e.s_s for e in examples])
        is_noise = all(np.isnan([e.p_s, e.s_s]).all() for e in examples)
        wanted = np.flatnonzero(is_noise | ~np.isnan(onsets_s))
        copies = min(WINDOWS_PER_SET // max(len(wanted), 1), MOST_COPIES)
        for i in np.repeat(wanted, 1 if examples[0].source == "generated" else copies):
            donor = examples[rng.integers(len(examples))]
            example = augmented(examples[i], onsets_s[i], donor, rng)
            if trials := draw(example, picker, example.source in rough, rng):
                yield examples[i], trials


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("sets", type=Path, nargs="+")
    parser.add_argument("--rough", type=Path, action="append", default=[])
    parser.add_argument("--folds", type=int, default=0)
    parser.add_argument("--without", action="append", default=[])
    parser.add_argument("--epochs", type=int, default=5)
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    sets = [list(read_set(folder)) for folder in args.sets + args.rough]
    sets.append(list(generated(2000, rng)))
    for picker in EnsembleP(), EnsembleS():
        with np.errstate(all="ignore"):
            drawn = list(windows(sets, picker, {folder.name for folder in args.rough}, rng))
        examples = [example for example, _ in drawn]
        trials = Trials(*map(np.stack, zip(*(window for _, window in drawn), strict=True)))
        del drawn
        fits = {"all": [True] * len(examples)}
        for fold in range(args.folds):
            fits[f"fold-{fold}"] = [fold_of(e.event_id, args.folds) != fold for e in examples]
        for name in args.without:
            fits[f"without-{name}"] = [not e.source.startswith(name) for e in examples]
        for name, used in fits.items():
            (args.out / name).mkdir(parents=True, exist_ok=True)
            model = fit(trials, np.flatnonzero(used), args.epochs)
            model.save(args.out / name / f"{picker.phase.lower()}_model.json")
            print(f"{picker.phase} {name}: fitted to {sum(used)} windows", flush=True)


if __name__ == "__main__":
    main()
