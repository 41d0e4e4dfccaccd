import numpy as np
import pytest
from scipy import signal

from phasemill.core.errors import InputError
from phasemill.core.record import Record
from phasemill.dsp import denoise
from phasemill.dsp.envelope import envelope
from phasemill.dsp.prefilters import NAMES, prefilter

RATE, BAND = 100.0, (2.0, 20.0)
T = np.arange(3000) / RATE


def quake(hz=8.0):
    return np.where(T >= 20, np.sin(2 * np.pi * hz * (T - 20)) * np.exp(-np.abs(T - 20) / 2), 0)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=T.size)


def filtered(x, name, noise_end_s=19.0):
    return prefilter(Record(np.tile(x, (3, 1)), RATE), name, noise_end_s, BAND).data[0]


def contrast(x):
    return x[2000:2200].std() / x[500:1900].std()


def test_butterworths_agree_with_scipy():
    sos = np.vstack(
        [signal.butter(2, hz, kind, fs=RATE, output="sos") for hz, kind in [(2, "hp"), (20, "lp")]]
    )
    x = noise()
    causal, both_ways = signal.sosfilt(sos, x), signal.sosfiltfilt(sos, x)
    np.testing.assert_allclose(filtered(x, "butterworth")[300:], causal[300:], atol=1e-8)
    np.testing.assert_allclose(filtered(x, "zero_phase")[300:-300], both_ways[300:-300], atol=1e-8)


@pytest.mark.parametrize("size", [999, 1000])
def test_envelope_agrees_with_scipy(size):
    x = noise()[:size]
    np.testing.assert_allclose(envelope(x), np.abs(signal.hilbert(x)), atol=1e-10)


def test_wiener_gain_is_the_chapters_formula_on_scipys_spectra():
    x = 0.1 * noise() + quake()
    p_n, p_sn = (signal.welch(part, nperseg=100)[1] for part in (x[:1900], x[1900:]))
    expected = np.clip((p_sn - p_n) / p_sn, 0, None)
    np.testing.assert_allclose(denoise.wiener_gain(x[:1900], x[1900:], 100), expected, atol=1e-9)


def test_wiener_removes_a_hum_inside_the_band_and_leaves_the_signal():
    x = quake() + np.sin(2 * np.pi * 15 * T) + 0.01 * noise()
    y = filtered(x, "wiener")
    assert contrast(y) > 5 * contrast(filtered(x, "butterworth"))
    assert y[2000:2200].std() == pytest.approx(quake()[2000:2200].std(), rel=0.15)


@pytest.mark.parametrize("name", ["butterworth", "wiener", "tong", "wavelet"])
def test_all_but_zero_phase_put_nothing_before_a_strong_onset(name):
    y = filtered(1e4 * quake() + noise(), name)
    assert np.abs(y[1950:2001]).max() < 5 * y[500:1900].std()


@pytest.mark.parametrize("hz", [0.3, 4.0, 30.0])
def test_dominant_frequency_of_a_sinusoid(hz):
    x = np.sin(2 * np.pi * hz * T)
    assert denoise.dominant_frequency(x, RATE) == pytest.approx(hz, rel=0.01)


@pytest.mark.parametrize(("noise_hz", "signal_hz"), [(2.0, 12.0), (24.0, 4.0)])
def test_tong_takes_the_side_of_the_noise_on_which_the_signal_lies(noise_hz, signal_hz):
    x = 3 * quake(signal_hz) + np.sin(2 * np.pi * noise_hz * T)
    assert contrast(filtered(x, "tong")) > 3 * contrast(x)


def test_wavelet_denoising_quietens_white_noise_and_keeps_the_onset():
    x = 20 * quake() + noise()
    y = filtered(x, "wavelet")
    assert contrast(y) > 2 * contrast(x)
    assert abs(np.argmax(np.abs(y) > 5) - 2001) <= 2


@pytest.mark.parametrize("name", NAMES)
def test_gain_and_gaps_pass_through(name):
    x = 20 * quake() + noise()
    x[[100, 101, 103, 2900]] = np.nan
    y = filtered(x, name)
    assert np.array_equal(np.isnan(y), np.isnan(x))
    np.testing.assert_allclose(filtered(1e-9 * x, name) * 1e9, y, atol=1e-6)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("x", [np.zeros(0), np.ones(3), np.ones(3000)])
@pytest.mark.parametrize("noise_end_s", [-1.0, 0.17, 19.0, 99.0])
def test_degenerate_traces_stay_finite(name, x, noise_end_s):
    y = filtered(x, name, noise_end_s)
    assert y.shape == x.shape and np.isfinite(y).all()


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(InputError, match=r"'weiner'.*wiener"):
        filtered(noise(), "weiner")
