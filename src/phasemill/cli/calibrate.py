"""`phasemill calibrate`."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phasemill.cli.options import ConfigFile, PairingKm, PairingSeconds, ReferenceEvents, Workdir
from phasemill.core.errors import InputError

if TYPE_CHECKING:
    from phasemill.calibration.calibrate import Outcome

DEFAULT_NAME = "calibration.json"

_EVENT_LABELS = {
    "accepted": "accepted",
    "rms_s": "RMS residual, median (s)",
    "epicentre_km": "epicentre difference, median (km)",
    "depth_km": "depth difference, median (km)",
}
_PICK_LABELS = {
    "usable": "usable",
    "rejected": "rejected by a test",
    "class_4": "left unused in class 4",
    "residual_s": "size of the residual, median (s)",
    "reference": "in the reference",
    **{f"hit_{s}": f"share of the reference within {s} s" for s in (0.1, 0.2, 0.5)},
    "outliers": "share of the pairs over 0.5 s off",
    "bias_s": "error, median (s; late is positive)",
    **{
        f"{name}_{weight}": label
        for weight in range(4)
        for name, label in (
            ("class", f"pairs in class {weight}"),
            ("within", "  share of them within its bound"),
        )
    },
}


def calibrate(
    config: ConfigFile,
    reference: Annotated[
        Path | None,
        typer.Argument(
            help="Reference picks: a file or a folder. Without them only delays are fitted.",
            exists=True,
            show_default=False,
        ),
    ] = None,
    workdir: Workdir = Path(),
    out: Annotated[
        Path | None,
        typer.Option(
            help="The file to write.",
            dir_okay=False,
            show_default=f"the config's `calibration`, or {DEFAULT_NAME} beside the config",
        ),
    ] = None,
    events: ReferenceEvents = None,
    seconds: PairingSeconds = 2.0,
    km: PairingKm = 15.0,
    max_events: Annotated[
        int, typer.Option(min=6, help="Use at most so many events, spread over the study.")
    ] = 1000,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Fit station delays, picker settings and classes to half the events; test on the others."""
    from phasemill.calibration.calibrate import Calibrator
    from phasemill.calibration.replay import Catalog
    from phasemill.catalog.bulletins import read_reference
    from phasemill.quality.calibration import save_calibration
    from phasemill.workflow.stored_events import open_uncalibrated

    if events and not reference:
        raise InputError("--events goes with reference picks; name those too")
    named = _named_file(config, workdir)
    out = _writable(out or named or config.with_name(DEFAULT_NAME))
    study = open_uncalibrated(config, workdir)
    calibrator = Calibrator(
        study, config, workdir, lambda step: print(f"{step}...", file=sys.stderr)
    )
    adopted, given_picks = None, 0
    if reference:
        sources = [reference, *filter(None, [events])]
        given = Catalog(*read_reference(sources, calibrator.study.stations.points()))
        if not (given_picks := len(given.picks)):
            raise InputError(f"{reference}: holds no P or S picks")
        adopted = calibrator.adopt(given, seconds, km, max_events)
    outcome = calibrator.calibrate(adopted, max_events)
    save_calibration(outcome.calibration, out)

    if as_json:
        print(json.dumps(_content(outcome, out), indent=2))
        return
    print("\n".join([*_fitted(outcome, given_picks), "", *_comparison(outcome)]))
    in_use = named is not None and named.resolve() == out.resolve()
    advice = "Run" if in_use else f"Put `calibration: {out.resolve()}` in {config} and run"
    print(f"Wrote {out}. {advice} the study again to use it.")


def _named_file(config: Path, workdir: Path) -> Path | None:
    """The file that a run would read or, if it is not there yet, look for first."""
    from phasemill.textio.yaml_text import read_yaml

    name = read_yaml(config).get("calibration")
    if name is None:
        return None
    if isinstance(name, bool | dict | list) or not str(name).strip():
        raise InputError(f"{config}: calibration cannot be {name!r}: it must be one path")
    places = [folder / Path(str(name)).expanduser() for folder in (config.parent, workdir, Path())]
    return next(filter(Path.exists, places), places[0])


def _writable(path: Path) -> Path:
    """Checked before the work, and so that a slip of the hand cannot overwrite an input."""
    from phasemill.quality.calibration import load_calibration

    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if path.exists():
        try:
            load_calibration(path)
        except InputError as error:
            raise InputError(f"{error}; it is left as it is, so name another with --out") from None
    return path


def _content(outcome: "Outcome", out: Path) -> dict[str, Any]:
    def plain(figures: dict[str, dict[str, float]]) -> dict[str, Any]:
        return {
            part: {name: None if math.isnan(x) else round(x, 4) for name, x in values.items()}
            for part, values in figures.items()
        }

    return {
        "file": str(out),
        "fitting_events": outcome.fitting_events,
        "test_events": outcome.test_events,
        "before": plain(outcome.before),
        "after": plain(outcome.after),
    }


def _fitted(outcome: "Outcome", given_picks: int) -> list[str]:
    from phasemill.calibration.class_fit import FEWEST_PAIRS

    delays, classes = outcome.calibration.delays, outcome.calibration.classes
    largest = sorted(delays.items(), key=lambda item: -abs(item[1]))[:3]
    listed = ", ".join(f"{n}.{station} {phase} {s:+.2f} s" for (n, station, phase), s in largest)
    lines = [
        f"Fitted to {len(outcome.fitting_events):,} events",
        f"  delays    {len({key[:2] for key in delays}):,} stations; the largest are {listed}"
        if delays
        else "  delays    none: too few located events have picks at the same stations",
    ]
    if not given_picks:
        return lines
    changes = [f"{key} {old} -> {new}" for key, (old, new) in outcome.changes.items()]
    lines += [f"  settings  {change}" for change in changes or ["no change clearly helped"]]
    lines += [
        f"  classes   {phase} "
        + ("fitted" if phase in classes else f"as before: under {FEWEST_PAIRS} picks pair up")
        for phase in "PS"
    ]
    if left_out := given_picks - outcome.reference_picks:
        lines.append(
            f"Left out: {left_out:,} of {given_picks:,} reference picks, which are of class 4, "
            "repeated, or of events or stations that are not in use."
        )
    return lines


def _comparison(outcome: "Outcome") -> list[str]:
    def cell(figures: dict[str, float], name: str) -> str:
        value = figures.get(name, math.nan)
        text = f"{value:,}" if isinstance(value, int) else f"{value:z.3f}"
        return f"{'-' if math.isnan(value) else text:>10}"

    lines = [f"Tested on the other {len(outcome.test_events):,} events"]
    for title, parts, labels in (
        ("Events", ["events"], _EVENT_LABELS),
        ("Picks", "PS", _PICK_LABELS),
    ):
        columns = [side[part] for part in parts for side in (outcome.before, outcome.after)]
        heads = [f"{p if p != 'events' else ''} {w}" for p in parts for w in ("before", "after")]
        lines.append(f"{title:40}" + "".join(f"{head:>10}" for head in heads))
        lines += [
            f"  {label:38}" + "".join(cell(column, name) for column in columns)
            for name, label in labels.items()
            if any(name in column for column in columns)
        ]
        lines.append("")
    return lines
