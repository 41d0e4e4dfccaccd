"""Every picker's accuracy and time on the reference records, and a verdict on each paper's claim.

Usage: python benchmarks/pickers.py RECORDS [--write docs/pickers.md] [--only NAME...] [--most N]

RECORDS is the folder of reference sets. Picks of class 4 count as missed. Times are CPU times
per record of the first set, without reading; compare them within one run.
"""

from __future__ import annotations

import argparse
import platform
import re
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from obspy.signal.trigger import ar_pick
from threadpoolctl import threadpool_limits

from phasemill.pickers.base import Onset, Picker
from phasemill.pickers.registry import BUILT_IN, make_picker
from phasemill.pickers.single import pick_p, pick_s
from phasemill.quality.classes import weight_of
from phasemill.quality.settings import QualitySettings

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "training"))
from wang_teng import Labelled, fit_folds, fold_of, read_set, read_training

PRESETS = {
    "ncedc_phasenet": "local",
    "ncedc_p_only": "local",
    "sichuan_axi": "local",
    "nordic_arrays": "regional",
}
# `seisbench` needs weights; chains.py measures it.
PICKERS = {phase: [name for name in BUILT_IN[phase] if name != "seisbench"] for phase in "PS"}
MAIN_SET = "ncedc_phasenet"
# The sets whose labels have no bias, and so can judge scatter.
CLAIM_SETS = ("ncedc_phasenet", "ncedc_p_only")
SHARP_S = {"P": 0.1, "S": 0.2}
FORMS = {"default": {}, "published": {"published": True}}
OBSPY = "ObsPy `ar_pick`"
MARKS = re.compile(r"(<!-- measured -->\n).*(<!-- end of measured -->)", re.DOTALL)


class Case(NamedTuple):
    """A reference record, with the P that every S picker starts from."""

    set_name: str
    item: Labelled
    p: Onset | None


Pick = Callable[[Case], Onset | None]


def read_cases(records: Path, most: int | None) -> Iterator[Case]:
    for name, preset in PRESETS.items():
        p_picker = make_picker("P", "aic", preset)
        for item in read_set(records / name, most):
            yield Case(name, item, pick_p(item.record, p_picker))


def with_picker(phase: str, picker_for: Callable[[Case], Picker]) -> Pick:
    def pick(case: Case) -> Onset | None:
        if phase == "P":
            return pick_p(case.item.record, picker_for(case))
        return pick_s(case.item.record, picker_for(case), case.p.time_s) if case.p else None

    return pick


def named(phase: str, name: str, **options: Any) -> Pick:
    pickers = {s: make_picker(phase, name, preset, **options) for s, preset in PRESETS.items()}
    return with_picker(phase, lambda case: pickers[case.set_name])


def cross_validated(folds: list[type[Picker]], **options: Any) -> Pick:
    """`wang_teng` with subnets that have not seen the record's event."""
    pickers = {s: [f.for_preset(p, **options) for f in folds] for s, p in PRESETS.items()}
    return with_picker("S", lambda case: pickers[case.set_name][fold_of(case.item.event_id)])


def obspy_pick(phase: str, case: Case) -> Onset | None:
    """With the settings of ObsPy's tutorial. The first component stands in for missing ones."""
    record = case.item.record
    data = record.data[[row if row in record.rows else record.rows[0] for row in range(3)]]
    data = np.nan_to_num(data - np.nanmean(data, axis=1, keepdims=True)).astype(np.float32)
    high_hz = min(20.0, 0.45 * record.rate_hz)
    times_s = ar_pick(*data, record.rate_hz, 1.0, high_hz, 1.0, 0.1, 4.0, 1.0, 2, 8, 0.1, 0.2)
    time_s = times_s["PS".index(phase)]
    return Onset(time_s, np.nan, np.nan) if time_s > 0 else None


def measure(phase: str, pick: Pick, cases: list[Case]) -> pd.DataFrame:
    """One row for each reference pick. The error is NaN where it was missed."""
    quality = {name: QualitySettings.for_preset(preset) for name, preset in PRESETS.items()}
    pick(cases[0])  # compile
    rows = []
    for case in (case for case in cases if phase in case.item.picks_s):
        started = time.process_time()
        onset, true_s = pick(case), case.item.picks_s[phase]
        row = {
            "set": case.set_name,
            "components": len(case.item.record.rows),
            "rate_hz": case.item.record.rate_hz,
            "ms": 1e3 * (time.process_time() - started),
        }
        if onset:
            bounds = onset.earliest_s, onset.latest_s
            if weight_of(phase, *bounds, onset.probability, quality[case.set_name]) < 4:
                row["error_s"] = round(onset.time_s - true_s, 4)
                row["covered"] = float(bounds[0] <= true_s <= bounds[1])
                row["width_s"] = bounds[1] - bounds[0]
        rows.append(row)
    columns = ["set", "components", "rate_hz", "ms", "error_s", "covered", "width_s"]
    return pd.DataFrame(rows, columns=columns)


def hits(results: pd.DataFrame, limit_s: float) -> float:
    return float((results.error_s.abs() <= limit_s).mean())


def cell(value: float, digits: int = 2) -> str:
    return "" if np.isnan(value) else f"{value:.{digits}f}"


