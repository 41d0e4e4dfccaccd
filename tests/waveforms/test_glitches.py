"""What is mended, and above all what is not."""

import numpy as np
import pytest
from scipy import signal
from waveform_kit import noise, with_event

from phasemill.dsp import glitches, spikes
from phasemill.dsp.differences import add_up
from phasemill.waveforms.repair import mend
from phasemill.waveforms.settings import RepairSettings

X = noise().astype(float)


def mended(x, **settings):
    x = np.array(x, float)
    return x, mend(x, 100.0, RepairSettings(**settings))


@pytest.mark.parametrize("gain", [1, 1e-9])
@pytest.mark.parametrize(
    ("shape", "kind"),
    [
        ([2500], "spike"),
        ([-2e9], "spike"),
        ([2**23], "spike"),
        ([3e4, 3e4], "spike"),
        ([1e5, -1e5, 5e4], "spike"),
        ([1e5] * 15, "spike"),
        ([1e6, *[0] * 27, -1e6], "spike"),
        ([1500] * 6000, "step"),
        ([5000] * 6000, "step"),
        ([-1e7] * 6000, "step"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_spikes_and_steps_give_way_to_the_background(shape, kind, gain):
    x = X.copy()
    x[6000 : 6000 + len(shape)] += shape
    x, found = mended(x * gain)
    assert [(row[0], row[1]) for row in found] == [(kind, pytest.approx(6000, abs=1))]
    np.testing.assert_array_equal(x[:5998], X[:5998] * gain)
    assert abs(x / gain - X).max() < 600


@pytest.mark.parametrize("at", [0, 1, 2, 31, 32, 33, 11_997, 11_998, 11_999])
def test_spikes_at_the_ends_of_a_trace_and_of_its_blocks(at):
    x = X.copy()
    x[at] += 1e6
    assert abs(np.diff(mended(x)[0])).max() < 800


def test_a_train_of_spikes_is_mended():
    x = X.copy()
    x[1000:11_000:30] += 1e5
    assert abs(np.diff(mended(x)[0])).max() < 800


def ricker(frequency_hz):
    t = (np.pi * frequency_hz * (np.arange(len(X)) - 6000) / 100) ** 2
    return (1 - 2 * t) * np.exp(-t)


@pytest.mark.parametrize("amplitude", [300, 1000, 1e4, 1e6])
def test_sharp_real_onsets_are_left_alone(amplitude):
    t = np.maximum(np.arange(len(X)) - 6000, 0) / 100
    waves = [
        with_event(X, 6000, amplitude, decay, seed) for decay in (15, 150) for seed in range(9)
    ]
    waves += [X + amplitude * np.sin(2 * np.pi * f * t) * np.exp(-t / 0.1) for f in (5, 20, 35)]
    waves += [X + amplitude * ricker(frequency_hz) for frequency_hz in (5, 10, 15)]
    for wave in waves:
        np.testing.assert_array_equal(mended(wave, precursors=False)[0], wave)


@pytest.mark.parametrize("sigma", [0.4, 1, 3, 30, 300])
def test_an_hour_of_noise_has_no_glitches(sigma):
    assert mended(noise(360_000, sigma=sigma))[1] == []


@pytest.mark.parametrize("value", [0, -12_345, 5000, 2**23 - 1, 2**31 - 1, np.nan, np.inf, 1e30])
@pytest.mark.parametrize("length", [10, 150, 3000])
def test_fills_become_gaps(value, length):
    x, expected = X.copy(), X.copy()
    x[6000 : 6000 + length], expected[6000 : 6000 + length] = value, np.nan
    x, found = mended(x)
    np.testing.assert_array_equal(x, expected)
    assert found == [("flat" if abs(value) < 1e10 else "not_finite", 6000, 6000 + length)]


@pytest.mark.parametrize("gain", [1, 1e-9])
@pytest.mark.parametrize("frequency_hz", [1, 12])
def test_clipping_is_marked_and_kept(gain, frequency_hz):
    t = np.maximum(np.arange(len(X)) - 6000, 0) / 100
    wave = (X + 3e5 * np.sin(2 * np.pi * frequency_hz * t) * np.exp(-t / 2)).round()
    clipped = wave.clip(-32_768, 32_767) * gain
    x, found = mended(clipped, precursors=False)
    np.testing.assert_array_equal(x, clipped)
    assert {kind for kind, _, _ in found} == {"clipped"}
    marked = np.concatenate([np.arange(first, last) for _, first, last in found])
    np.testing.assert_array_equal(marked, np.flatnonzero(abs(wave + 0.5) >= 32_767.5))


def test_the_rounded_rails_of_a_24_bit_recorder_are_clipping():
    t = np.maximum(np.arange(len(X)) - 6000, 0) / 100
    wave = 2**23 * np.tanh(3 * np.sin(2 * np.pi * t) * np.exp(-t / 2))
    assert mended((X + wave).round())[1][0][:2] == ("clipped", pytest.approx(6007, abs=1))
    assert "clipped" not in [kind for kind, _, _ in mended((X + wave / 2).round())[1]]


@pytest.mark.parametrize("seed", range(4))
def test_anti_alias_ringing_no_longer_precedes_the_onset(seed):
    ground = with_event(np.zeros(48_000), 24_000, 1e5, 400, seed)
    recorded = signal.convolve(ground, signal.firwin(257, 0.85 / 4), "same")[::4]
    recorded += np.random.default_rng(seed).normal(0, 10, len(recorded))

    def first_motion(x):
        return np.argmax(abs(x) > 0.01 * abs(recorded[6000:6010]).max())

    x, found = mended(recorded)
    assert [kind for kind, _, _ in found] == ["precursor"]
    assert first_motion(recorded) <= 5995
    assert first_motion(x) >= 5997
    np.testing.assert_array_equal(x[6000:], recorded[6000:])


def test_repairs_can_be_switched_off():
    x = X.copy()
    x[6000] = 1e6
    assert mended(x, spikes=False, precursors=False)[0][6000] == 1e6


@pytest.mark.parametrize("seed", range(4))
def test_any_trace_can_be_mended(seed):
    rng = np.random.default_rng(seed)
    for _ in range(150):
        x = rng.normal(0, 10.0 ** rng.integers(-1, 4), rng.integers(1, 600)).round()
        for at in rng.integers(0, len(x), rng.integers(0, 8)):
            x[at : at + rng.choice([1, 1, 3, 40])] = rng.choice([0, 1e6, -1e6, np.nan, np.inf])
        x, found = mended(x)
        assert not np.isinf(x).any()
        assert all(0 <= first < last <= len(x) for _, first, last in found)


def test_kernels_equal_their_numpy_forms():
    for x in (X - 5000, -X, X[:37] * 1e-9):
        assert glitches._extremes(x.view(np.int64), 0, len(x)) == (x.min(), x.max())
    rough = abs(np.diff(X[: 100 * 32 + 2], 2)).reshape(100, 32)
    means, peaks = spikes._block_roughness(X[: 100 * 32 + 2], True)
    np.testing.assert_allclose([means, peaks], [rough.mean(axis=1), rough.max(axis=1)])
    differences = np.random.default_rng(0).integers(-(2**31), 2**31, 100).astype(np.int32)
    add_up(differences + 7, 7, 30, out := np.empty(50))
    np.testing.assert_array_equal(out, np.cumsum(differences, dtype=np.int32)[30:80])
