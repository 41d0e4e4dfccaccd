import csv
import math

import pandas as pd
import pytest
from catalog_samples import NOON, busy_day, day, event, pick, sample_days, written

from phasemill.catalog import batches
from phasemill.catalog.bulletins import read_events, read_picks
from phasemill.catalog.results import TABLES, read_result, result_pieces
from phasemill.catalog.settings import ExportSettings
from phasemill.core.errors import InputError
from phasemill.stations.epochs import Epoch
from phasemill.stations.metadata import Stations

HOSTILE = ["=1+1", "@SUM(A1)", "-2+3", "'=x", "../x", "<b>&", 'a,"b";c', "line\nbreak", "NA", "001"]


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_the_tables_hold_everything_in_order(tmp_path):
    counts = written(tmp_path, sample_days(), ExportSettings())
    assert list(read_result(tmp_path, "events").event_id) == ["plain", "unlocated", "new year/é"]
    assert list(read_result(tmp_path, "rejected_events").rejected) == ["too_few_picks"]
    assert list(read_result(tmp_path, "rejected_picks").event_id) == ["failed"]
    picks = read_result(tmp_path, "picks")
    assert picks.time.is_monotonic_increasing
    assert list(picks.rejected[picks.rejected != ""]) == ["wadati"]
    expected = {"events": 3, "located": 2, "with_magnitude": 1, "rejected_events": 1, "picks": 9}
    assert counts.items() >= (expected | {"p_picks": 5, "rejected_picks": 1, "stations": 5}).items()
    assert (
        (tmp_path / "picks.csv")
        .read_text()
        .splitlines()[1]
        .startswith(
            "plain,CI,CLC,00,HHZ,P,2019-07-04T12:00:05.251000Z,2019-07-04T12:00:05.221000Z,"
        )
    )


def test_a_study_without_events_has_empty_tables(tmp_path):
    assert written(tmp_path, [])["events"] == 0
    for name, schema in TABLES.items():
        table = read_result(tmp_path, name)
        assert (len(table), list(table)) == (0, list(schema))
    with pytest.raises(InputError, match="choose from events"):
        read_result(tmp_path, "pick")


def test_neither_row_order_nor_batch_size_changes_a_byte(tmp_path, monkeypatch):
    days = [busy_day(number, count, stations=3) for number, count in enumerate([2, 40, 1, 3])]
    written(tmp_path / "a", days)
    shuffled = [{name: t.sample(frac=1, random_state=1) for name, t in d.items()} for d in days]
    written(tmp_path / "b", shuffled)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    monkeypatch.setattr(batches, "BATCH_ROWS", 50)
    written(tmp_path / "c", days)
    whole, split = contents(tmp_path / "a"), contents(tmp_path / "c")
    assert {name.suffix for name in whole if whole[name] != split[name]} <= {".parquet"}


def test_days_are_taken_only_as_they_are_needed(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ROWS", 100)
    days = (busy_day(number, 20) for number in range(5))
    first = next(batches.batches(days))
    assert len(first.picks) <= 200
    assert len(list(days)) == 4


def test_codes_stay_text_in_spreadsheets_and_xml(tmp_path):
    events = [event(code, NOON + 60 * i) for i, code in enumerate(HOSTILE)]
    picks = [pick(e["event_id"], "XX." + e["event_id"], "P", e["time"] + 1) for e in events]
    written(tmp_path / "catalog", [day(events, picks)])
    assert [path.name for path in tmp_path.iterdir()] == ["catalog"]
    folder = tmp_path / "catalog"
    for path in folder.rglob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert not cells & set(HOSTILE[:3])
    assert list(read_result(folder, "picks").station) == HOSTILE
    assert list(read_picks(folder / "picks.csv").station) == HOSTILE
    for name in ("events.csv", "catalog.xml", "nordic/catalog.out"):
        assert list(read_events(folder / name).event_id) == HOSTILE


def test_a_station_that_moved_has_a_row_and_a_label_for_each_place(tmp_path):
    moved = NOON + 3600
    stations = Stations(
        [Epoch("XX", "A", 35, -117, 0, end=moved), Epoch("XX", "A", 36, -117, 0, moved)]
    )
    events = [event("a", NOON), event("b", moved + 60)]
    picks = [pick("a", "XX.A", "P", NOON + 2), pick("b", "XX.A", "S", moved + 62)]
    spans = [
        ("A", NOON, moved),
        ("A", moved, moved + 600),
        ("B", NOON, NOON + 5),
        ("B", NOON + 9, NOON + 10),
    ]
    coverage = pd.DataFrame(spans, columns=["station", "start", "end"]).assign(network="XX")
    written(tmp_path, [day(events, picks)], stations=stations, coverage=coverage)
    table = read_result(tmp_path, "stations")[["latitude", "covered_s", "n_p", "n_s"]]
    expected = [35, 3600, 1, 0, 36, 600, 0, 1, math.nan, 6, 0, 0]
    assert list(table.to_numpy().ravel()) == pytest.approx(expected, nan_ok=True)
    assert list(read_result(tmp_path, "coverage").end - NOON) == [4200, 5, 10]
    lines = (tmp_path / "hypodd/station.dat").read_text().splitlines()
    assert [line.split()[:2] for line in lines] == [["A", "35.000000"], ["A1", "36.000000"]]


def test_a_problem_of_many_days_is_listed_once(tmp_path):
    problem = {"source": "XX.A..HHZ", "kind": "no_response", "detail": "none"}
    assert written(tmp_path, [], problems=[problem] * 3)["problems"] == {"no_response": 1}


def test_large_tables_are_read_in_pieces(tmp_path, monkeypatch):
    written(tmp_path, [busy_day(0, 20)], ExportSettings(quakeml=False))
    monkeypatch.setattr("phasemill.catalog.results._BYTES_AT_ONCE", 10_000)
    pieces = list(result_pieces(tmp_path, "picks", ["station", "time"], dates=True))
    assert len(pieces) > 5
    assert sum(map(len, pieces)) == 600
    assert pieces[0].time.dt.year.eq(2019).all()
    assert not (tmp_path / "catalog.xml").exists()
