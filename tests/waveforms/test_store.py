"""The store returns the samples that went in, at their true times."""

import pickle
from itertools import chain, zip_longest
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from waveform_kit import DAY, MIDNIGHT, SITE, T0, Study, noise, records_of, trace, write
from zarr.storage import ZipStore

from phasemill.core.errors import InputError
from phasemill.waveforms.formats import miniseed_headers
from phasemill.waveforms.pieces import Piece
from phasemill.waveforms.records import read_records
from phasemill.waveforms.shards import group_files
from phasemill.waveforms.store_files import write_zip

pytestmark = pytest.mark.filterwarnings("ignore:Numcodecs codecs", "ignore:File will be written")

X = noise(70_000)
RNG = np.random.default_rng(0)
EXTREME = RNG.integers(-(2**31), 2**31, 70_000).astype(np.int32)
SINGLES = np.where(X % 1000 == 0, np.nan, X * 1e-9).astype(np.float32)


@pytest.mark.parametrize(
    ("rows", "dtype"),
    [
        ([X, EXTREME[:40_000], X[:5].astype(np.float32)], "int32"),
        ([SINGLES, X], "float32"),
        ([SINGLES, EXTREME], "float64"),
        ([X * np.pi], "float64"),
    ],
)
def test_every_reader_returns_the_samples_exactly(tmp_path, rows, dtype):
    for code, row in zip("ENZ", rows, strict=False):
        encoding = row.dtype.name.upper()
        write(tmp_path / "data" / code, trace(row, T0 + 0.002, f"HH{code}"), encoding=encoding)
    study = Study(tmp_path)
    (store,) = study.stores.values()
    assert list(store.parent.iterdir()) == [store]
    stock = xr.open_zarr(ZipStore(store), consolidated=False)["samples"]
    assert stock.dtype == dtype
    dataset = pickle.loads(pickle.dumps(study.archive)).dataset(SITE, DAY)
    for code, row, back in zip("ENZ", rows, study.raw(), strict=False):
        assert back.stats.starttime.ns == int(T0) * 10**9 + 2_000_000
        np.testing.assert_array_equal(back.data, row)
        np.testing.assert_array_equal(stock.sel(channel=f".HH{code}")[: len(row)], row)
        np.testing.assert_array_equal(dataset[f"HH{code}"], row)
        assert dataset[f"time_HH{code}"][4] == np.datetime64("2019-12-31T00:50:00.042")


def test_the_manuals_example_gives_samples_and_times(tmp_path):
    write(tmp_path / "data" / "a", trace(X[:100]))
    page = (Path(__file__).parents[2] / "docs" / "input-waveforms.md").read_text()
    names = {"path": Study(tmp_path).stores[*SITE, DAY]}
    exec(page.split("```python")[1].split("```")[0], names)
    np.testing.assert_array_equal(names["counts"], X[:100])
    assert names["times"][-1] == np.datetime64("2019-12-31T00:50:00.99")


def test_a_newer_store_is_refused_by_name(tmp_path):
    write(tmp_path / "data" / "a", trace(X[:100]))
    study = Study(tmp_path)
    (path,) = study.stores.values()
    write_zip(path, group_files("phasemill samples", 3, {}).items())
    with pytest.raises(InputError, match=r"XX_STA\.zarr\.zip holds phasemill samples in format 3"):
        study.raw()


def test_files_cut_anywhere_join_across_new_year(tmp_path):
    start = MIDNIGHT - 300.003
    write(tmp_path / "data" / "b", trace(X[:31_234], start))
    write(tmp_path / "data" / "a", trace(X[31_234:], start + 312.34))
    study = Study(tmp_path)
    sizes = [study.archive.dataset(SITE, day)["HHZ"].size for day in (DAY, DAY + 1)]
    assert sizes == [30_001, 39_999]
    record = study.archive.window(SITE, MIDNIGHT - 20, MIDNIGHT + 20)
    assert record.start == pytest.approx(MIDNIGHT - 19.993, abs=1e-6)
    np.testing.assert_array_equal(record.data[0], X[28_001:32_001])


def test_shuffled_doubled_multiplexed_and_recoded_records_equal_the_clean_form(tmp_path):
    other = ("XX", "OTHER")
    parts = [
        (trace(X[:30_000]), "STEIM2", 512),
        (trace(X[25_000:50_000], T0 + 250), "STEIM1", 256),
        (trace(X[50_000:].astype(np.float32), T0 + 500), "FLOAT32", 4096),
        (trace(-X, site=other), "STEIM2", 512),
    ]
    records = []
    for part, encoding, length in parts:
        records += records_of(write(tmp_path / "a", part, encoding=encoding, reclen=length), length)
    records += records[10:60]
    np.random.default_rng(1).shuffle(records)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "mess").write_bytes(b"".join(records))
    study = Study(tmp_path)
    assert study.problems == []
    for site, expected in ((SITE, X), (other, -X)):
        (back,) = study.raw(site)
        assert back.stats.starttime.timestamp == T0
        np.testing.assert_array_equal(back.data, expected)


