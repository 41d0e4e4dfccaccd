"""A run mends the stores that it finds damaged, and puts its outputs on the disk."""

import os
import shutil

import pytest
from network_kit import Network, run_here
from study_kit import Folder

import phasemill
from phasemill.core.errors import InputError
from phasemill.workflow.results_tree import ResultsTree


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    folder = tmp_path_factory.mktemp("intact")
    Network().write(folder)
    run_here(folder)
    return folder


@pytest.fixture
def study(intact, tmp_path):
    return shutil.copytree(intact, tmp_path / "study")


def spoil(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 4
    path.write_bytes(content)


def test_damaged_stores_are_named_and_ingested_again(study, intact):
    stores = sorted(study.glob("results/archive/*/*"))[:2]
    contents = [store.read_bytes() for store in stores]
    spoil(stores[0])
    stores[1].write_bytes(b"")
    start = Network().start
    with pytest.raises(InputError, match=f"{stores[0].name} is damaged"):
        phasemill.Study(study).stream("SY01", start, start + 200)
    shutil.rmtree(study / "results/stages")
    run_here(study)
    assert [store.read_bytes() for store in stores] == contents
    assert Folder(study).catalog() == Folder(intact).catalog()
    said = (study / ".phasemill/logs/publish.log").read_text().splitlines()
    for store, line in zip(stores, said, strict=False):
        assert line.startswith(f"{store} was damaged") and line.endswith("was ingested again.")


def test_a_damaged_store_whose_file_is_gone_stops_the_run(study, monkeypatch):
    store = min(study.glob("results/archive/*/*"))
    spoil(store)
    before = store.read_bytes()
    # The file goes after the index has seen it.
    monkeypatch.setattr(ResultsTree, "sweep", lambda _: min(study.glob("waves/*")).unlink())
    with pytest.raises(InputError, match=f"{store.name} was damaged .* again: .*waves/SY01"):
        run_here(study, repair={"flat_s": 3})
    assert store.read_bytes() == before


def test_damaged_energies_are_named_and_the_next_run_makes_them_again(study, intact):
    spoil(next(study.glob("results/stages/preprocess/*/energies.zarr/energy/c.2.*")))
    shutil.rmtree(study / "results/stages/trigger")
    with pytest.raises(InputError, match=r"preprocess/\S+ was damaged .* the same command"):
        run_here(study)
    assert run_here(study).record["stages"]["preprocess"]["computed"] == 1
    assert Folder(study).catalog() == Folder(intact).catalog()


def test_all_of_an_output_is_flushed_before_it_has_its_name(tmp_path, monkeypatch):
    tree, flushed = ResultsTree(tmp_path), set()
    output = tree.results / "stages/a/b"
    monkeypatch.setattr(os, "fsync", lambda fd: output.exists() or flushed.add(os.fstat(fd).st_ino))
    with tree.writing_folder("stages/a/b") as folder:
        (folder / "inner").mkdir()
        (folder / "inner/file").write_text("content")
    assert flushed == {path.stat().st_ino for path in (output, *output.rglob("*"))}
