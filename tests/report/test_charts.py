"""The numbers behind the charts."""

import numpy as np
import pandas as pd
import pytest

from phasemill.report.charts import wadati_points
from phasemill.report.stations import covered_shares
from phasemill.report.summary import quantiles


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
