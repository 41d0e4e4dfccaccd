"""The tests of picks where there is no location, and the optional measures."""

import math

import numpy as np
import pandas as pd
import pytest
from network_kit import Network, run_here

from phasemill.core.tables import EVENTS, MEASURES, PICKS, by_event, conform
from phasemill.core.velocity import DEFAULT_MODEL
from phasemill.locate.geometry import TravelTimeModel
from phasemill.locate.settings import LocateSettings
from phasemill.picking.outliers import find_outliers
from phasemill.quality.jackknife import variance_sigmas
from phasemill.quality.settings import QualitySettings
from phasemill.stations.metadata import read_stations

CLOSE_S = [1.0, 1.1, 1.2, 1.9]
SPREAD_S = [1.5, 2.2, 2.9, 3.8, 4.6, 5.5, 6.8]


def rejected(travel_s, with_s=False, late_s=None, wrong_s=None, s_weight=0):
    """The verdicts by station number and phase. `late_s` is a clock's error, `wrong_s` an S's."""
    rows = []
    for i, p_s in enumerate(travel_s):
        times = {"P": p_s, "S": 1.75 * p_s + (wrong_s or {}).get(i, 0.0)}
        for phase in "PS" if with_s else "P":
            time = 1e9 + times[phase] + (late_s or {}).get(i, 0.0)
            rows.append(
                {"event_id": "e", "station": str(i), "phase": phase, "time": time}
                | {"earliest": time - 0.04, "latest": time + 0.04}
                | {"weight": s_weight if phase == "S" else 0}
            )
    picks, events = conform(rows, PICKS), conform([{"event_id": "e", "time": 1e9}], EVENTS)
    model = TravelTimeModel.build(read_stations(()), DEFAULT_MODEL, {}, LocateSettings())
    verdicts = find_outliers(model, QualitySettings(), by_event(events, picks)[0])
    return {picks.station[i] + picks.phase[i]: test for i, test in verdicts.items()}


def test_the_jackknife_is_the_chapters_pseudovalue_over_the_others_variance():
    times_s = np.random.default_rng(0).normal(0, 2, 9)
    for i, sigmas in enumerate(variance_sigmas(times_s, 0.01)):
        others = np.delete(times_s, i)
        pseudovalue = 9 * times_s.var() - 8 * others.var()
        assert sigmas == pytest.approx(math.sqrt(pseudovalue / others.var(ddof=1)))


@pytest.mark.parametrize("travel_s", [CLOSE_S, SPREAD_S, CLOSE_S[:3], [1.0] * 5])
@pytest.mark.parametrize("with_s", [False, True])
def test_true_times_stand(travel_s, with_s):
    assert rejected(travel_s, with_s) == {}


@pytest.mark.parametrize("error_s", [-3.0, 3.0])
def test_a_wrong_clock_fails_among_four_p_times(error_s):
    assert rejected(CLOSE_S, late_s={1: error_s}) == {"1P": "jackknife"}


@pytest.mark.parametrize("station", range(len(SPREAD_S)))
@pytest.mark.parametrize("error_s", [-3.0, 3.0])
def test_a_wrong_clock_within_the_moveout_is_shown_by_its_s(station, error_s):
    assert set(rejected(SPREAD_S, True, {station: error_s})) == {f"{station}P", f"{station}S"}


def test_a_distant_station_is_borne_out_by_its_s():
    assert rejected([*CLOSE_S, 9.0]) == {"4P": "jackknife"}
    assert rejected([*CLOSE_S, 9.0], with_s=True) == {}


def test_a_doubtful_s_takes_no_p_with_it():
    assert rejected(SPREAD_S, True, wrong_s={3: 2.5}, s_weight=2) == {"3S": "wadati"}


def test_a_study_without_coordinates_rejects_a_wrong_clock_and_can_give_every_measure(tmp_path):
    Network(late_s={"SY03": 3.0}).write(tmp_path)
    keys = {"stations": None, "pick_p": {"measures": True}, "export": {"parquet": True}}
    results = run_here(tmp_path, **keys)
    picks = results.table("picks")
    p, s = (picks[picks.phase == phase] for phase in "PS")
    assert set(p.station[p.rejected != ""]) == {"SY03"}
    assert "SY03" not in set(picks.station[picks.rejected == ""])

    assert (
        list(picks)
        == list(pd.read_parquet(results.folder / "picks.parquet"))
        == [*PICKS, *MEASURES]
    )
    assert p[list(MEASURES)].notna().all(axis=None) and s[list(MEASURES)].isna().all(axis=None)
    assert p.vertical_share.median() > 0.5 and p.aic_width_s.median() < 0.5
