import numpy as np
import pytest
from obspy.taup import TauPyModel

from phasemill.core.errors import InputError
from phasemill.core.velocity import VelocityModel
from phasemill.locate.phase_pairs import PAIRS, identify_phases, pairs_for
from phasemill.locate.phases import name_phases
from phasemill.locate.teleseismic import KM_PER_DEGREE, TauPTimes
from phasemill.locate.traveltime import TravelTimes

CRUST = TravelTimes(VelocityModel((0.0, 30.0), (6.0, 8.0), (3.5, 4.6)))


def taup(degrees, depth_km, names, model="iasp91"):
    return TauPyModel(model).get_travel_times(depth_km, degrees, names)[0].time


@pytest.mark.parametrize(("phase", "crust", "mantle"), [("P", 6.0, 8.0), ("S", 3.5, 4.6)])
def test_names_change_at_the_textbook_crossover(phase, crust, mantle):
    crossover_km = 60 * np.sqrt((mantle + crust) / (mantle - crust))
    for distance_km, suffix in [(crossover_km - 2, "g"), (crossover_km + 2, "n")]:
        named = name_phases(CRUST, phase, distance_km / crust, 0.5, distance_km, 0.0)
        assert named == (phase + suffix, False)


def test_pg_beyond_the_crossover_is_flagged_as_later():
    pn_s = 250 / 8 + 60 * np.sqrt(6.0**-2 - 8.0**-2)
    assert name_phases(CRUST, "P", 250 / 6, 0.5, 250, 0) == ("Pg", True)
    assert name_phases(CRUST, "P", pn_s + 1, 0.5, 250, 0) == ("Pn", False)


def test_the_name_is_plain_where_the_model_cannot_say():
    no_moho = TravelTimes(VelocityModel((0.0, 5.0), (5.0, 6.0), (2.9, 3.5)))
    assert name_phases(no_moho, "P", 8.9, 0.5, 50, 2).name == "Pg"
    assert name_phases(no_moho, "P", 42, 0.5, 250, 2).name == "P"
    assert name_phases(CRUST, "P", 10, 0.5, 50, 45).name == "Pn"
    assert name_phases(CRUST, "S", 60, 0.5, 50, 250).name == "S"
    assert name_phases(CRUST, "S", 60, 0.5, np.nan, np.nan).name == "S"


@pytest.mark.parametrize("model", ["iasp91", "ak135"])
@pytest.mark.parametrize("depth_km", [0.0, 33.0, 572.0])
def test_interpolated_times_agree_with_taup(model, depth_km):
    degrees = np.array([2.0, 19.3, 57.77, 90.0, 105.0, 150.0])
    for phase in "PS":
        names = (
            [["ttp"] if d < 114 else ["PKIKP"] for d in degrees] if phase == "P" else [["tts"]] * 6
        )
        expected = [taup(d, depth_km, n, model) for d, n in zip(degrees, names, strict=True)]
        ours = TauPTimes(model).time(phase, degrees * KM_PER_DEGREE, depth_km)
        np.testing.assert_allclose(ours, expected, atol=0.1)


@pytest.mark.parametrize("depth_km", [-1.0, 12.0, 35.0, 100.0, 700.0])
def test_there_is_a_time_at_every_distance(depth_km):
    for phase in "PS":
        assert np.isfinite(TauPTimes().time(phase, np.linspace(0, 20_015, 5000), depth_km)).all()


def test_teleseismic_arguments_broadcast_and_phases_are_named():
    times = TauPTimes()
    table = times.time("P", [[5000], [15_000]], [10, np.nan, 300], 1160)
    assert np.isnan(table[:, 1]).all()
    assert table[1, 2] == pytest.approx(times.time("P", 15_000, 300) + 0.2)
    cases = [("P", 50), ("P", 105), ("P", 150), ("S", 50), ("S", 100)]
    names = [name_phases(times, p, 0, 1, d * KM_PER_DEGREE, 10).name for p, d in cases]
    assert names == ["P", "Pdiff", "PKP", "S", "SKS"]


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: f"{pair.first}-{pair.second}")
def test_each_pair_of_table_16_5_is_recognised_at_its_distance(pair):
    degrees = pair.degrees[0] + 0.7 * (pair.degrees[1] - pair.degrees[0])
    branches = {"PKP": ["PKIKP"], "SKS": ["SKS", "SKIKS"], "PKS": ["PKS", "PKIKS"]}
    first_s, second_s = (taup(degrees, 33, branches.get(name, [name])) for name in pair[:2])
    assert pair in pairs_for(second_s - first_s)
    names = pair.first.replace("PKIKP", "PKP"), pair.second
    readings = identify_phases([first_s, second_s], "PS")
    assert pytest.approx(degrees, abs=0.3) in [r.distance_deg for r in readings if r.names == names]


def test_further_arrivals_settle_an_ambiguous_pair():
    p, pp, sks, ps = (1e9 + taup(110, 33, [name]) for name in ("Pdiff", "PP", "SKS", "PS"))
    assert len(identify_phases([pp, sks], "PS")) > 1
    best = identify_phases([p, pp, pp + 100, sks + 1, ps], "PPPSS")[0]
    assert best.names == ("Pdiff", "PP", "", "SKS", "PS")
    assert (best.distance_deg, best.origin_time_s - 1e9) == pytest.approx((110, 0), abs=2)


def test_a_local_pair_has_no_reading_and_bad_types_are_refused():
    assert identify_phases([0, 10], "PS") == []
    with pytest.raises(InputError, match="one type"):
        identify_phases([0, 300], ["P", "Lg"])
