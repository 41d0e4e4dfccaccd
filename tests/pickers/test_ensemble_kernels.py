"""The ensemble's compiled loops against plain NumPy and SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, signal

from phasemill.core.record import Record
from phasemill.dsp import autoregression, polarization
from phasemill.pickers.ensemble import bands, features, shear


def record(rate_hz=100.0, seconds=30, gap=slice(0)):
    data = np.random.default_rng(0).normal(size=(3, int(seconds * rate_hz))) + np.c_[[5e4, -70, 0]]
    data[:, data.shape[1] // 2 :] += 9 * np.random.default_rng(1).normal(
        size=(3, data.shape[1] // 2)
    )
    data[:, gap] = np.nan
    return Record(data, rate_hz)


def filtered(data, band_hz, rate_hz):
    corners = [(bands.MICROSEISM_HZ, "high"), (min(band_hz[0], 0.27 * rate_hz), "high")]
    corners += [(band_hz[1], "low")] * (band_hz[1] < 0.45 * rate_hz)
    sos = np.vstack([signal.butter(2, hz, kind, fs=rate_hz, output="sos") for hz, kind in corners])
    return signal.sosfilt(sos, data - data[:, :1])


def plain_means(energy, first, size, a, b):
    """By channel, the mean of the bins that are there."""
    padded = np.pad(energy, [(0, 0), (1000, 1000)], constant_values=np.nan)
    windows = (padded[:, 1000 + i + a : 1000 + i + b] for i in range(first, first + size))
    return np.transpose([np.ma.masked_invalid(w).mean(axis=1).filled(np.nan) for w in windows])


def running(energy):
    sums = np.cumsum(np.nan_to_num(energy), axis=1), np.cumsum(np.isfinite(energy[0]), dtype=float)
    return np.pad(sums[0], [(0, 0), (1, 0)]), np.pad(sums[1], (1, 0))


@pytest.mark.parametrize("rate_hz", [20.0, 100.0, 250.0])
def test_band_totals_are_those_of_scipys_filters_which_start_afresh_after_a_gap(rate_hz):
    given = record(rate_hz, gap=slice(200, 240))
    found = bands.split_bands(given, [0, 1, 2], 1.0, None)
    for band, band_hz in enumerate(bands.BANDS_HZ):
        before, after = (
            filtered(x, band_hz, rate_hz) for x in np.split(given.data, [200, 240], 1)[::2]
        )
        squares = np.hstack([np.zeros((3, 1)), before, np.zeros((3, 40)), after]) ** 2
        totals = np.cumsum(squares, axis=1)[:, :: found.stride]
        assert np.allclose(found.totals[band], totals[0])
        assert np.allclose(found.totals[bands.HORIZONTAL + band], totals[1:].mean(axis=0))
    assert found.counts[-1] == given.size - 40


def test_motion_is_split_along_and_across_that_of_the_p_wave():
    along, across = np.array([0.8, 0.36, 0.48]), np.array([0.0, -0.8, 0.6])
    wave = np.random.default_rng(0).normal(size=1000)
    data = np.hstack([np.zeros((3, 100)), np.outer(along, wave), np.outer(across, wave)])
    totals = bands.split_bands(Record(data, 100.0), [0, 1, 2], 1.0, 100).totals[-2:]
    power = np.sum(filtered(np.pad(wave, (1, 0))[None], bands.BANDS_HZ[-1], 100.0) ** 2)
    assert totals[:, 1100] == pytest.approx([power, 0], abs=0.01 * power)
    assert totals[:, -1] == pytest.approx([power, power], rel=0.01)


@pytest.mark.parametrize(("a", "b"), [(0, 1), (-7, 0), (5, 40), (-300, -20)])
def test_window_means_skip_gaps_and_what_is_off_the_record(a, b):
    energy = np.random.default_rng(0).exponential(size=(2, 200))
    energy[:, 90:110] = np.nan
    found = features.window_means(*running(energy), np.arange(3, 200), a, b)
    assert np.allclose(found, plain_means(energy, 3, 197, a, b), equal_nan=True)


def test_the_shape_is_each_windows_mean_over_the_level_before():
    energy = np.random.default_rng(0).exponential(size=(2, 300))
    edges = np.array([2, 5, 9, 20, 40, 80])
    after = [(0, 2), (0, 5), (5, 9), (9, 20), (20, 40), (40, 80)]
    windows = [(-b, -a) for a, b in after] + after
    expected = np.array([plain_means(energy, 240, 30, *window) for window in windows])
    expected[-1] = np.where(np.isnan(expected[-1]), expected[-2], expected[-1])  # off the end
    found = features._shape(*running(energy), np.arange(240, 270), edges)
    assert np.allclose(found, expected / plain_means(energy, 240, 30, -40, -5), rtol=1e-5)


@pytest.mark.parametrize(("a", "b"), [(0, 0), (0, 10), (-25, -4), (-400, 300)])
def test_the_running_maximum_is_scipys(a, b):
    values = np.random.default_rng(0).exponential(size=(3, 101))
    values[:, 40:47] = np.nan
    padded = np.pad(np.nan_to_num(values), [(0, 0), (500, 500)], "edge")
    ahead = ndimage.maximum_filter1d(padded, b - a + 1, origin=-((b - a + 1) // 2))
    assert np.array_equal(features._highest(values, 0, 101, a, b), ahead[:, 500 + a : 601 + a])


def test_polarization_is_that_of_the_covariances_eigenvectors():
    axis = np.array([0.6, 0.64, 0.48])
    rng = np.random.default_rng(0)
    motion = rng.normal(size=(400, 3)) + 3 * np.outer(rng.normal(size=400), axis)
    totals = shear.product_totals(motion[None], 2)
    found = shear.polarization(totals, np.array([100]), np.array([[-30, 20]]))[0, :, 0]
    covariance = motion[140:240].T @ motion[140:240]
    values, axes = polarization.principal_axes(covariance[None])
    transverse = 1 - covariance[0, 0] / np.trace(covariance)
    expected = polarization.rectilinearity(values)[0], 1 - axes[0, 0, 0] ** 2, transverse
    assert found == pytest.approx(expected, abs=1e-4)


def test_the_prediction_error_is_that_of_a_fitted_autoregression():
    trace = signal.lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).normal(size=(1, 302)))
    lagged = np.stack([trace[:, 2:], trace[:, 1:-1], trace[:, :-2]], axis=2)
    found = shear.log_errors(shear.product_totals(lagged, 1), np.array([0]), np.array([[0, 300]]))
    error = autoregression.prediction_error(trace, autoregression.fit(trace, 2))
    assert found[0, 0] == pytest.approx(np.log(np.mean(error**2)), abs=1e-4)


def test_the_ar_aic_finds_a_change_of_frequency_at_one_amplitude():
    time_s = np.arange(2000) / 100
    wave = np.sin(2 * np.pi * np.where(time_s < 12, 12, 4) * time_s)
    data = wave + 0.05 * np.random.default_rng(0).normal(size=(3, 2000))
    split = bands.split_bands(Record(data, 100.0), [0, 1, 2], 1.0, 500)
    measures = shear.ShearMeasures(split, slice(900, 1500)).ar_aic(np.arange(900, 1500))
    assert 900 + measures[1].argmax() == pytest.approx(1200, abs=8)


@pytest.mark.parametrize("p_bin", [None, 1400])
def test_features_ignore_gain_and_how_the_horizontals_are_turned(p_bin):
    def of(given):
        split = bands.split_bands(given, [0, 1, 2], 1.0, p_bin)
        return features.Features(split, slice(1450, 1700), p_bin).at(np.arange(1450, 1700))

    given, turn = record(), np.array([[1, 0, 0], [0, 0.6, 0.8], [0, -0.8, 0.6]])
    assert of(given).std(axis=1).max() > 1
    assert np.allclose(of(replace(given, data=1e-9 * turn @ given.data)), of(given), atol=1e-3)


def test_the_edges_of_a_gap_and_of_the_record_cannot_be_picked():
    split = bands.split_bands(record(gap=slice(1000, 1100)), [0, 1, 2], 1.0, None)
    pickable = features.pickable(split, slice(0, 3000))
    assert not pickable[[0, 30, 995, 1050, 1100, 1130, 2995]].any()
    assert pickable[200:900].all()
    assert pickable[1300:2900].all()
