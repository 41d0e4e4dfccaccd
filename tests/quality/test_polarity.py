import numpy as np
import obspy
import pandas as pd
import pytest
from scipy import signal

from phasemill.core.record import Record
from phasemill.quality.polarity import polarity


def vertical(x, rate_hz=100.0):
    return Record(np.vstack([x, np.full((2, x.size), np.nan)]), rate_hz, channels=("Z", "", ""))


def onset(rate_hz, hz=6.0):
    """Upwards at 5 s, with a larger swing down after it."""
    t = np.clip(np.arange(int(8 * rate_hz)) / rate_hz - 5, 0, None)
    return np.sin(2 * np.pi * hz * t) * (1 + 20 * t) * np.exp(-5 * t)


@pytest.mark.parametrize("rate_hz", [40.0, 100.0, 500.0])
@pytest.mark.parametrize("error_s", [-0.03, 0.0, 0.03])
@pytest.mark.parametrize(("gain", "expected"), [(1.0, "U"), (-1e-9, "D")])
def test_the_first_swing_counts_and_not_the_largest(rate_hz, error_s, gain, expected):
    x = 30 * onset(rate_hz, 4.0) + np.random.default_rng(0).normal(size=int(8 * rate_hz)) + 500
    assert polarity(vertical(gain * x, rate_hz), 5 + error_s) == expected


def test_the_ringing_of_an_anti_alias_filter_is_not_taken_for_the_first_motion():
    t = np.arange(8000) / 1000 - 5
    ground = np.where(t >= 0, np.exp(-np.abs(t) / 0.02), 0)
    recorded = signal.fftconvolve(ground, signal.firwin(601, 45, fs=1000), "same")
    noise = np.random.default_rng(0).normal(size=800)
    readings = []
    for shift in range(10):
        x = 2000 * recorded[shift::10] + noise
        assert x[490:500].min() < -20, "the precursor should stand far above the noise"
        readings += [polarity(vertical(x), 5 + error_s) for error_s in (-0.03, 0.0, 0.03)]
    assert "D" not in readings
    assert readings.count("U") > len(readings) / 2


def test_noise_gaps_and_edges_give_none():
    x = np.random.default_rng(0).normal(size=30_000)
    assert sum(bool(polarity(vertical(x), time_s)) for time_s in range(3, 298)) <= 3
    broken = 30 * onset(100.0) + x[:800]
    assert [polarity(vertical(broken), time_s) for time_s in (-1.0, 0.0, 7.99, 9.0)] == [""] * 4
    broken[498] = np.nan
    assert polarity(vertical(broken), 5.0) == ""
    assert polarity(vertical(np.ones(800)), 5.0) == ""


def test_agreement_with_the_ridgecrest_bulletin(shared):
    folder = shared / "data/networks/ridgecrest_2019"
    picks = pd.read_csv(folder / "picks.csv").query("phase == 'P'").dropna(subset="polarity")
    readings = []
    for station, rows in picks.groupby("station"):
        trace = obspy.read(next(folder.glob(f"waveforms/*/*/{station}/??Z.D/*")))[0]
        record = vertical(trace.data.astype(float), trace.stats.sampling_rate)
        for pick in rows.itertuples():
            time_s = obspy.UTCDateTime(pick.time) - trace.stats.starttime
            readings += [
                (error_s, polarity(record, time_s + error_s), pick.polarity)
                for error_s in (-0.03, 0.0, 0.03)
            ]
    table = pd.DataFrame(readings, columns=["error_s", "ours", "theirs"])
    for _, rows in table.groupby("error_s"):
        given = rows[rows.ours != ""]
        assert len(given) / len(rows) >= 0.7
        assert (given.ours == given.theirs).mean() >= 0.95
