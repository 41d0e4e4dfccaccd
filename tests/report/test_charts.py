"""The numbers behind the charts."""

import re

import numpy as np
import pandas as pd
import pytest

from phasemill.report.charts import gutenberg_richter, wadati_points
from phasemill.report.stations import covered_shares
from phasemill.report.summary import quantiles
from phasemill.report.svg import Axis, Chart, time_ticks
from phasemill.textio.times import parse_time


def binned(magnitudes):
    steps, counts = np.unique(np.round(10 * magnitudes), return_counts=True)
    return steps / 10, counts


def test_the_b_value_and_completeness_of_a_known_law():
    rng = np.random.default_rng(0)
    magnitudes = rng.exponential(1 / (1.2 * np.log(10)), 400_000)
    detected = magnitudes[rng.random(magnitudes.size) < (magnitudes / 1.5) ** 12]
    complete, b = gutenberg_richter(*binned(detected))
    assert complete == pytest.approx(1.5, abs=0.11)
    assert b == pytest.approx(1.2, abs=0.07)
    assert gutenberg_richter(*binned(rng.uniform(0, 4, 100))) is None


def test_vp_vs_is_untouched_by_wrong_picks_and_needs_no_origin_time():
    rng = np.random.default_rng(0)
    rows = []
    for event in range(40):
        for station, travel_s in enumerate(rng.uniform(2, 20, 8)):
            wrong_s = 4.0 if rng.random() < 0.1 else 0.0
            for phase, time_s in (("P", travel_s), ("S", 1.81 * travel_s + wrong_s)):
                time = 1e9 + 100 * event + time_s + rng.normal(0, 0.02)
                rows.append((str(event), "XX", str(station), phase, time, "", travel_s))
    columns = ["event_id", "network", "station", "phase", "time", "rejected", "travel_s"]
    picks = pd.DataFrame(rows, columns=columns)
    points, vp_vs = wadati_points(picks)
    assert vp_vs == pytest.approx(1.81, abs=0.005)
    assert points.p.median() == pytest.approx(picks.travel_s.median(), abs=0.1)


def test_quantiles_of_a_tally_are_those_of_its_values():
    values = np.random.default_rng(0).integers(0, 50, 999)
    tally = pd.Series(values).value_counts()
    shares = [0.16, 0.5, 0.84]
    expected = np.quantile(values, shares, method="inverted_cdf").tolist()
    assert quantiles(tally.index.to_series(), tally, shares) == expected


def test_overlapping_spans_count_once():
    spans = pd.DataFrame({"start": [25.0, 5.0, 8.0, 6.0], "end": [27.0, 12.0, 20.0, 7.0]})
    assert covered_shares(spans, np.arange(0, 50, 10.0)) == pytest.approx([0.5, 1, 0.2, 0])


@pytest.mark.parametrize(
    ("start", "end", "labels"),
    [
        ("2019-12-31T23:40", "2020-01-01T00:20", ["23:45", "01 Jan", "00:15"]),
        ("2019-07-01T03:00", "2019-07-03T12:00", ["02 Jul", "03 Jul"]),
        ("2019-11-10", "2020-01-20", ["Dec 2019", "Jan 2020"]),
        ("2011-06-01", "2020-06-01", ["2012", "2016", "2020"]),
    ],
)
def test_time_ticks_fall_on_the_clock_and_calendar(start, end, labels):
    assert [words for _, words in time_ticks(parse_time(start), parse_time(end), 3)] == labels


def test_a_wiggle_keeps_a_single_spike_and_breaks_at_gaps():
    y = np.zeros(100_000)
    y[12_345], y[50_000:60_000] = 1.0, np.nan
    chart = Chart(Axis(0, 1), Axis(-1, 1), 100, 100)
    chart.wiggle((0, 1), y, "Z")
    path = re.search(r'wiggle.*? d="(.*?)"', chart.svg(""))[1]
    strokes = [np.array(re.findall(r"-?\d+", part), int) for part in path.split("M")[1:]]
    first, second = (stroke.reshape(-1, 2).cumsum(axis=0) for stroke in strokes)
    assert first[first[:, 1].argmin()].tolist() == [12, 0]
    assert (first[-1, 0], second[0, 0]) == pytest.approx((50, 60), abs=1)
