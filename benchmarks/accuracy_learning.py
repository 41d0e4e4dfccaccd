"""Networks met for the first time: `init` and then `run`, and re-picking under wrong models."""

from __future__ import annotations

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_inputs import moved_stations
from accuracy_runs import Bench, Rows, Scores

DRAWS = 5
# Within how many seconds and km an event counts as found. Gorkha's list is a rough one.
USUAL_LIMITS, LIMITS = (2, 15), {"gorkha_2015": (6, 60)}


def learn(bench: Bench, name: str, *options: object, table: Path | None = None) -> Path:
    """The catalogue. The waveforms are linked into a folder of their own, away from any model."""
    network, study = bench.networks / name, bench.folder()
    shutil.copytree(network / "waveforms", study / "waveforms", copy_function=os.symlink)
    stations, config = ("--stations", table or network / "stations.csv"), study / "config.yaml"
    bench.command(None, "init", study / "waveforms", *stations, *options, "--out", config)
    bench.command(None, "run", config, "--workdir", study, "--cores", 2)
    return study / "results/catalog"


def _scored(bench: Bench, name: str, result: Path) -> tuple[Scores, pd.DataFrame, pd.DataFrame]:
    """The scores, the events, and those of them that pair with the reference's."""
    read, reference = bench.scorer["read"], bench.networks / name
    limits, events = LIMITS.get(name, USUAL_LIMITS), read(result / "events.csv")
    pairs = bench.scorer["pair_events"](read(reference / "events.csv"), events, *limits)
    return bench.score(reference, result, *limits), events, pairs


def _within_two_errors(pairs: pd.DataFrame) -> float:
    return (pairs.km <= 2 * pairs.horizontal_error_km).mean()


def _error_over_miss(pairs: pd.DataFrame) -> float:
    return pairs.horizontal_error_km.median() / pairs.km.median()


def _figures(bench: Bench, name: str, result: Path, hits_s: tuple[float, float]) -> list[str]:
    scores, events, pairs = _scored(bench, name, result)
    found = scores["events"]
    return [
        f"{found['recall']:.1%} of {found['reference']:.0f}; {len(events)} in all",
        f"{found['epicentre_km']:.2g} km",
        f"{found['depth_km']:.2g} km",
        *(
            f"{scores[phase][f'hit_{hit_s}']:.1%} in {hit_s} s" if phase in scores else ""
            for phase, hit_s in zip("PS", hits_s, strict=True)
        ),
        f"{events.rms_s.median():.2g} s",
        f"{_within_two_errors(pairs):.0%}",
        f"{_error_over_miss(pairs):.2f}",
        f"{events['flags'].notna().mean():.0%}",
    ]


def learnt(bench: Bench) -> Rows:
    yield [
        *("Network", "Reference found", "Epicentre", "Depth", "P", "S", "RMS"),
        *("Within two errors", "Error over miss", "Flagged"),
    ]
    nodes = bench.scratch / "nodes.csv"
    nodes.write_text(
        f"# gradient\n{(bench.networks / 'bardarbunga_2014/velocity.csv').read_text()}"
    )
    given = "--catalog", bench.networks / "toc2me_2016/events.csv"
    for label, name, options, hits_s in (
        ("ToC2ME", "toc2me_2016", (), (0.1, 0.1)),
        ("ToC2ME, re-picking", "toc2me_2016", given, (0.1, 0.1)),
        ("Bárðarbunga", "bardarbunga_2014", (), (0.1, 0.2)),
        ("Bárðarbunga, own model", "bardarbunga_2014", ("--velocity-model", nodes), (0.1, 0.2)),
        ("Whataroa", "whataroa_2013", (), (0.5, 0.5)),
        ("Gorkha", "gorkha_2015", (), (0.5, 0.5)),
        ("Ridgecrest", "ridgecrest_2019", (), (0.1, 0.2)),
    ):
        yield [label, *_figures(bench, name, learn(bench, name, *options), hits_s)]


def _median_and_range(values: list[float], style: str = ".1%") -> str:
    return f"{np.median(values):{style}} ({min(values):{style}} to {max(values):{style}})"


def scatter(bench: Bench) -> Rows:
    """How much of a figure is luck."""
    yield ["Network", "Reference found", "Within two errors", "Error over miss"]
    for label, name in (
        ("Bárðarbunga", "bardarbunga_2014"),
        ("Whataroa", "whataroa_2013"),
        ("Gorkha", "gorkha_2015"),
        ("Ridgecrest", "ridgecrest_2019"),
    ):
        found, within, ratios = [], [], []
        for seed in range(DRAWS):
            table = moved_stations(bench.networks / name, seed, bench.folder() / "stations.csv")
            scores, _, pairs = _scored(bench, name, learn(bench, name, table=table))
            found.append(scores["events"]["recall"])
            within.append(_within_two_errors(pairs))
            ratios.append(_error_over_miss(pairs))
        yield [label, *map(_median_and_range, (found, within)), _median_and_range(ratios, ".2f")]


def deep(bench: Bench) -> Rows:
    yield ["The bulletin's depth", "Found", "Epicentre off by", "Flags"]
    true = pd.read_csv(bench.networks / "antilles_2010/events.csv").iloc[0]
    for event in pd.read_csv(learn(bench, "antilles_2010") / "events.csv").itertuples():
        east = (event.longitude - true.longitude) * np.cos(np.radians(true.latitude))
        miss_km = bench.scorer["KM_PER_DEGREE"] * np.hypot(event.latitude - true.latitude, east)
        yield [
            f"{true.depth_km:.0f} km",
            f"{event.depth_km:.0f} ± {event.depth_error_km:.0f} km",
            f"{miss_km:.0f} km, for a stated {event.horizontal_error_km:.0f} km",
            "" if pd.isna(event.flags) else f"`{event.flags}`",
        ]


def wrong_models(bench: Bench) -> Rows:
    yield ["Model", "P within 0.1 s", "S within 0.2 s", "The summary says that it misfits"]
    network = bench.networks / "ridgecrest_2019"
    model = pd.read_csv(network / "velocity.csv")
    for label, vp, vs in (
        ("As published", model.vp, model.vs),
        ("Speeds 15% low", 0.85 * model.vp, 0.85 * model.vs),
        ("Speeds 15% high", 1.15 * model.vp, 1.15 * model.vs),
        ("Vp/Vs 1.55", model.vp, model.vp / 1.55),
        ("Vp/Vs 2.05", model.vp, model.vp / 2.05),
    ):
        model.assign(vp=vp, vs=vs).to_csv(path := bench.folder() / "model.csv", index=False)
        result = bench.run(network, catalog=network / "events.csv", velocity_model=path)
        scores = bench.score(network, result)
        record = json.loads(
            (bench.scratch / "studies" / network.name / "results/run.json").read_text()
        )
        warned = "model_misfit" in record["summary"]["problems"]
        hits = f"{scores['P']['hit_0.1']:.1%}", f"{scores['S']['hit_0.2']:.1%}"
        yield [label, *hits, "yes" if warned else "no"]
