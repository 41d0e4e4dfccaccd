import numpy as np
import pytest
from obspy.signal.trigger import aic_simple

from phasemill.core.record import Record
from phasemill.dsp.butterworth import bandpass
from phasemill.quality import measures

RATE = 100.0
T = np.arange(4000) / RATE
TONE = np.sin(2 * np.pi * 8 * T)


def arrival(amplitudes=(20, 5, 5), length_s=6.0, rise_s=0.001):
    """Noise of unit variance, then a tone from 10 s."""
    shape = np.clip((T - 10) / rise_s, 0, 1) * (10 + length_s > T)
    noise = np.random.default_rng(2).normal(size=(3, T.size))
    return Record(noise + np.outer(amplitudes, shape * TONE), RATE)


def test_snr_is_the_amplitude_ratio_on_the_phases_own_components():
    record = Record(np.where(T < 10, 1, [[10], [4], [4]]) * TONE, RATE)
    assert measures.snr(record, 10.0, "P") == pytest.approx(10, rel=0.04)
    assert measures.snr(record, 10.0, "S") == pytest.approx(4, rel=0.04)


def test_s_is_measured_on_the_vertical_if_there_is_nothing_else():
    data = np.full((3, T.size), np.nan)
    data[0] = np.where(T < 10, 1, 7) * TONE
    record = Record(data, RATE, channels=("Z", "", ""))
    assert measures.snr(record, 10.0, "S") == pytest.approx(7, rel=0.04)
    assert np.isnan(measures.vertical_share(record, 10.0))


@pytest.mark.parametrize(("length_s", "share"), [(0.4, 0.1), (2.0, 0.5), (12.0, 1.0)])
def test_signal_length_tells_a_burst_from_a_quake(length_s, share):
    measured = measures.signal_length(arrival(length_s=length_s), 10.0, "P")
    assert measured == pytest.approx((length_s, share), abs=0.12)


def test_an_emergent_onset_has_a_gentler_slope_and_a_wider_minimum():
    sharp = measures.all_measures(arrival(), 10.0, "P")
    emergent = measures.all_measures(arrival(rise_s=4.0), 10.0, "P")
    assert sharp["cf_slope_per_s"] > 20 * emergent["cf_slope_per_s"] > 0
    assert sharp["aic_width_s"] < 0.5 * emergent["aic_width_s"]


def test_aic_width_agrees_with_obspys_aic():
    record = arrival()
    aic = aic_simple(bandpass(record.data[0], 2, 20, RATE)[895:1101])[2:-3]
    low = np.flatnonzero(aic <= aic.min() + 0.1 * np.ptp(aic))
    assert measures.aic_width(record, 10.0, "P") == pytest.approx(np.ptp(low) / RATE, abs=0.025)


@pytest.mark.parametrize("incidence_deg", [10, 45, 80])
def test_vertical_share_is_the_squared_cosine_of_the_incidence(incidence_deg):
    angle = np.radians(incidence_deg)
    record = arrival(1000 * np.array([np.cos(angle), 0.6 * np.sin(angle), 0.8 * np.sin(angle)]))
    assert measures.vertical_share(record, 10.0) == pytest.approx(np.cos(angle) ** 2, abs=0.01)


@pytest.mark.parametrize("phase", "PS")
def test_gain_offset_and_distant_gaps_change_nothing(phase):
    record = arrival()
    other = 1e-9 * (record.data + 5000)
    other[:, [300, 3500]] = np.nan
    expected = measures.all_measures(record, 10.0, phase)
    assert measures.all_measures(Record(other, RATE), 10.0, phase) == pytest.approx(
        expected, rel=0.02
    )


@pytest.mark.parametrize("time_s", [-5.0, 0.0, 20.0, 20.15, 39.99, 50.0])
def test_nothing_is_measured_at_an_edge_or_a_gap(time_s):
    record = arrival()
    record.data[:, 1990:2010] = np.nan
    assert np.isnan(list(measures.all_measures(record, time_s, "P").values())).all()
