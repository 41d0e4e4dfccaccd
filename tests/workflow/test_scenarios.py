import shutil

import pandas as pd
import pytest
from study_kit import AFTER_P, DAYS, snapshot

from phasemill.core.errors import InputError
from phasemill.workflow.results import Results

SCENARIOS = {
    "diehl": {"pick_s": {"picker": "diehl"}},
    "strict": {"pick_s": {"picker": "diehl"}, "quality": {"min_picks": 11}},
    "same": {},
}


@pytest.fixture(scope="module")
def compared(finished, tmp_path_factory):
    study = finished.copy(tmp_path_factory.mktemp("scenarios") / "study")
    study.ran = study.configure(scenarios=SCENARIOS).run()
    return study


def test_scenarios_share_what_they_can(compared):
    diehl, strict = ([f"{day}.{name}" for day in DAYS] for name in ("diehl", "strict"))
    assert compared.ran == dict.fromkeys(AFTER_P, sorted(diehl + strict)) | {
        "pick_s": diehl,
        "catalog": ["all.diehl", "all.strict"],
        "report": ["all"],
    }


def test_each_has_a_catalogue_and_a_row_in_the_comparison(compared, finished):
    assert compared.catalog() == compared.catalog("scenarios/same/catalog") == finished.catalog()
    picks = Results(compared.path, "diehl").table("picks")
    assert set(picks.picker[picks.phase == "S"]) == {"diehl"}
    table = pd.read_csv(compared.path / "results/scenarios.csv", index_col="scenario")
    assert table.events.to_dict() == {"default": 4, "diehl": 4, "same": 4, "strict": 0}
    assert table.changes["diehl"] == "pick_s.picker ensemble -> diehl"
    with pytest.raises(InputError, match="nearest valid choice is strict"):
        Results(compared.path, "stict")


def test_clean_lists_then_removes_only_its_own_unused_results(compared, tmp_path):
    study = compared.copy(tmp_path / "study")
    study.configure(scenarios={"diehl": SCENARIOS["diehl"]}, end="2024-03-02")
    results = study.path / "results"
    (stale_store, *_) = sorted(results.glob(f"archive/{DAYS[2]}/*"))
    shutil.unpack_archive(stale_store, stale_store.with_suffix(""))  # a folder, as in format 1
    stale_store.unlink()
    stale_store = stale_store.with_suffix("")
    (stale_picks, *_) = sorted(results.glob(f"stages/pick_s/{DAYS[2]}-*"))
    lookalike = results / "stages/pick_s/2020-01-01-0123456789abcdef"
    lookalike.mkdir()
    folders = [stale_store, stale_picks, lookalike, results, results / "scenarios/strict/catalog"]
    for number, folder in enumerate(folders):
        (folder / f"mine{number}.parquet").write_text("the user's")
    (results / "stages/pick_s/2020-01-02-0123456789abcdef").symlink_to(study.path / "data")
    assert study.run() == {"catalog": ["all", "all.diehl"], "report": ["all"]}
    assert not (results / "scenarios/same").exists()

    before, inputs = snapshot(results), snapshot(study.path / "data")
    listed = study.attempt(name="clean").stdout
    assert "ingest: 5 outputs" in listed
    assert "pick_s: 2 outputs" in listed
    assert snapshot(results) == before

    assert "Removed" in study.attempt("--remove", name="clean").stdout
    assert len(list(results.rglob("mine?.parquet"))) == len(folders)
    assert snapshot(study.path / "data") == inputs
    left = [path for path in results.rglob("*") if DAYS[2] in str(path) and path.is_file()]
    assert sorted(path.name for path in left) == ["mine0.parquet", "mine1.parquet"]
    assert study.pending() == {}
    assert "Every stored result is in use" in study.attempt(name="clean").stdout
    # What is left of a removed output does not pass for it.
    assert study.configure().pending()["ingest"] == [DAYS[2]]
    assert next(iter(study.study().pending.values())).to_make == 5
