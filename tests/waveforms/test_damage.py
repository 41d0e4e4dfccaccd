"""A damaged store is named, and never gives other values than those that went in."""

import pickle
import shutil
import zipfile

import numpy as np
import pytest
import xarray as xr
from waveform_kit import SITE, Study, noise, trace, write
from zarr.storage import ZipStore

from phasemill.core.errors import DamagedStore, InputError
from phasemill.waveforms.energies import Energies
from phasemill.waveforms.store import read_tracks, store_problems
from phasemill.waveforms.store_files import write_zip

pytestmark = pytest.mark.filterwarnings("ignore:Numcodecs codecs")

X = noise(600_000, sigma=3)  # more than a shard


def study_of(folder, samples):
    write(folder / "data/a", trace(samples), trace(-samples[:100], code="HHN"))
    return Study(folder)


def flipped(content, bit):
    content = bytearray(content)
    content[bit // 8] ^= 1 << bit % 8
    return bytes(content)


def samples_in(store):
    pieces = [(t.channel, p) for t in read_tracks(store) for p in t.pieces(0, 2**32)]
    return [(c, *p[:2], p.samples.tobytes()) for c, p in pieces], store_problems(store)


def count_noticed(file, bits, read, store):
    """How many of the flips are refused. The others must change nothing that is read."""
    content, expected, noticed = file.read_bytes(), read(), 0
    for bit in bits:
        file.write_bytes(flipped(content, bit))
        try:
            np.testing.assert_equal(read(), expected)
        except InputError as error:
            assert str(pickle.loads(pickle.dumps(error))).startswith(str(store))
            noticed += 1
    file.write_bytes(content)
    return noticed


def test_a_flip_in_any_part_of_a_store_is_noticed_or_harmless(tmp_path):
    (store,) = study_of(tmp_path, X[:200]).stores.values()
    bits = [8 * byte + byte % 8 for byte in range(0, store.stat().st_size, 3)]
    assert count_noticed(store, bits, lambda: samples_in(store), store) > len(bits) / 2


def test_every_flip_among_the_samples_is_noticed(tmp_path):
    (store,) = study_of(tmp_path, X).stores.values()
    np.testing.assert_array_equal(read_tracks(store)[1].pieces(0, 2**32)[0].samples, X)
    with zipfile.ZipFile(store) as packed:
        shard = packed.read("samples/c.1.0")
    start = store.read_bytes().index(shard)
    bits = 8 * start + np.random.default_rng(0).integers(8 * len(shard), size=200)
    assert count_noticed(store, bits, lambda: samples_in(store), store) == 200


@pytest.mark.parametrize("size", [0, 10, 2000, -1])
def test_a_store_that_is_cut_short_is_named(tmp_path, size):
    (store,) = study_of(tmp_path, X[:200]).stores.values()
    store.write_bytes(store.read_bytes()[:size])
    with pytest.raises(DamagedStore, match=r"XX_STA\.zarr\.zip is damaged"):
        samples_in(store)


@pytest.mark.parametrize("byte", [100, -20], ids=["chunk", "index"])
def test_stock_zarr_reads_all_shards_and_checks_them(tmp_path, byte):
    (store,) = study_of(tmp_path, X).stores.values()
    np.testing.assert_array_equal(xr.open_zarr(ZipStore(store), consolidated=False).samples[1], X)
    with zipfile.ZipFile(store) as packed:
        files = {name: packed.read(name) for name in packed.namelist()}
    files["samples/c.1.1"] = flipped(files["samples/c.1.1"], 8 * byte)
    write_zip(store, files.items())  # so that the zip's own checksums pass
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(ZipStore(store), consolidated=False).samples[1].load()


def test_flips_in_the_energies_and_their_loss_are_noticed(tmp_path):
    folder = study_of(tmp_path, X[:30_000]).preprocess()[0].folder
    store, chance = folder / "energies.zarr", np.random.default_rng(0)

    def read():
        energies = Energies(folder)
        return energies.read(SITE, 30_000, 50_000), energies.start, energies.spans(SITE)

    for name in ("zarr.json", "energy/zarr.json", "energy/c.0.0.0.0"):
        size = 8 * (store / name).stat().st_size
        bits = [*chance.integers(size, size=20), size - 100]  # a shard ends with its index
        harmless = len(bits) - count_noticed(store / name, bits, read, folder)
        assert harmless <= (5 if name == "zarr.json" else 0)  # Zarr ignores some of its own keys
    shutil.move(store / "energy/c.0.0.0.0", tmp_path)
    with pytest.raises(DamagedStore, match="is missing"):
        read()