def table_row(phase: str, label: str, forms: dict[str, pd.DataFrame], fitted: bool) -> list[str]:
    by_set = {name: forms["default"].query("set == @name") for name in PRESETS}
    main = by_set[MAIN_SET]
    published = forms.get("published", main[:0]).query("set == @MAIN_SET")
    width_s = main.width_s.dropna()
    figures = [
        hits(main, SHARP_S[phase]),
        hits(main, 0.5),
        hits(published, 0.5),
        main.covered.mean() if len(width_s) else np.nan,
        width_s.median(),
        hits(by_set["ncedc_p_only"], SHARP_S[phase]),
        hits(by_set["sichuan_axi"], 0.5),
        hits(by_set["nordic_arrays"], 0.5),
    ]
    return [phase, label, *("" if fitted else cell(f) for f in figures), cell(main.ms.mean(), 1)]


def claims(results: dict[str, pd.DataFrame]) -> Iterator[tuple[str, str, bool]]:
    """Each claim that the pickers of one form allow to be tested: what was found, and a verdict."""
    results = {name: table[table.set.isin(CLAIM_SETS)] for name, table in results.items()}
    scatter_s = {name: table.error_s.std() for name, table in results.items()}
    if (table := results.get("wavelet_aic")) is not None:
        near, sharp = hits(table, 0.5), hits(table[table.error_s.abs() <= 0.5], 0.1)
        yield "Wavelet-AIC: over 90% within 0.5 s", f"{near:.1%}", near > 0.9
        yield "Wavelet-AIC: 93% of those within 0.1 s", f"{sharp:.1%}", sharp >= 0.93
    if "wavelet_vote" in results:
        three, one = (
            hits(results[name].query("components == 3"), 0.5)
            for name in ("wavelet_vote", "vertical")
        )
        yield "Voting: 62% within 0.5 s", f"{three:.1%}", three >= 0.62
        yield "Voting: three components beat one", f"{three:.1%} against {one:.1%}", three > one
    if (table := results.get("bhattacharyya")) is not None:
        errors = table.error_s * table.rate_hz
        found = (
            f"{errors.std():.0f}; {errors[table.error_s.abs() <= 0.5].std():.1f} without outliers"
        )
        yield "Bhattacharyya: scatter of 1.76 samples", found, errors.std() <= 1.76
    for name, title, rival, rival_title in (
        ("bhattacharyya", "Bhattacharyya", "ratio_test", "the ratio test's"),
        ("les", "LES", "stalta", "STA/LTA's"),
        ("les", "LES", "aic", "AIC's"),
    ):
        if name in results and rival in results:
            found = f"{scatter_s[name]:.3f} s against {scatter_s[rival]:.3f} s"
            yield f"{title}: scatter below {rival_title}", found, scatter_s[name] < scatter_s[rival]


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor() or platform.machine()


def report(records: Path, only: list[str] | None, most: int | None) -> str:
    cases = list(read_cases(records, most))
    main_cases = [case for case in cases if case.set_name == MAIN_SET]
    claim_cases = [case for case in cases if case.set_name in CLAIM_SETS]
    rows: list[list[str]] = []
    p_results: dict[str, dict[str, pd.DataFrame]] = {form: {} for form in FORMS}
    for phase in "PS":
        for name in (name for name in PICKERS[phase] if not only or name in only):
            make = partial(named, phase, name)
            if name == "wang_teng":
                make = partial(cross_validated, fit_folds(read_training(records)[1]))
            fitted = name == "ensemble"
            forms = {"default": measure(phase, make(), main_cases if fitted else cases)}
            if not fitted:
                forms["published"] = measure(phase, make(published=True), claim_cases)
            rows.append(table_row(phase, f"`{name}`", forms, fitted))
            print(*rows[-1], file=sys.stderr)
            for form in forms if phase == "P" else ():
                p_results[form][name] = forms[form]
                if name == "wavelet_vote":
                    alone = make(vertical_only=True, **FORMS[form])
                    p_results[form]["vertical"] = measure(phase, alone, claim_cases)
        if not only or "ar_pick" in only:
            forms = {"default": measure(phase, partial(obspy_pick, phase), cases)}
            rows.append(table_row(phase, OBSPY, forms, fitted=False))

    verdicts: dict[str, list[str]] = {}
    for form in ("published", "default"):
        for claim, found, holds in claims(p_results[form]):
            verdicts.setdefault(claim, []).append(f"**{'holds' if holds else 'fails'}**: {found}")
    header = [
        *("Phase", "Picker", "NCEDC, sharp", "NCEDC, 0.5 s", "The same, as published"),
        *("Covered", "Width (s)", "NCEDC P only, sharp", "Sichuan, 0.5 s", "Nordic, 0.5 s", "ms"),
    ]
    counts = pd.Series([case.set_name for case in cases]).value_counts(sort=False)
    return (
        f"Records: {', '.join(f'{n} of {name}' for name, n in counts.items())}.\n"
        f"Processor: {processor()}, one thread.\n\n{markdown(header, rows)}\n"
        + markdown(["Claim", "As published", "Default"], [[c, *v] for c, v in verdicts.items()])
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("records", type=Path)
    parser.add_argument("--write", type=Path, help="the page whose measured part to replace")
    parser.add_argument(
        "--only", nargs="+", choices=sorted({*PICKERS["P"], *PICKERS["S"], "ar_pick"})
    )
    parser.add_argument("--most", type=int, help="use at most this many records of each set")
    args = parser.parse_args()
    if args.write and not MARKS.search(page := args.write.read_text()):
        parser.error(f"{args.write} has no part marked <!-- measured -->")
    with threadpool_limits(1):
        text = report(args.records, args.only, args.most)
    print(text)
    if args.write:
        args.write.write_text(MARKS.sub(lambda marks: marks[1] + text + marks[2], page))


if __name__ == "__main__":
    main()
