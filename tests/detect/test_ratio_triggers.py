import numpy as np
import pytest
from obspy.signal import trigger

from phasemill.core.record import Record
from phasemill.detect.settings import TriggerSettings
from phasemill.detect.triggers import earle_shearer, tong_kennett
from phasemill.detect.triggers.base import Energy
from phasemill.detect.triggers.ratios import stretches_above
from phasemill.detect.triggers.registry import trigger_class

NAMES = ["stalta", "recursive_stalta", "earle_shearer", "tong_kennett"]
RATE, BANDS = 10.0, [(2, 6), (6, 16), (16, 40)]
T = np.arange(12_000) / RATE


def energies(*arrivals):
    """Noise with arrivals, each (time, vertical energy, horizontal energy)."""
    level = np.ones((2, 3, T.size)) * [[[1]], [[2]]]
    for time_s, *sizes in arrivals:
        level += np.reshape(sizes, (2, 1, 1)) * (time_s <= T) * np.exp(-np.abs(T - time_s))
    return (level * np.random.default_rng(3).gamma(4, 1 / 4, level.shape)).astype(np.float32)


def find(name, values, **options):
    return trigger_class(name)(**options).find(Energy(values, RATE, BANDS), TriggerSettings())


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("gain", [1.0, 1e-18])
def test_p_and_s_trigger_once_each_and_noise_never(name, gain):
    found = find(name, gain * energies((400, 60, 10), (406, 20, 400)))
    assert found.time_s == pytest.approx([400, 406], abs=0.25)
    assert (found.strength > 3.5).all()


@pytest.mark.parametrize("name", NAMES)
def test_a_huge_burst_does_not_change_later_triggers(name):
    plain = find(name, energies((900, 30, 30)))
    after = find(name, energies((100, 1e16, 1e16), (900, 30, 30)))
    assert after.time_s[1:] == pytest.approx(plain.time_s)
    assert after.strength[1:] == pytest.approx(plain.strength)


@pytest.mark.parametrize("name", NAMES)
def test_gaps_missing_bands_and_missing_horizontals_make_no_trigger(name):
    values = energies((400, 60, 10))
    values[1] = values[:, 2] = values[..., 1000:2000] = np.nan
    values[..., 2000:] *= 100
    assert find(name, values).time_s == pytest.approx([400], abs=0.25)
    for nothing in (values[..., :0], values[..., :3], values * np.nan, values * 0):
        assert find(name, nothing).time_s.size == 0


def test_components_and_bands_can_be_left_out():
    values = energies((400, 0, 400))
    values[:, 0, 8000:8010] *= 100
    assert find("stalta", values).time_s == pytest.approx([400, 800])
    assert find("stalta", values, lowest_hz=6).time_s == pytest.approx([400])
    assert find("stalta", values, components="vertical").time_s == pytest.approx([800])


def test_thresholding_agrees_with_obspy():
    ratio = trigger.classic_sta_lta(np.random.default_rng(0).normal(size=20_000), 5, 100)
    expected = [(on, off + 1) for on, off in trigger.trigger_onset(ratio, 2.5, 1.5)]
    assert len(expected) > 50
    assert stretches_above(ratio, 2.5, 1.5) == expected


def test_earle_shearer_ratio_is_the_formula():
    e = np.random.default_rng(0).uniform(1, 2, 300)
    raw = {i: e[i : i + 5].mean() / e[i - 50 : i].mean() for i in range(50, 296)}
    hann = {k: np.cos(np.pi * k / 6) ** 2 / 3 for k in range(-2, 3)}
    expected = [sum(w * raw[i + k] for k, w in hann.items()) for i in range(55, 290)]
    np.testing.assert_allclose(earle_shearer.smoothed_ratio(e, 5, 50)[55:290], expected)


@pytest.mark.parametrize(
    ("vertical", "expected"),
    [(0.8, tong_kennett.STEEP_P), (0.4, tong_kennett.REGIONAL_P), (0.3, tong_kennett.S_WAVE)],
)
def test_the_energy_rules_follow_table_16_4(vertical, expected):
    assert tong_kennett.p_share(vertical, 1 - vertical) == expected


def test_tong_kennett_tells_p_from_s_where_there_are_horizontals():
    values = energies((400, 60, 10), (406, 20, 400))
    assert (find("tong_kennett", values).p_share > 0.5).tolist() == [True, False]
    values[1] = np.nan
    assert set(find("tong_kennett", values).p_share) == {0.5}


def test_only_its_own_detector_sees_a_weak_arrival_on_one_horizontal():
    z, n, e = np.ones((3, 2000))
    n[1500:1505] = 5
    peaks = np.nanmax(tong_kennett.detectors(z, [n, e], 5, 1000), axis=1)
    assert peaks == pytest.approx([1, 3, 7 / 3, 5, 1], rel=0.03)


def test_phases_on_either_side_of_the_microseism_are_detected_and_typed():
    t = np.arange(40_000) / 20
    data = 0.1 * np.random.default_rng(0).normal(size=(3, t.size)) + np.sin(2 * np.pi * t / 5)
    for row, time_s, hz, length_s in [(0, 900, 1.5, 5), (2, 1400, 0.05, 60)]:
        wave = np.sin(2 * np.pi * hz * (t - time_s)) * np.exp(-np.abs(t - time_s) / length_s)
        data[row] += 2 * (t >= time_s) * wave
    settings = TriggerSettings.for_preset("teleseismic")
    found = tong_kennett.TongKennett().detect_phases(Record(data, 20.0), settings)
    delays = (found.time_s - [900, 1400]) / [2, 20]  # in the seconds that each needs to build up
    assert ((delays > 0) & (delays < 1)).all()
    assert (found.p_share > 0.5).tolist() == [True, False]
