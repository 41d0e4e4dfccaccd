"""Band energies: right against SciPy, and calm at every kind of defect."""

import numpy as np
import pytest
import xarray as xr
from scipy import signal
from waveform_kit import DAY, MIDNIGHT, SITE, T0, Study, noise, trace, with_event, write

from phasemill.dsp.energy import band_energies

BANDS = ((2.0, 6.0), (6.0, 16.0), (16.0, 40.0))


def reference(x, rate, band, start_s, n_bins, per_s):
    sos = signal.butter(4, band[0], "highpass", fs=rate, output="sos")
    if band[1] < 0.45 * rate:
        sos = np.vstack([sos, signal.butter(2, band[1], fs=rate, output="sos")])
    squares = signal.sosfilt(sos, x - x[0]) ** 2
    edges = np.ceil((start_s + np.arange(n_bins + 1) / per_s) * rate - 1e-3).astype(int)
    return np.add.reduceat(squares[: edges[-1]], edges[:-1]) / np.diff(edges)


@pytest.mark.parametrize(
    ("rate", "bands", "per_s", "gain"),
    [
        (100, BANDS, 10, 1),
        (100, BANDS, 10, 1e-12),
        (125, BANDS, 10, 1),
        (50, BANDS, 10, 1),
        (2000, ((0.5, 1.2),), 2, 1),
    ],
)
def test_the_lanes_equal_a_plain_filter(rate, bands, per_s, gain):
    x = with_event(noise(140 * rate) + 1e7, 60 * rate) * gain
    energy = band_energies(x, rate, bands, 20.003, 113 * per_s, per_s)
    for band, row in zip(bands, energy, strict=True):
        np.testing.assert_allclose(row, reference(x, rate, band, 20.003, 113 * per_s, per_s), 2e-3)


def test_a_band_above_the_recorders_reach_is_nan():
    energy = band_energies(noise(2000).astype(float), 20.0, BANDS, 10, 500, 25)
    assert np.isnan(energy).all(axis=1).tolist() == np.isnan(energy).any(axis=1).tolist()
    assert np.isnan(energy[:, 0]).tolist() == [False, False, True]


def test_sensitivity_returns_after_a_huge_event():
    quiet = noise(60_000).astype(float)
    loud = with_event(quiet, 6000, 1e10, 50)
    before, after = (band_energies(x, 100.0, BANDS, 10, 5000, 10) for x in (quiet, loud))
    assert after.max() > 1e18
    np.testing.assert_allclose(after[:, 1000:], before[:, 1000:], rtol=1e-3)


def contrast(energy):
    """The greatest ratio of one second's energy to that of the twenty before, passing over NaN."""
    greatest = 0.0
    for row in energy.reshape(-1, energy.shape[-1]):
        total = np.cumsum(row[~np.isnan(row)], dtype=float)
        if len(total) > 210:
            ratio = 20 * (total[210:] - total[200:-10]) / (total[200:-10] - total[:-210])
            greatest = max(greatest, ratio.max())
    return greatest


SIZE, AT = 24_000, 11_990
START = T0 - 120  # so that defects straddle the edge of a tile


def spoilt(where, change, codes="ZNE"):
    traces = []
    for seed, code in enumerate("ZNE"):
        x = noise(SIZE, seed, sigma=100 if code != "E" else 2000).astype(float)
        if code in codes:
            x[where] = change(x[where])
        traces.append(trace(x, START, f"HH{code}"))
    return traces


def two(first, second, gap_s=0.0):
    """Two traces, the second beginning where the first ends."""
    return [trace(*first), trace(second[0], first[1] + 120 + gap_s, *second[1:])]


