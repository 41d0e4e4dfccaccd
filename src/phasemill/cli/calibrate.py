"""`phasemill calibrate`."""

import json
import math
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phasemill.cli.options import ConfigFile, PairingKm, PairingSeconds, ReferenceEvents, Workdir
from phasemill.core.errors import InputError

if TYPE_CHECKING:
    from phasemill.calibration.calibrate import Calibrator, Outcome

DEFAULT_NAME = "calibration.json"
_SHOWN_LAYERS = 12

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
            help="Reference picks: a file or a folder. Settings and classes need them.",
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
    """Fit a model, delays, settings and classes to half the events; keep what helps the rest."""
    from threadpoolctl import threadpool_limits

    from phasemill.calibration.replay import Catalog
    from phasemill.calibration.verdict import verdict
    from phasemill.catalog.bulletins import read_reference
    from phasemill.quality.calibration import save_calibration

    if events and not reference:
        raise InputError("--events goes with reference picks; name those too")
    named = _named_file(config, workdir)
    out = _writable(out or named or config.with_name(DEFAULT_NAME))
    calibrator = _calibrator(config, workdir, is_calibrated=bool(named and named.exists()))
    adopted, given_picks = None, 0
    with threadpool_limits(1):
        if reference:
            sources = [reference, *filter(None, [events])]
            given = Catalog(*read_reference(sources, calibrator.study.stations.points()))
            if not (given_picks := len(given.picks)):
                raise InputError(f"{reference}: holds no P or S picks")
            adopted = calibrator.adopt(given, seconds, km, max_events)
        outcome = calibrator.calibrate(adopted, max_events)

    in_use = named is not None and named.resolve() == out.resolve()
    if outcome.kept:
        advice = "Run" if in_use else f"Put `calibration: {out.resolve()}` in {config} and run"
        written = f"Wrote {out}. {advice} the study again to use it."
    else:
        written = f"Wrote {out}, which changes nothing."
    if in_use and out.exists() and not outcome.kept:
        written = f"{out} is left as it is."
    else:
        save_calibration(outcome.calibration, out)

    if as_json:
        print(json.dumps(_content(outcome, out) | {"verdict": verdict(outcome)}, indent=2))
        return
    print("\n".join([*_trials(outcome), *_kept(outcome, given_picks), *_comparison(outcome)]))
    print(textwrap.fill(f"Verdict: {verdict(outcome)}", 100), written, sep="\n")


def _calibrator(path: Path, workdir: Path, is_calibrated: bool) -> "Calibrator":
    from phasemill.calibration.calibrate import Calibrator
    from phasemill.config.load import load_scenarios
    from phasemill.config.model import DEFAULT_SCENARIO, Config
    from phasemill.textio.yaml_text import read_yaml
    from phasemill.workflow.stored_events import open_events

    def configure(sections: dict[str, Any]) -> Config:
        unwritten = {} if is_calibrated else {"calibration": None}
        return load_scenarios([path], workdir, unwritten | sections)[DEFAULT_SCENARIO]

    study = open_events(configure({}), workdir, configure({"calibration": None}))
    return Calibrator(
        study, read_yaml(path), configure, lambda step: print(f"{step}...", file=sys.stderr)
    )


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
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: plain(item) for name, item in value.items()}
        return value if isinstance(value, str) else None if math.isnan(value) else round(value, 4)

    return {
        "file": str(out),
        "fitting_events": outcome.fitting_events,
        "test_events": outcome.test_events,
        "before": plain(outcome.before),
        "after": plain(outcome.after),
        "trials": [plain(vars(trial)) for trial in outcome.trials],
        "kept": outcome.kept,
    }


def _trials(outcome: "Outcome") -> Iterator[str]:
    from phasemill.calibration.verdict import trial_line

    yield f"Fitted to {len(outcome.fitting_events):,} events, and each part tested on others"
    yield from (f"  {trial.part:20}{trial_line(trial)}" for trial in outcome.trials)


def _kept(outcome: "Outcome", given_picks: int) -> Iterator[str]:
    calibration, parts = outcome.calibration, " ".join(outcome.kept)
    if "model" in parts and (model := calibration.model):
        layers = [f"{top:8.2f}{vp:7.2f}{vs:7.2f}" for top, vp, vs in model.lines()]
        yield "Model: tops of layers (km), Vp and Vs (km/s)"
        yield from layers[:_SHOWN_LAYERS]
        if len(layers) > _SHOWN_LAYERS:
            yield f"    and {len(layers) - _SHOWN_LAYERS} deeper layers"
    if "delays" in parts and (delays := calibration.delays):
        largest = sorted(delays.items(), key=lambda item: -abs(item[1]))[:3]
        listed = ", ".join(f"{n}.{code} {phase} {s:+.2f} s" for (n, code, phase), s in largest)
        yield f"Delays at {len({key[:2] for key in delays}):,} stations; the largest are {listed}"
    if "settings" in parts:
        yield from (f"Setting {key}: {old} -> {new}" for key, (old, new) in outcome.changes.items())
    if left_out := given_picks - outcome.reference_picks:
        yield (
            f"Left out: {left_out:,} of {given_picks:,} reference picks, which are of class 4, "
            "repeated, or of events or stations that are not in use."
        )


def _comparison(outcome: "Outcome") -> list[str]:
    def cell(figures: dict[str, float], name: str) -> str:
        value = figures.get(name, math.nan)
        text = f"{value:,}" if isinstance(value, int) else f"{value:z.3f}"
        return f"{'-' if math.isnan(value) else text:>10}"

    lines = [f"\nThe other {len(outcome.test_events):,} events, as they are and with what was kept"]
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
