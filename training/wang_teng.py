"""Fit the four subnets of the `wang_teng` picker, and write them as JSON.

Usage: python training/wang_teng.py RECORDS

RECORDS is a folder of reference sets, each with waveforms/ and picks.csv. The printed hit rates
are cross-validated by event, with the reference P given. Each set's S labels are first moved by
their median distance to an AIC onset, so that no bulletin's habit of picking early is learned.
"""

from __future__ import annotations

import argparse
import json
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from phasemill.core.record import Record
from phasemill.dsp.aic import variance_aic
from phasemill.pickers import wang_teng
from phasemill.pickers.base import Search
from phasemill.pickers.wang_teng import FEATURES, Subnet, WangTeng
from phasemill.waveforms.records import read_records

SETS = ("ncedc_phasenet", "sichuan_axi")
# One station's thousand records would otherwise outvote a hundred stations'.
MOST_RECORDS_PER_SET = 250
FOLDS = 5
HIDDEN_UNITS = 8
POSITIVE_OFFSETS_S = np.array([-0.04, -0.02, 0.0, 0.02, 0.04])
NEGATIVES = 15
NEAREST_NEGATIVE_S = 0.2


class Labelled(NamedTuple):
    """A reference record, with its picks in seconds from its start."""

    record_id: str
    event_id: str
    record: Record
    picks_s: dict[str, float]


class Examples(NamedTuple):
    """One record's inputs for each subnet, and which of them are an S."""

    fold: int
    inputs: dict[str, np.ndarray]
    is_s: np.ndarray


def read_set(folder: Path, most: int | None = None) -> Iterator[Labelled]:
    """A set's records, or at most so many, evenly spread."""
    picks = pd.read_csv(folder / "picks.csv", dtype=str, keep_default_na=False)
    times = pd.to_datetime(picks.time, utc=True, format="ISO8601") - pd.Timestamp(0, tz="UTC")
    by_record = dict(list(picks.assign(time=times.dt.total_seconds()).groupby("record_id")))
    paths = sorted(path for path in (folder / "waveforms").iterdir() if path.stem in by_record)
    count = min(most or len(paths), len(paths))
    for path in (paths[i * len(paths) // count] for i in range(count)):
        (record,) = read_records(path).values()
        rows = by_record[path.stem]
        picks_s = dict(zip(rows.phase, rows.time - record.start, strict=True))
        yield Labelled(path.stem, rows.event_id.iloc[0], record, picks_s)


def fold_of(event_id: str) -> int:
    return zlib.crc32(event_id.encode()) % FOLDS


def make_examples(labelled: list[Labelled], rng: np.random.Generator) -> Iterator[Examples]:
    """Samples at the S of one set's records, and others near it and in the coda."""
    picker = WangTeng()
    usable, delays = [], []
    for item in labelled:
        window = picker.window(item.record, Search(p_s=item.picks_s["P"]))
        if window and "S" in item.picks_s:
            data, s = window.filtered(picker.band_hz), window.index(item.picks_s["S"])
            near = window.around(s, 0.5, 0.5)
            aic = sum(
                variance_aic(row[near]) for row in window.filtered((1.0, 20.0))[window.horizontals]
            )
            delays.append((near.start + np.argmin(aic) - s) / window.rate_hz)
            usable.append((item, window, data))

    for item, window, data in usable:
        s_s = item.picks_s["S"] + np.median(delays)
        others_s = np.concatenate(
            [
                s_s + rng.uniform(-1.0, 1.0, NEGATIVES // 2),
                rng.uniform(item.picks_s["P"] + picker.min_lag_s, s_s + 5.0, NEGATIVES),
            ]
        )
        others_s = others_s[np.abs(others_s - s_s) > NEAREST_NEGATIVE_S]
        samples = np.array([window.index(t) for t in (*(s_s + POSITIVE_OFFSETS_S), *others_s)])
        inputs = {
            name: picker.inputs(window, feature, samples)
            for name, feature in picker.features(window, data).items()
        }
        yield Examples(
            fold_of(item.event_id), inputs, np.arange(len(samples)) < len(POSITIVE_OFFSETS_S)
        )


def fit_subnet(examples: list[Examples], feature: str) -> Subnet:
    inputs = np.concatenate([e.inputs[feature] for e in examples if feature in e.inputs])
    is_s = np.concatenate([e.is_s for e in examples if feature in e.inputs])
    mean, scale = inputs.mean(), inputs.std()
    network = MLPClassifier(
        (HIDDEN_UNITS,), activation="tanh", solver="lbfgs", alpha=3.0, max_iter=80, random_state=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is deliberate
        network.fit((inputs - mean) / scale, is_s)
    hidden = network.coefs_[0] / scale
    # Answers are for even odds, so that a subnet without an opinion says 0.5.
    log_odds = np.log(is_s.mean() / (1 - is_s.mean()))
    return Subnet(
        hidden,
        network.intercepts_[0] - mean * hidden.sum(axis=0),
        network.coefs_[1][:, 0],
        network.intercepts_[1] - log_odds,
    )


def fit(examples: list[Examples]) -> dict[str, Subnet]:
    return {feature: fit_subnet(examples, feature) for feature in FEATURES}


def with_subnets(subnets: dict[str, Subnet]) -> type[WangTeng]:
    class Refitted(WangTeng):
        def subnets(self) -> dict[str, Subnet]:
            return subnets

    return Refitted


def read_training(records: Path) -> tuple[dict[str, list[Labelled]], list[Examples]]:
    sets = {name: list(read_set(records / name, MOST_RECORDS_PER_SET)) for name in SETS}
    rng = np.random.default_rng(0)
    return sets, [example for items in sets.values() for example in make_examples(items, rng)]


def fit_folds(examples: list[Examples]) -> list[type[WangTeng]]:
    """For each fold, a picker that has seen none of its events."""
    return [with_subnets(fit([e for e in examples if e.fold != fold])) for fold in range(FOLDS)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("records", type=Path)
    parser.add_argument("--out", type=Path, default=Path(wang_teng.__file__).with_suffix(".json"))
    args = parser.parse_args()
    sets, examples = read_training(args.records)

    pickers = [kind() for kind in fit_folds(examples)]
    for name, items in sets.items():
        errors_s = []
        for _, event_id, record, picks_s in (item for item in items if "S" in item.picks_s):
            onset = pickers[fold_of(event_id)].pick(record, Search(p_s=picks_s["P"]))
            errors_s.append(abs(onset.time_s - picks_s["S"]) if onset else np.inf)
        hits = (f"{np.mean(np.array(errors_s) <= s):.2f} within {s} s" for s in (0.2, 0.5))
        print(f"{name}, cross-validated by event: {', '.join(hits)}")

    subnets = {
        name: {field: np.round(values, 5).tolist() for field, values in subnet._asdict().items()}
        for name, subnet in fit(examples).items()
    }
    args.out.write_text(json.dumps({"version": 1, "fitted_to": SETS, "subnets": subnets}) + "\n")


if __name__ == "__main__":
    main()
