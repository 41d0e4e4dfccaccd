"""A study and a calibration file that phasemill 0.1.0 wrote open whole."""

import tarfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from network_kit import launch_here
from study_kit import Folder, snapshot

import phasemill
from phasemill.quality.calibration import load_calibration
from phasemill.waveforms.energies import Energies
from phasemill.workflow.results import Results


@pytest.fixture
def released(tmp_path):
    with tarfile.open(Path(__file__).with_name("released") / "study-0.1.0.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def test_every_table_and_sample_opens(released):
    study = phasemill.Study(released)
    assert (len(study.table("events")), len(study.table("picks"))) == (1, 8)
    for path in released.glob("results/catalog/*.csv"):
        written, table = pd.read_csv(path), study.table(path.stem)
        assert len(table) == len(written)
        assert set(table.columns) >= set(written.columns)
    recorded = obspy.read(released / "data/waveforms/*/*/*/*/*")
    assert len(recorded) == 12
    for trace in recorded:
        stats = trace.stats
        stream = study.stream(stats.station, stats.starttime, stats.endtime + 1)
        np.testing.assert_array_equal(stream.select(id=trace.id)[0].data, trace.data)
        day = study.dataset(stats.station, stats.starttime)
        np.testing.assert_array_equal(day[stats.channel], trace.data)
    assert study.plot().axes


def test_the_energies_of_format_1_open(released):
    (folder,) = released.glob("results/stages/preprocess/*")
    stored = xr.open_zarr(folder / "energies.zarr", consolidated=False)
    assert stored.attrs["format_version"] == 1
    energies, expected = Energies(folder), stored.energy[1].to_numpy()
    assert np.isfinite(expected).sum() > 3000
    np.testing.assert_array_equal(energies.read(energies.sites[1]), expected)
    lazy = phasemill.Study(released).energies("SY02").squeeze(["station", "day"])
    np.testing.assert_array_equal(lazy, expected[..., 6000:-6000])


def test_the_calibration_opens(released):
    calibration = load_calibration(released / "calibration.json")
    assert calibration.delays == {("XX", "SY01", "P"): 0.02, ("XX", "SY02", "S"): -0.03}
    assert calibration.overrides == {"pick_s": {"max_window_s": 5}}
    assert calibration.classes["P"]["intercept"] == -3.5
    assert Results(released).delays == calibration.delays


def test_a_run_does_not_ingest_again(released):
    stores = snapshot(released / "results/archive")
    assert "ingest" not in Folder(released).pending()
    with (released / "config.yaml").open("a") as config:
        config.write("trigger: {threshold: 4}\n")
    results = launch_here(released / "config.yaml", released)
    assert results.record["stages"]["trigger"]["computed"] == 1
    assert results.record["stages"]["ingest"]["computed"] == 0
    assert snapshot(released / "results/archive") == stores
    assert len(results.table("events")) == 1


def test_a_store_of_format_1_that_cannot_be_read_is_ingested_again(released):
    cut, *others = sorted(released.glob("results/archive/*/*"))
    (cut / "samples/c.0.0").write_bytes(b"")
    results = launch_here(released / "config.yaml", released)
    assert sorted(released.glob("results/archive/*/*")) == [cut.with_suffix(".zarr.zip"), *others]
    assert len(results.table("events")) == 1