def test_interleaved_stations_come_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(miniseed_headers, "_RECORDS_AT_ONCE", 50)
    sites = [("XX", "A"), ("YY", "A"), ("XX", "B")]
    files = [
        write(tmp_path / str(k), trace(X + k, site=s), reclen=512) for k, s in enumerate(sites)
    ]
    (tmp_path / "data").mkdir()
    turns = zip_longest(*map(records_of, files), fillvalue=b"")
    (tmp_path / "data" / "all").write_bytes(b"".join(chain(*turns)))
    study = Study(tmp_path)
    for k, site in enumerate(sites):
        (back,) = study.raw(site)
        np.testing.assert_array_equal(back.data, X + k)


def test_of_conflicting_samples_the_earlier_stand_and_it_is_said(tmp_path):
    write(tmp_path / "data" / "b", trace(X[:3000]))
    write(tmp_path / "data" / "a", trace(X[2000:6000] + 1, T0 + 20))
    study = Study(tmp_path)
    np.testing.assert_array_equal(study.raw()[0].data, np.r_[X[:3000], X[3000:6000] + 1])
    (row,) = study.problems
    assert (row["source"], row["kind"]) == ("XX.STA..HHZ", "overlap")
    assert (row["start"], row["end"]) == (T0 + 20, T0 + 30)


def test_a_corrupt_record_is_a_gap_and_its_file_is_named(tmp_path):
    path = write(tmp_path / "data" / "a", trace(X), reclen=512)
    content = bytearray(path.read_bytes())
    content[512 * 40 + 203] ^= 1
    path.write_bytes(content)
    study = Study(tmp_path)
    assert study.faults == {("a", "corrupt_records")}
    row = study.archive.window(SITE, T0, T0 + 700).data[0]
    assert np.isnan(row).sum() == int.from_bytes(content[512 * 40 + 30 :][:2])
    np.testing.assert_array_equal(row[~np.isnan(row)], X[~np.isnan(row)])


def test_fragments_keep_their_gaps_and_cost_in_proportion(tmp_path, monkeypatch):
    record = records_of(write(tmp_path / "a", trace(X[:50]), reclen=256), 256)[0]
    steps, time_ns = [], Piece.time_ns
    monkeypatch.setattr(Piece, "time_ns", lambda *a: steps.append(1) or time_ns(*a))
    cost = {}
    for count in (300, 3000):
        # One fragment a second, latest first: the worst order for inserting into a list.
        stamps = (bytes([1, *divmod(second, 60)]) for second in reversed(range(count)))
        path = tmp_path / str(count) / "data" / "a"
        path.parent.mkdir(parents=True)
        path.write_bytes(b"".join(record[:24] + stamp + record[27:] for stamp in stamps))
        steps.clear()
        study = Study(tmp_path / str(count))
        seconds = study.archive.window(SITE, T0 + 600, T0 + 600 + count).data[0].reshape(-1, 100)
        cost[count] = len(steps)
        assert (seconds[:, :50] == X[:50]).all()
        assert np.isnan(seconds[:, 50:]).all()
    assert cost[3000] < 11 * cost[300]


def sweep(times):
    return 1e5 * np.sin(2 * np.pi * 1.3 * (times - T0))


def timed(start, rate, size, code="HHZ"):
    return trace(sweep(start + np.arange(size) / rate).round().astype(np.int32), start, code, rate)


TIMINGS = {
    "off the grid": [timed(T0 + 0.0037, 100, 20_000)],
    "odd rate": [timed(T0, 99.99999, 20_000)],
    "each record late": [timed(T0 + k * 1.003, 100, 100) for k in range(200)],
    "each record early": [timed(T0 + k * 0.997, 100, 100) for k in range(200)],
    "rate change": [timed(T0, 50, 5000), timed(T0 + 100, 100, 10_000)],
    "new grid after a gap": [timed(T0, 100, 9000), timed(T0 + 90.2345, 100, 11_000)],
    "slower horizontal": [timed(T0, 100, 20_000), timed(T0 + 0.004, 40, 8000, "HHN")],
}


@pytest.mark.parametrize("case", TIMINGS)
def test_sample_times_stay_true(tmp_path, case):
    path = write(tmp_path / "data" / "a", *TIMINGS[case], reclen=512)
    study = Study(tmp_path)
    assert study.problems == []
    per_sample = 1e5 * 2 * np.pi * 1.3 / 100  # the most that the wave changes in 0.01 s
    stored = study.archive.dataset(SITE, DAY)["HHZ"]
    times = stored["time_HHZ"].values.astype(np.int64) / 1e9
    assert abs(stored.values - sweep(times)).max() < 0.1 * per_sample
    for record in (study.archive.window(SITE, T0, T0 + 199), read_records(path)[SITE].cut(0, 199)):
        error = record.data[record.rows] - sweep(
            record.start + np.arange(record.size) / record.rate_hz
        )
        assert np.isnan(error).sum() <= (24 if "gap" in case else 0)
        assert np.percentile(abs(error[~np.isnan(error)]), 99.9) < 0.51 * per_sample
        assert np.nanmax(abs(error)) < 1.01 * per_sample
