"""Accuracy of `phasemill pick` on the sets of single records: the tables of docs/model-card.md.

    python benchmarks/records.py REFERENCE [--models DIR] [--write docs/model-card.md]

REFERENCE holds data/records/ and the scorer, tools/score.py. DIR is the output of
training/ensemble/fit.py: with it, each set that the pickers were fitted to is also picked by models
fitted without that set.
"""

from __future__ import annotations

import argparse
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from accuracy_runs import Bench

FEWEST_PICKS = 100  # for a figure on the intervals


class RecordSet(NamedTuple):
    name: str
    title: str
    preset: str = "local"
    fitted: bool = True
    within_s: tuple[float, ...] = ()
    """How near to the reference a P, and an S if it is labelled, must be."""
    absent: str = ""
    """The phases that the records do not hold."""
    phasenet: str = ""
    """As published with the reference data, and not measured here."""
    others: str = ""


SETS = (
    RecordSet(
        "ncedc_phasenet",
        "Northern California",
        within_s=(0.1, 0.2),
        phasenet="0.94 / 0.90 (O)",
        others="0.81 / 0.68 (A)",
    ),
    RecordSet("ncedc_p_only", "Northern California, P only", within_s=(0.1,)),
    RecordSet(
        "sichuan_axi",
        "Sichuan",
        within_s=(0.5, 0.5),
        phasenet="0.81 / 0.72 (O)",
        others="0.63 / 0.38 (A)",
    ),
    RecordSet(
        "st_helens", "Mount St Helens", within_s=(0.1,), phasenet="0.93 (V)", others="0.88 (I)"
    ),
    RecordSet(
        "pelee",
        "Montagne Pelée",
        within_s=(0.5, 0.5),
        phasenet="0.56 / 0.49 (V)",
        others="0.39 / 0.24 (I)",
    ),
    RecordSet(
        "toba",
        "Toba",
        "regional",
        within_s=(0.2, 0.5),
        phasenet="0.72 / 0.43 (V)",
        others="0.63 / 0.32 (I)",
    ),
    RecordSet(
        "cadiz_regional", "Gulf of Cádiz", "regional", False, (0.5,), "", "0.83 (V)", "0.77 (I)"
    ),
    RecordSet(
        "nordic_arrays",
        "Nordic arrays",
        "regional",
        fitted=False,
        within_s=(0.5, 0.5),
        phasenet="0.30 / 0.13 (O)",
        others="0.26 / 0.00 (A)",
    ),
    RecordSet(
        "fiji_teleseismic",
        "Fiji teleseism",
        "teleseismic",
        False,
        (0.5,),
        "S",
        "0.05 (V)",
        "0.35 (I)",
    ),
    RecordSet("land_noise", "Land noise", absent="PS"),
    RecordSet("obs_noise", "Ocean-bottom noise", absent="PS"),
    RecordSet("landslides", "Landslides", fitted=False, absent="PS"),
)


@dataclass(frozen=True)
class Picked:
    """One set as one pair of models picked it."""

    bench: Bench
    records: RecordSet
    reference: Path
    result: Path

    def hits(self) -> str:
        scores = self.bench.score(self.reference, self.result)
        limits = zip("PS", self.records.within_s, strict=False)
        return " / ".join(f"{scores[phase][f'hit_{limit}']:.3f}" for phase, limit in limits)

    def count(self) -> int:
        return sum(1 for _ in (self.reference / "waveforms").iterdir())

    def false_picks(self) -> str:
        """The share of the records with a pick, of any class, of each phase that is absent."""
        phases = self.bench.table(self.result, "picks").phase
        return " / ".join(f"{(phases == p).sum() / self.count():.3f}" for p in self.records.absent)

    def pairs(self) -> pd.DataFrame:
        read, usable = self.bench.scorer["read"], self.bench.scorer["usable"]
        keys = ["record_id", "station", "phase"]
        given, found = (usable(read(f / "picks.csv"), keys) for f in (self.reference, self.result))
        return found.merge(given[[*keys, "time"]], on=keys, suffixes=("", "_given"))


def interval_figures(pairs: pd.DataFrame) -> list[str]:
    """The median offset; then, with that taken off, the cover and the width against the error."""
    offset_s = (pairs.time - pairs.time_given).median()
    given = pairs.time_given + offset_s
    width_s, error_s = (pairs.latest - pairs.earliest).median(), (pairs.time - given).abs().median()
    cover = given.between(pairs.earliest, pairs.latest).mean()
    return [f"{offset_s:+.2f}", f"{cover:.2f}", f"{width_s:.2f}", f"{width_s / error_s:.1f}"]


def measure(bench: Bench) -> dict[str, list[list[str]]]:
    """The rows of each table."""
    tables: dict[str, list[list[str]]] = {"hits": [], "false picks": [], "intervals": []}
    for records in SETS:
        folder = bench.shared / "data/records" / records.name
        shipped = Picked(bench, records, folder, bench.pick(folder, records.preset))
        unseen = None if records.fitted else shipped
        if records.fitted and (model := bench.without(records.name)):
            unseen = Picked(bench, records, folder, bench.pick(folder, records.preset, model))
        both = unseen, shipped if records.fitted else None
        title = records.title + (f" (`{records.preset}`)" if records.preset != "local" else "")
        head = [title, f"{shipped.count():,}"]
        if records.within_s:
            limits = " / ".join(map(str, records.within_s))
            hits = [picked.hits() if picked else "" for picked in both]
            tables["hits"].append(
                [*head, limits, hits[0], records.phasenet, records.others, hits[1]]
            )
        if records.absent:
            shares = [picked.false_picks() if picked else "" for picked in both]
            tables["false picks"].append([*head, " / ".join(records.absent), *shares])
        for phase, pairs in unseen.pairs().groupby("phase") if unseen and records.within_s else ():
            if len(pairs) >= FEWEST_PICKS:
                row = [records.title, str(phase), str(len(pairs)), *interval_figures(pairs)]
                tables["intervals"].append(row)
    return tables


HEADINGS = {
    "hits": "Set|Records|Within (s), P / S|Set left out|PhaseNet|Another peer|Set fitted to",
    "false picks": "Set|Records|Phase|Set left out|Set fitted to",
    "intervals": "Set|Phase|Picks|Offset (s)|Share covered|Width (s)|Width over error",
}


def markdown(headings: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--models", type=Path)
    parser.add_argument("--write", type=Path, help="a page whose marked tables are replaced")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        tables = measure(Bench(args.reference.resolve(), Path(scratch), args.models))
    for name, rows in tables.items():
        print(table := markdown(HEADINGS[name].split("|"), rows), end="\n\n")
        if args.write:
            marked = rf"(?s)(?<=<!-- {name} -->).*?(?=<!-- end -->)"
            page = re.sub(marked, f"\n{table}\n", args.write.read_text(encoding="utf-8"))
            args.write.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
