from pathlib import Path

import numpy as np
import obspy
import pytest

from phasemill.catalog.velocity import read_velocity_model, write_velocity_model
from phasemill.core.errors import InputError
from phasemill.core.velocity import VelocityModel


@pytest.fixture
def model(tmp_path):
    def read(text, name="model.csv", kind=None):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_velocity_model(tmp_path / name, kind)

    return read


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("depth_km,vp,vs\n0,5.8,2.9\n20,6.5,3.25", "m.csv"),
        ("Top (km);Vp (km/s);Vs (km/s)\n0;5,800;2,900\n20;6,500;3,250", "m.csv"),
        ("depth_m\tvp_m_s\tvs_m_s\n0\t5800\t2900\n20000\t6500\t3250", "m.txt"),
        ("depth,vp,Vp/Vs\n0,5.8,2\n20,6.5,2", "m.csv"),
        ("depth,vp,vs\n0,5.8,2.9\n20,5.8,2.9\n20,6.5,3.25", "m.csv"),
        ("# crust\n0 5.8 2.9 2.6\n20 5.8 2.9 2.6\nmantle\n20 6.5 3.25 3\n90 6.5 3.25 3", "m.nd"),
    ],
)
def test_spellings_of_one_model(model, text, name):
    assert model(text, name) == VelocityModel((0, 20), (5.8, 6.5), (2.9, 3.25))


@pytest.mark.parametrize(
    ("text", "name"), [("depth,vp\n0,5.19", "m.csv"), ("0 5.19\n9 5.19", "m.nd")]
)
def test_without_vs(model, text, name):
    assert model(text, name).vs_km_s == pytest.approx((3.0,))


def test_water_on_top_is_dropped(model):
    assert model("0 1.5 0\n3 1.5 0\n3 5 3\n9 5 3", "m.nd") == VelocityModel((3,), (5,), (3,))


def test_gradients_keep_their_vertical_time(model):
    layers = model("0 4 2\n20 7 4", "m.nd")
    time_s = (np.diff(layers.top_km) / layers.vp_km_s[:-1]).sum()
    assert time_s == pytest.approx(20 / 3 * np.log(7 / 4), rel=1e-3)


def test_a_finely_sampled_gradient_stays_within_the_limit_of_layers(model):
    nodes = "\n".join(f"{i / 20} {2 + i / 150} {1 + i / 300}" for i in range(950))
    assert len(model(nodes, "m.nd").top_km) == 950


def test_a_whole_earth_model_is_cut_above_the_core():
    prem = read_velocity_model(Path(obspy.__file__).parent / "taup/data/prem.nd")
    assert (prem.top_km[:3], prem.vp_km_s[:2]) == ((0, 15, 24.4), (5.8, 6.8))
    assert 800 <= prem.top_km[-1] < 900


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,3.3,5.8", "line 2: Vs 5.8 must be above 0 and below Vp"),
        ("0,5800,3300", "line 2: vp: '5800' is outside 0 to 15 km/s"),
        ("9,5,3\n2,6,3", "line 3: depths must increase"),
        ("0,,3", "needs a depth and a Vp"),
        ("", "no layers"),
        ("0,3,2\n500,4,2.3", "line 3: no crustal speed reaches a depth of 500 km.*depth_m"),
        ("0,6,3\n5000,8,4", "line 3: no crustal speed"),
        ("0,6,3\n35000,8,4", "line 3.*if the file is in metres"),
        ("0,5800,3300", "vp_m_s"),
        ("\n".join(f"{i},5,3" for i in range(1001)), "limit of 1000"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(model, rows, cause):
    with pytest.raises(InputError, match=cause):
        model("depth_km,vp,vs\n" + rows)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("# gradient\ndepth,vp,vs\n0,4,2\n20,7,4", None),
        ("depth vp vs\n# Kind: Gradient\n0 4 2\n20 7 4", None),
        ("depth,vp,vs,kind\n0,4,2,gradient\n20,7,4,", None),
        ("depth,vp,vs\n0,4,2\n20,7,4", "gradient"),
    ],
)
def test_ways_to_say_gradient(model, text, kind):
    assert model(text, kind=kind) == model("0 4 2\n20 7 4", "m.nd")


@pytest.mark.parametrize("comment", ["", "# layers\n", "# gradient removed by hand\n"])
def test_a_table_is_layers_unless_it_says_otherwise(model, comment):
    assert model(comment + "depth,vp,vs\n0,4,2\n20,7,4") == VelocityModel((0, 20), (4, 7), (2, 4))


def test_a_config_may_not_contradict_the_file(model):
    with pytest.raises(InputError, match="`layers`, but velocity_model_kind is `gradient`"):
        model("# layers\ndepth,vp\n0,4\n20,7", kind="gradient")
    with pytest.raises(InputError, match="says both"):
        model("depth,vp,kind\n0,4,layers\n20,7,gradient")


def test_a_written_model_reads_back(model, tmp_path):
    written = model("-1 4 2\n20 7 4", "m.nd").with_mantle()
    write_velocity_model(written, tmp_path / "out.csv", "From 9 events, depth, vp, vs.\nRMS 0.1 s")
    assert read_velocity_model(tmp_path / "out.csv") == written
