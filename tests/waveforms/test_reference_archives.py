"""The reference recordings, as they are."""

import pandas as pd
import pytest
from waveform_kit import Study

from phasemill.core.record import Site


@pytest.mark.parametrize("name", ["corinth_2010", "ridgecrest_2019", "whataroa_2013"])
def test_every_reference_pick_has_data_under_its_own_codes(shared, tmp_path, name):
    folder = shared / "data" / "networks" / name
    study = Study(tmp_path, data=folder / "waveforms")
    assert {kind for _, kind in study.faults} <= {"overlap"}
    picks = pd.read_csv(folder / "picks.csv", dtype=str, keep_default_na=False)
    for pick in picks.groupby(["network", "station"]).head(5).itertuples():
        time = pd.Timestamp(pick.time).timestamp()
        assert study.archive.window(Site(pick.network, pick.station), time - 30, time + 30), pick


def test_the_low_gain_channel_stands_in_when_the_high_gain_clips(shared, tmp_path):
    data = shared / "data/networks/gorkha_2015/waveforms/2015/N/KOLL"
    study = Study(tmp_path, data=data)
    found = study.preprocess(study.index.station_days[0].day, "regional")[1]["glitches"]
    time = found[found.kind == "clipped"].start.iloc[0]
    codes = [
        study.archive.window(Site("N", "KOLL"), at - 10, at + 10).channels[0]
        for at in (time - 100, time)
    ]
    assert codes == ["SHZ", "SLZ"]


def test_no_picked_ridgecrest_onset_is_taken_for_a_glitch(shared, tmp_path):
    folder = shared / "data/networks/ridgecrest_2019"
    study = Study(tmp_path, data=folder / "waveforms")
    found = study.preprocess(study.index.station_days[0].day)[1]["glitches"]
    pairs = found[found.kind != "clipped"].merge(pd.read_csv(folder / "picks.csv"), on="station")
    times = [pd.Timestamp(time).timestamp() for time in pairs.time]
    assert not (abs(pairs.start - times) < 0.3).any()
