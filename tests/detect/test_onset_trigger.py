import numpy as np
import pytest

from phasemill.detect.settings import TriggerSettings
from phasemill.detect.triggers import onset
from phasemill.detect.triggers.base import Energy

RATE_HZ, BANDS_HZ = 10.0, ((2.0, 6.0), (6.0, 16.0), (16.0, 40.0))


def noise(seconds, seed=0):
    """Mean squares of Gaussian noise, with the freedom that each band has in a bin."""
    shape = np.array([[1.0], [2.0]])[..., None] * 1.3 * np.diff(BANDS_HZ) / RATE_HZ
    return np.random.default_rng(seed).gamma(shape, 1 / shape, (2, 3, int(seconds * RATE_HZ)))


def arrive(values, time_s, vertical=40.0, horizontal=10.0):
    first = round(time_s * RATE_HZ)
    decay = np.exp(-np.arange(values.shape[-1] - first) / RATE_HZ)
    values[..., first:] += np.array([vertical, horizontal])[:, None, None] * decay
    return values


def find(values):
    return onset.OnsetTrigger().find(
        Energy(values.astype("f4"), RATE_HZ, BANDS_HZ), TriggerSettings()
    )


def clear(triggers):
    return triggers.time_s[triggers.strength > 2 * TriggerSettings().threshold]


@pytest.mark.parametrize("short", [1, 3, 5])
def test_rises_are_the_formula(short):
    values, back = noise(10).astype("f4"), onset._LOOK_BACK * short
    expected = [
        (values[..., i : i + short].mean(-1) / values[..., i - back : i].mean(-1)) ** 0.25 - 1
        for i in range(back, values.shape[-1] - short)
    ]
    assert onset.rises(values, short) == pytest.approx(np.stack(expected, -1), abs=1e-5)


@pytest.mark.parametrize("gain", [1e-18, 1.0, 1e14])
def test_p_and_an_s_in_its_coda_trigger_on_time_and_are_told_apart(gain):
    triggers = find(gain * arrive(arrive(noise(60), 20.0), 23.0, 60, 400))
    assert clear(triggers) == pytest.approx([20, 23], abs=0.11)
    p_share, s_share = triggers.p_share[np.isin(triggers.time_s, clear(triggers))]
    assert p_share > 0.7 > 0.3 > s_share


def test_noise_seldom_triggers_and_never_strongly():
    triggers = find(noise(7200))
    assert len(triggers.time_s) < 120
    assert not len(clear(triggers))


@pytest.mark.parametrize("tile", [7, 64, 333])
def test_tiles_change_nothing(monkeypatch, tile):
    values = noise(300)
    for time_s in np.arange(5, 295, 7.3):
        arrive(values, time_s)
    values[..., 1000:1500] = np.nan
    whole = find(values)
    monkeypatch.setattr(onset, "_TILE", tile)
    assert len(whole.time_s) > 25
    assert np.array_equal(find(values), whole)


def test_the_end_of_a_gap_is_no_onset_even_if_the_level_has_risen():
    values = arrive(noise(100), 60.0)
    values[..., 300:400], values[..., 400:] = np.nan, 100 * values[..., 400:]
    assert clear(find(values)) == pytest.approx([60], abs=0.11)


def test_a_vertical_without_its_top_band_triggers_but_names_no_phase():
    values = arrive(noise(60), 20.0)
    values[1] = values[:, 2] = np.nan
    triggers = find(values)
    assert clear(triggers) == pytest.approx([20], abs=0.11)
    assert set(triggers.p_share) == {0.5}


def test_sensitivity_returns_in_full_after_a_huge_event():
    calm = arrive(noise(300), 200.0, 8, 3)
    without, after = np.array(find(calm)), np.array(find(arrive(calm.copy(), 50.0, 1e16, 1e16)))
    assert np.abs(without[0] - 200).min() < 0.3
    assert np.array_equal(after[:, after[0] > 130], without[:, without[0] > 130])


@pytest.mark.parametrize("values", [noise(0), noise(2), np.zeros((2, 3, 600)), noise(60) * np.nan])
def test_short_dead_or_missing_data_give_nothing(values):
    assert not len(find(values).time_s)
