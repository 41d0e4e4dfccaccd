import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from obspy.signal import trigger

from phasemill.dsp.stalta import classic_sta_lta, moving_mean, recursive_sta_lta


@pytest.fixture
def noise():
    return np.random.default_rng(1).normal(size=20_000)


@pytest.mark.parametrize("n", [1, 2, 7, 100, 20_000])
def test_moving_mean_is_the_mean_of_each_window(noise, n):
    noise[5000] = np.nan
    mean = moving_mean(noise, n)
    assert np.isnan(mean[: n - 1]).all()
    np.testing.assert_allclose(mean[n - 1 :], sliding_window_view(noise, n).mean(1), atol=1e-12)


def test_classic_agrees_with_obspy(noise):
    ours, theirs = classic_sta_lta(noise**2, 20, 500), trigger.classic_sta_lta(noise, 20, 500)
    np.testing.assert_allclose(ours[499:], theirs[499:], rtol=1e-9)


def test_recursive_agrees_with_obspy_once_its_start_from_zero_is_forgotten(noise):
    ours, theirs = recursive_sta_lta(noise**2, 20, 500), trigger.recursive_sta_lta(noise, 20, 500)
    np.testing.assert_allclose(ours[10_000:], theirs[10_000:], rtol=1e-6)
    assert np.nanmax(ours) < 3


@pytest.mark.parametrize(
    ("method", "after"), [(classic_sta_lta, 1300), (recursive_sta_lta, 15_000)]
)
def test_a_burst_of_1e8_times_the_noise_leaves_no_trace(noise, method, after):
    burst = noise.copy()
    burst[1000:1100] *= 1e8
    np.testing.assert_allclose(
        method(burst**2, 20, 200)[after:], method(noise**2, 20, 200)[after:], rtol=1e-12
    )


@pytest.mark.parametrize("method", [classic_sta_lta, recursive_sta_lta])
def test_the_ratio_waits_for_a_full_window_after_a_gap(noise, method):
    energy = noise**2
    energy[3000:3100] = np.nan
    missing = np.flatnonzero(np.isnan(method(energy, 20, 200)))
    assert missing.tolist() == [*range(199), *range(3000, 3299)]
    assert np.isnan(method(np.zeros(500), 20, 200)).all()
