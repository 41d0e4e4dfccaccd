import json
from types import SimpleNamespace

import pandas as pd
import pytest
from catalog_samples import sample_days, written

from phasemill.catalog.results import read_result
from phasemill.cli import main


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A catalogue that stands in for that of a finished run."""
    written(tmp_path / "catalog", sample_days())
    results = SimpleNamespace(table=lambda name: read_result(tmp_path / "catalog", name))
    monkeypatch.setattr("phasemill.workflow.results.Results", lambda workdir, scenario: results)
    return tmp_path / "catalog"


def command(*arguments):
    with pytest.raises(SystemExit) as end:
        main(["evaluate", *map(str, arguments)])
    return end.value.code


@pytest.mark.parametrize("name", [".", "picks.csv", "catalog.xml", "nordic/catalog.out"])
def test_a_study_agrees_with_its_own_exports(study, capsys, name):
    assert command(study / name, "--json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["events"]["recall"] == 1
    assert figures["P"]["classes"]["0"]["0"] == {"count": 1, "rms_s": 0}
    assert figures["P"]["hit_0.1"] == figures["S"]["hit_0.1"] == 1


def test_the_report_and_the_table_of_residuals(study, tmp_path, capsys):
    (tmp_path / "mine.csv").write_text(
        "Event;Station;Phase;Date;Time;Class\n"
        "7;001;S;04.07.2019;12:00:10,87;2\n"
        "7;FAR;P;04.07.2019;12:00:05,00;0\n"
    )
    assert command(tmp_path / "mine.csv", "--out", tmp_path / "pairs.csv") == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "share of the reference within 0.2 s 1.000" in lines
    assert "2 0 1 (0.15) 0 0 0 0" in lines
    assert lines[-1].endswith("events 0, picks 1.")
    pairs = pd.read_csv(tmp_path / "pairs.csv")
    assert (list(pairs.error_s), list(pairs.result_event_id)) == ([0.15], ["plain"])


def test_single_records(tmp_path, capsys):
    header = "record_id,station,phase,time\n"
    (tmp_path / "theirs.csv").write_text(
        header + "a,A,P,2019-07-04T12:00:00\nb,A,P,2019-07-05T12:00:00"
    )
    (tmp_path / "ours.csv").write_text(
        header + "a,A,P,2019-07-04T12:00:09\nb,A,P,2019-07-05T12:00:00"
    )
    assert command(tmp_path / "theirs.csv", "--picks", tmp_path / "ours.csv", "--json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["P"]["outliers"], "events" in figures) == (0.5, False)


def test_a_reference_from_elsewhere_is_refused(study, tmp_path, capsys):
    (tmp_path / "old.csv").write_text("event,station,phase,time\n1,CLC,P,1999-01-01T00:00:01")
    assert command(tmp_path / "old.csv") == 2
    assert "nothing in it lies within the study's data" in capsys.readouterr().err