HALF = noise(12_000).astype(float)
DEFECTS = {
    "clean": spoilt(AT, lambda x: x),
    "spike": spoilt(AT, lambda x: x + 1e6),
    "step": spoilt(slice(AT, None), lambda x: x - 1e6),
    "box": spoilt(slice(AT, AT + 80), lambda x: x + 1e6),
    "zeros": spoilt(slice(AT - 3000, AT), lambda x: 0),
    "few zeros": spoilt(slice(AT - 4, AT), lambda x: 0, "Z"),
    "held value": spoilt(slice(AT - 3000, AT), lambda x: x[0]),
    "nan": spoilt(slice(AT, AT + 3), lambda x: np.nan),
    "loud component returns": spoilt(slice(0, AT), lambda x: 0, "E"),
    "dead vertical": spoilt(slice(None), lambda x: 17, "Z"),
    "gap and offset": two((HALF, START), (HALF + 1e7,), 31.234),
    "rate rises": two((HALF[:6000] / 9, START, "HHZ", 50.0), (HALF,)),
    "louder sensor follows": two((HALF, START), (HALF * 100, "HNZ")),
    "better sensor begins": two((HALF / 100, START, "HNZ"), (HALF,)),
    "late records": [trace(part, START + 1.003 * k) for k, part in enumerate(np.split(HALF, 120))],
    "clipped event": spoilt(slice(None), lambda x: with_event(x, AT, 1e7).clip(-3e4, 3e4)),
    "weak event": spoilt(slice(None), lambda x: with_event(x, AT, 600), "Z"),
}
STATIONS = {name: ("XX", f"S{number}") for number, name in enumerate(DEFECTS)}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("defects")
    for name, traces in DEFECTS.items():
        for item in traces:
            item.stats.station = STATIONS[name][1]
        write(folder / "data" / name, *traces)
    return Study(folder).preprocess()


@pytest.mark.parametrize("name", DEFECTS)
def test_only_events_look_like_onsets(network, name):
    energy = network[0].read(STATIONS[name])
    assert np.isfinite(energy).any(axis=(0, 1)).sum() > 1150
    assert contrast(energy) > 10 if "event" in name else contrast(energy) < 4


def test_the_tables_say_what_was_found(network):
    energies, tables = network

    def rows(table, name):
        return tables[table][tables[table].station == STATIONS[name][1]]

    assert rows("glitches", "clean").empty
    for name, kind in [("spike", "spike"), ("step", "step"), ("nan", "not_finite")]:
        found = rows("glitches", name)
        assert found.channel.tolist() == ["HHE", "HHN", "HHZ"]
        assert set(found.kind) == set(rows("problems", name).kind) == {kind}
        assert abs(found.start - (START + AT / 100)).max() < 0.011
    assert "clipped" in set(rows("glitches", "clipped event").kind)
    assert rows("problems", "dead vertical").kind.tolist() == ["dead_channel"]
    spans = rows("coverage", "zeros")[["start", "end"]].to_numpy()
    np.testing.assert_allclose(spans - START, [[0, 89.9], [119.9, 240]], atol=0.5)
    np.testing.assert_array_equal(energies.spans(STATIONS["zeros"]), spans)


def test_stored_energies_are_timed_and_scaled_as_stated(network):
    energies = network[0]
    first = round((START + 10 - energies.start) * energies.rate_hz)
    stored = energies.read(STATIONS["clean"], first, first + 2000)
    z, north, east = (
        [reference(item.data, 100, band, 10, 2000, 10) for band in BANDS]
        for item in DEFECTS["clean"]
    )
    np.testing.assert_allclose(stored, [z, np.add(north, east) / 2], rtol=0.065)
    stock = xr.open_zarr(energies.folder / "energies.zarr", consolidated=False)["energy"]
    site = energies.sites.index(STATIONS["clean"])
    np.testing.assert_array_equal(stock[site], energies.read(STATIONS["clean"]))


def test_both_days_see_the_same_energies_around_midnight(tmp_path):
    write(tmp_path / "data" / "a", trace(noise(150_000), MIDNIGHT - 750))
    study = Study(tmp_path)
    (old, tables), (new, _) = study.preprocess(DAY), study.preprocess(DAY + 1)
    assert new.start == MIDNIGHT - 600
    assert np.isfinite(new.read(SITE, 0, 12_000)[0]).all()
    np.testing.assert_array_equal(old.read(SITE, old.size - 12_000), new.read(SITE, 0, 12_000))
    assert tables["coverage"].end.tolist() == [MIDNIGHT]


def test_a_short_file_takes_little_room_and_assumptions_are_listed(tmp_path):
    write(tmp_path / "data" / "a", *(trace(noise(9000, k), code=f"SH{k}") for k in (1, 2, 3)))
    energies, tables = Study(tmp_path).preprocess()
    assert sum(path.stat().st_size for path in energies.folder.rglob("c.*")) < 10_000
    assert tables["problems"].kind.tolist() == ["unknown_orientation"]
