"""The kernels against published values, other libraries and plain transcriptions."""

import numpy as np
import pytest
import pywt
from obspy.signal.trigger import aic_simple
from pickers.quakes import quake
from scipy import linalg, signal, stats

from phasemill.dsp import aic, autoregression, moments, polarization, wavelets


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("sample", "variance", "skewness", "kurtosis"),
    [
        ([1, -1, 1, -1], 1.0, 0.0, 1.0),
        ([1, -2, -1, 2], 2.5, 0.0, 1.36),
        ([1, -1, 1, -np.sqrt(7)], 2.5, -1.11, 2.08),
    ],
)
def test_moments_give_table_16_3(sample, variance, skewness, kurtosis):
    """Küperkoch, Meier and Diehl (2011)."""
    x = np.array(sample, dtype=float)
    assert moments.trailing_mean(x**2, 4)[-1] == pytest.approx(variance)
    assert moments.skewness(x, 4)[-1] == pytest.approx(skewness, abs=0.005)
    assert moments.kurtosis(x, 4)[-1] == pytest.approx(kurtosis, abs=0.005)


@pytest.mark.parametrize("length", [1, 7, 50, 500])
def test_moving_means_match_slices(rng, length):
    x = rng.normal(size=120)
    cases = {
        moments.trailing_mean: lambda i: x[max(0, i + 1 - length) : i + 1],
        moments.mean_before: lambda i: x[max(0, i - length) : max(i, 1)],
        moments.mean_after: lambda i: x[i : i + length],
    }
    for mean, window in cases.items():
        assert mean(x, length) == pytest.approx([window(i).mean() for i in range(len(x))])
    assert moments.centred_mean(x, 7)[3:-3] == pytest.approx(
        np.convolve(x, np.ones(7) / 7, "valid")
    )


def test_kurtosis_recovers_from_a_huge_burst(rng):
    x = rng.normal(size=2000)
    x[100:200] *= 1e8
    tail = x[-300:]
    expected = stats.moment(tail, 4, center=0) / stats.moment(tail, 2, center=0) ** 2
    assert moments.kurtosis(x, 300)[-1] == pytest.approx(expected, rel=1e-10)


def test_variance_aic_is_maedas_formula():
    x = quake().data[0, 1300:1600]
    expected = [k * np.log(x[:k].var()) + (300 - k) * np.log(x[k:].var()) for k in range(3, 298)]
    assert aic.variance_aic(x)[3:298] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_variance_aic_splits_where_obspy_does(seed):
    x = quake(seed).data[0, 1200:1600]
    # ObsPy's index is the last sample of the noise.
    assert np.argmin(aic.variance_aic(x)) == np.argmin(aic_simple(x)[5:-5]) + 5 + 1


def test_power_aic_is_the_formula_with_mean_squares(rng):
    y = 3 + rng.random(50)
    expected = [
        k * np.log(np.mean(y[:k] ** 2)) + (50 - k) * np.log(np.mean(y[k:] ** 2))
        for k in range(3, 48)
    ]
    assert aic.power_aic(y)[3:48] == pytest.approx(expected)


def ar3(rng, size):
    return signal.lfilter([1.0], [1.0, -0.9, 0.6, -0.4], rng.normal(size=size))


def test_fit_recovers_known_coefficients(rng):
    coefficients = autoregression.fit(ar3(rng, 20_000)[None], 3)
    assert coefficients[::-1, 0] == pytest.approx([0.9, -0.6, 0.4], abs=0.02)


def test_a_model_of_two_components_uses_one_to_predict_the_other(rng):
    leader = rng.normal(size=2000)
    x = np.array([leader, np.roll(leader, 1) + 0.1 * rng.normal(size=2000)])
    error = autoregression.prediction_error(x, autoregression.fit(x, 2))
    assert error.std(axis=0) == pytest.approx([1.0, 0.1], rel=0.06)


def test_pacf_is_the_last_yule_walker_coefficient(rng):
    x = ar3(rng, 500)
    r = np.correlate(x - x.mean(), x - x.mean(), "full")[499:]
    expected = [linalg.solve_toeplitz(r[:m], r[1 : m + 1])[-1] for m in range(1, 7)]
    assert autoregression.partial_autocorrelation(x, 6)[0] == pytest.approx(expected)


@pytest.mark.parametrize("choose", [autoregression.order_by_pacf, autoregression.order_by_fpe])
def test_the_order_of_a_known_process_is_found(rng, choose):
    orders = [choose(ar3(rng, 1000), 20) for _ in range(40)]
    assert min(orders) == 3
    assert stats.mode(orders).mode == 3


def test_two_model_aic_is_the_formula(rng):
    x = np.append(ar3(rng, 100), 5 * rng.normal(size=100))[None]
    models = autoregression.fit(x[:, :80], 3), autoregression.fit(x[:, 120:], 3)
    before, after = (signal.lfilter([1, *-m[::-1, 0]], [1], x[0]) ** 2 for m in models)
    expected = [
        (k - 3) * np.log(before[3:k].mean()) + (200 - k) * np.log(after[k:].mean())
        for k in range(10, 190)
    ]
    assert autoregression.two_model_aic(x, *models)[10:190] == pytest.approx(expected)


def test_moving_covariance_matches_numpy(rng):
    x = rng.normal(size=(3, 100))
    assert polarization.moving_covariance(x, 21)[50] == pytest.approx(
        np.cov(x[:, 40:61], bias=True)
    )


def test_rectilinearity_of_a_line_a_circle_and_a_sphere():
    values = np.array([[2.0, 0, 0], [1, 1, 0], [3, 3, 3]])
    assert polarization.rectilinearity(values) == pytest.approx([1.0, 0.25, 0.0])


@pytest.mark.parametrize("back_azimuth_deg", [None, 210.0])
def test_the_ray_frame_is_obspys_up_to_signs(rng, back_azimuth_deg):
    from obspy.signal.rotate import rotate_lqt_zne

    expected = np.array(rotate_lqt_zne(*np.eye(3), 210.0, 25.0)).T
    frame = polarization.ray_frame(np.outer(expected[0], rng.normal(size=50)), back_azimuth_deg)
    assert np.abs(frame @ expected.T) == pytest.approx(np.eye(3), abs=1e-9)


def test_birge_massart_is_the_formula(rng):
    c = rng.normal(size=200) * np.where(rng.random(200) < 0.1, 12, 1)
    sizes = sorted(np.abs(c), reverse=True)

    def criterion(t):
        return -sum(size**2 for size in sizes[:t]) + 2 * 1.1**2 * t * (2 + np.log(200 / t))

    assert wavelets.birge_massart_threshold(c, 1.1) == sizes[min(range(1, 201), key=criterion) - 1]
    assert wavelets.soft_threshold(c, 2.0) == pytest.approx(pywt.threshold(c, 2.0, "soft"))


def test_the_continuous_transform_is_the_integral():
    *_, psi, t = pywt.Wavelet("db2").wavefun(level=12)
    scale, centre = 16.0, 200

    def wave(sample):
        return np.sin(sample / 5)

    integral = np.trapezoid(wave(centre - 0.5 + scale * (t - 1.5)) * psi, scale * t) / np.sqrt(
        scale
    )
    found = wavelets.continuous_transform(wave(np.arange(400.0)), "db2", scale)
    assert found[centre] == pytest.approx(integral, abs=0.01 * np.abs(found).max())
