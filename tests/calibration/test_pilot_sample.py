"""The pilot's sample stays the same size however long the archive is."""

from collections import Counter

import numpy as np
import obspy
import pytest

from phasemill.calibration.pilot import sample
from phasemill.core.record import Site


class Day(tuple):
    def __new__(cls, station, day, samples):
        made = super().__new__(cls, ("XX", station, day))
        vars(made).update(day=day, samples=samples)
        return made


POSITIONS = {Site("XX", f"S{i}"): (0.1 * i, 0.0, 0.0) for i in range(101)}


@pytest.mark.parametrize("n_days", [30, 3650])
@pytest.mark.parametrize("n_stations", [5, 101])
def test_the_sample_is_bounded_and_spread_over_the_archive(n_days, n_stations):
    days = [Day(f"S{i}", d, 25_920_000) for d in range(n_days) for i in range(n_stations)]
    chosen = sample.sample_days(days, POSITIONS, Counter())
    assert 30 <= sum(map(len, chosen.values())) <= 40
    if n_stations == 5:
        assert max(chosen) - min(chosen) > n_days / 2
    else:
        assert all(25 <= int(day[1][1:]) <= 75 for todays in chosen.values() for day in todays)


def test_only_the_busiest_days_of_a_catalogue_are_indexed_when_files_are_many(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(sample, "MOST_FILES", 4)
    for day in range(1, 11):
        for station in "AB":
            start = obspy.UTCDateTime(1970, 1, day, 12)
            header = {"station": station, "channel": "HHZ", "starttime": start, "delta": 0.01}
            trace = obspy.Trace(np.arange(500, dtype=np.int32), header)
            trace.write(str(tmp_path / f"{station}.1970.{day:03}"), "MSEED")
    index, n_files = sample.scan_sample(tmp_path, Counter({2: 9, 7: 5, 4: 1}), tmp_path / "results")
    assert n_files == 20
    assert sorted(day.day for day in index.station_days) == [2, 2, 7, 7]


def test_files_without_dates_are_sampled_by_whole_folders(tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "MOST_FILES", 8)
    for event in range(10):
        (folder := tmp_path / f"ev{event}").mkdir()
        for station in "AB":
            start = obspy.UTCDateTime(2020, 1, event + 1, 12)
            header = {"station": station, "channel": "HHZ", "starttime": start, "delta": 0.01}
            obspy.Trace(np.arange(500, dtype=np.int32), header).write(folder / station, "MSEED")
    index, _ = sample.scan_sample(tmp_path, Counter(), tmp_path / "results")
    assert list(Counter(day.day for day in index.station_days).values()) == [2] * 4
