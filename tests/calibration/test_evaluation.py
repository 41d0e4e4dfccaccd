import importlib.util
import math

import numpy as np
import pytest
from catalog_samples import NOON, day, event, pick, written

from phasemill.calibration.evaluation import evaluate
from phasemill.calibration.pairing import match_events
from phasemill.catalog.bulletins import read_reference
from phasemill.catalog.results import read_result
from phasemill.catalog.settings import ExportSettings
from phasemill.core.tables import EVENTS, PICKS, conform


def picks_of(*rows):
    """Rows of event, station and seconds after noon."""
    return conform([pick(name, code, "P", NOON + s) for name, code, s in rows], PICKS)


def errors(pairs):
    return [None if math.isnan(error) else round(error, 2) for error in pairs.error_s]


def test_figures_and_the_class_matrix():
    cases = [  # reference class, error, automatic class, rejection
        (0, 0.02, 0, ""),
        (0, -0.1, 1, ""),
        (0, 0.15, 2, ""),
        (1, 0.3, 0, "jackknife"),
        (3, 0.8, 0, ""),
        (4, 0.4, 3, ""),
    ]
    reference = [
        pick("a", f"X.{i}", "P", NOON, weight=c[0], polarity="U") for i, c in enumerate(cases)
    ]
    reference.append(pick("a", "X.missed", "P", NOON, weight=0))
    found = [
        pick(
            "a", f"X.{i}", "P", NOON + error, weight=weight, rejected=why, polarity="UD"[i : i + 1]
        )
        for i, (_, error, weight, why) in enumerate(cases)
    ]
    figures = evaluate(conform(reference, PICKS), conform(found, PICKS)).figures["P"]
    matrix = figures.pop("classes")
    expected = {
        **{"reference": 6, "paired": 4, "hit_0.1": 2 / 6, "hit_0.2": 3 / 6, "hit_0.5": 3 / 6},
        **{"outliers": 1 / 4, "bias_s": 0.085, "scatter_s": 1.4826 * 0.125, "best_share": 3 / 4},
        **{"best_outliers": 1 / 3, "covered": 1 / 4, "width_s": 0.08, "polarity": 1 / 2},
        **{"polarity_given": 2 / 4, "kept_best": 2 / 5, "upgraded": 1 / 2},
    }
    assert figures == pytest.approx(expected, abs=1e-5)
    counts = {name: [cell["count"] for cell in row.values()] for name, row in matrix.items()}
    assert counts == {
        "0": [1, 1, 1, 0, 0, 1],
        "1": [0, 0, 0, 0, 1, 0],
        "3": [1, 0, 0, 0, 0, 0],
        "4": [0, 0, 0, 1, 0, 0],
    }
    assert matrix["3"]["0"]["rms_s"] == pytest.approx(0.8)


def test_events_pair_one_to_one_by_time_and_place():
    reference = [
        event("1", NOON, 0, 179.99),
        event("2", NOON + 1, 0, 179.99),
        event("3", NOON + 99),
    ]
    found = [event("x", NOON + 0.9, 0, -179.99), event("y", NOON + 99, 37), event("1", NOON + 9999)]
    tables = conform(reference, EVENTS), conform(found, EVENTS)
    assert match_events(picks_of(), picks_of(), *tables) == {"2": "x"}


def test_events_without_hypocentres_pair_by_their_picks():
    reference = picks_of(("a", ".A", 1), ("a", ".B", 2), ("a", ".C", 3), ("b", ".A", 60))
    found = picks_of(("x", "N.A", 1.1), ("x", "N.B", 2.2), ("x", "N.C", 9), ("y", "N.C", 3))
    assert errors(evaluate(reference, found).pairs) == [0.1, 0.2, 6, None]


def test_picks_without_events_pair_with_the_nearest(tmp_path):
    rows = [f"A,P,2019-07-04T12:00:{second}" for second in ("01", "02", "30")]
    (tmp_path / "picks.csv").write_text("\n".join(["station,phase,time", *rows]))
    events, reference = read_reference(tmp_path)
    found = picks_of(("x", "N.A", 1.9), ("y", "N.A", 30.5))
    assert (len(events), errors(evaluate(reference, found).pairs)) == (0, [None, -0.1, 0.5])


def test_the_network_counts_only_where_it_tells_stations_apart():
    reference = picks_of(("a", "N.A", 1), ("a", "M.A", 2), ("a", ".AGE", 3), ("a", "XX.C", 4))
    found = picks_of(("a", "M.A", 2.1), ("a", "CL.AGE  00", 3.2), ("a", "N.C", 4.3))
    pairs = evaluate(reference, found.assign(feature=[7, 8, 9])).pairs
    assert errors(pairs) == [None, 0.1, 0.2, 0.3]
    assert list(pairs.feature[1:]) == [7, 8, 9]


def test_an_empty_result_misses_everything():
    events = conform([event("a", NOON)], EVENTS)
    figures = evaluate(picks_of(("a", "N.A", 1)), picks_of(), events, events[:0]).figures
    assert (figures["events"]["recall"], figures["P"]["hit_0.5"]) == (0, 0)


def test_the_figures_equal_those_of_the_reference_scorer(shared, tmp_path):
    spec = importlib.util.spec_from_file_location("score", shared / "tools/score.py")
    spec.loader.exec_module(scorer := importlib.util.module_from_spec(spec))
    folder = shared / "data/networks/ridgecrest_2019"
    their_events, their_picks = read_reference(folder)
    rng = np.random.default_rng(0)
    events, picks = their_events[5:].copy(), their_picks.sample(frac=0.9, random_state=0)
    picks = picks[picks.event_id.isin(events.event_id)]
    for table in (events, picks):
        table["event_id"] = "new" + table.event_id
        table["time"] += rng.laplace(0, 0.15, len(table))
    events["latitude"] += rng.normal(0, 0.02, len(events))
    picks = picks.assign(earliest=picks.time - 0.1, latest=picks.time + 0.1)
    picks["weight"] = rng.integers(0, 5, len(picks))
    written(tmp_path, [day(events, picks)], ExportSettings(quakeml=False))
    ours = [read_result(tmp_path, name) for name in ("picks", "events")]
    figures = evaluate(their_picks, ours[0], their_events, ours[1]).figures
    for part, expected in scorer.score(folder, tmp_path).items():
        found = {name: figures[part][name] for name in expected}
        assert found == pytest.approx(expected, abs=1e-3, nan_ok=True)
