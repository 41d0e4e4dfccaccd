import numpy as np
import obspy
import pytest
from generated_kit import Generated, ring

from phasemill.catalog.velocity import read_velocity_model
from phasemill.cli.init import init
from phasemill.config.load import load_config
from phasemill.core.errors import InputError


def make_archive(root, rate_hz=100.0, spacing_deg=0.1, name="waves"):
    (root / name).mkdir(parents=True)
    lines = ["network,station,latitude,longitude,elevation_m"]
    for k, station in enumerate(["AAA", "BBB", "CCC", "DDD"]):
        header = {"network": "XX", "station": station, "channel": "HHZ", "sampling_rate": rate_hz}
        header["starttime"] = obspy.UTCDateTime(2020, 5, 1, 12)
        samples = np.random.default_rng(k).integers(-99, 99, int(60 * rate_hz), dtype=np.int32)
        obspy.Trace(samples, header).write(str(root / name / f"{station}.mseed"), "MSEED")
        lines.append(f"XX,{station},{k // 2 * spacing_deg},{20 + k % 2 * spacing_deg},0")
    if spacing_deg:
        (root / "stations.csv").write_text("\n".join(lines))
    return root / name


@pytest.mark.parametrize(
    ("rate_hz", "spacing_deg", "preset"),
    [
        (500, 0.005, "micro"),
        (500, 0.1, "local"),
        (100, 0.005, "local"),
        (100, 1.0, "regional"),
        (20, 10.0, "teleseismic"),
        (100, 0, "local"),
        (1000, 0, "micro"),
    ],
)
def test_the_preset_fits_the_rate_and_the_spacing(tmp_path, rate_hz, spacing_deg, preset):
    init(make_archive(tmp_path, rate_hz, spacing_deg), None, tmp_path / "config.yaml")
    assert load_config(tmp_path / "config.yaml").preset == preset


@pytest.mark.parametrize("name", ["waves", "2019", "no", "données {1} #2: [a]"])
def test_the_config_finds_its_files_after_the_study_is_moved(tmp_path, name):
    waves = make_archive(tmp_path / "old", name=name)
    (tmp_path / "old/velocity.csv").write_text("depth_km,vp,vs\n0,6,3.5\n")
    init(waves, None, tmp_path / "old/config.yaml")
    new = (tmp_path / "old").rename(tmp_path / "new")
    config = load_config(new / "config.yaml")
    assert config.waveforms == new / name
    assert (config.stations, config.velocity_model) == (
        (new / "stations.csv",),
        new / "velocity.csv",
    )


def test_every_commented_key_is_valid_once_uncommented(tmp_path):
    out = tmp_path / "config.yaml"
    init(make_archive(tmp_path), None, out)
    (tmp_path / "model.csv").touch()
    (tmp_path / "events.csv").touch()
    out.write_text(out.read_text().replace("\n# ", "\n"))
    assert load_config(out).catalog == tmp_path / "events.csv"


def test_it_says_what_it_found_and_what_is_wrong(tmp_path, capsys):
    waves = make_archive(tmp_path, spacing_deg=0)
    (waves / "empty.mseed").touch()
    (tmp_path / "station_notes.txt").write_text("call the landowner first\n")
    init(waves, None, tmp_path / "config.yaml")
    said = capsys.readouterr().out
    for fact in ("4: XX.AAA XX.BBB", "100 Hz at 4", "2020-05-01T12:00:00 to 2020-05-01T12:0"):
        assert fact in said
    for fault in ("empty.mseed", "nothing will be located", "station_notes.txt"):
        assert fault in said


def test_nothing_is_overwritten_and_an_empty_folder_is_refused(tmp_path):
    out = tmp_path / "config.yaml"
    (tmp_path / "bare").mkdir()
    with pytest.raises(InputError, match="nothing usable"):
        init(tmp_path / "bare", None, out)
    assert not out.exists()
    out.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        init(make_archive(tmp_path), None, out)
    assert out.read_text() == "mine"


SWARM = np.array([[2, -1, 7, 25], [-6, 4, 10, 55], [5, 7, 5, 85], [-3, -8, 12, 115.0]])


def learn(folder, capsys, **flags):
    init(folder / "waves", None, folder / "config.yaml", **flags)
    return load_config(folder / "config.yaml"), capsys.readouterr().out


def test_with_no_event_it_falls_back_and_says_so(tmp_path, capsys):
    make_archive(tmp_path)
    config, said = learn(tmp_path, capsys)
    assert config.velocity_model is None
    assert "not learnt, so iasp91 will be used: no event was found" in said


def test_it_learns_from_a_catalogue_and_learns_again_only_when_forced(tmp_path, capsys):
    Generated(ring(8, 20.0), SWARM, vp=4.0, vp_vs=1.9).write(tmp_path, model=False)
    config, said = learn(tmp_path, capsys, catalog=tmp_path / "events.csv")
    model = read_velocity_model(config.velocity_model)
    assert (model.vp_km_s[0], model.vs_km_s[0]) == pytest.approx((4.0, 4.0 / 1.9), rel=0.02)
    assert config.catalog == tmp_path / "events.csv"
    assert "4 events, with 32 P and 32 S picks at 8 stations" in said
    (tmp_path / "config.yaml").unlink()
    with pytest.raises(InputError, match=r"config_velocity\.csv exists already; add --force"):
        learn(tmp_path, capsys)
    assert learn(tmp_path, capsys, force=True)[0].catalog is None


@pytest.mark.parametrize(("vp", "verdict"), [(4.0, "agree with its speeds"), (4.8, "MISFITS")])
def test_a_given_model_is_kept_and_checked(tmp_path, capsys, vp, verdict):
    Generated(ring(8, 20.0), SWARM, vp=4.0, vp_vs=1.9).write(tmp_path, model=False)
    (given := tmp_path / "mine.csv").write_text(f"depth_km,vp,vs\n0,{vp},{vp / 1.9}\n")
    config, said = learn(tmp_path, capsys, velocity_model=given)
    assert (config.velocity_model, config.calibration) == (given, None)
    assert verdict in said


def test_a_model_without_vs_gets_the_vp_vs_of_the_ground(tmp_path, capsys):
    Generated(ring(8, 20.0), SWARM, vp=4.0, vp_vs=1.9).write(tmp_path, model=False)
    (tmp_path / "model.csv").write_text("depth_km,vp\n0,4.0\n")
    model = read_velocity_model(learn(tmp_path, capsys)[0].velocity_model)
    assert model.vp_km_s == (4.0,)
    assert model.vs_km_s[0] == pytest.approx(4.0 / 1.9, rel=0.02)


def test_slow_signals_at_a_high_rate_keep_the_local_preset(tmp_path, capsys):
    Generated(ring(7, 1.5), SWARM * [0.1, 0.1, 0.3, 0.5], 3.0, 1.8, 12.0, 500.0).write(tmp_path)
    assert learn(tmp_path, capsys)[0].preset == "local"


@pytest.mark.parametrize("far_km", [300, 6000])
def test_one_far_station_does_not_set_the_scale(tmp_path, capsys, far_km):
    network = Generated(ring(8, 3.0), SWARM * [0.2, 0.2, 0.3, 0.5], 4.0, 1.8, 15.0).write(tmp_path)
    network.stations_km[-1, 0] = far_km
    network.write_tables(tmp_path)
    assert learn(tmp_path, capsys)[0].detect.margin_km < 15


def test_the_grid_reaches_below_sensors_on_the_sea_floor(tmp_path, capsys):
    stations_km = ring(6, 0.3) + np.array([0, 0, 3.1])
    events = np.array([[0.1, 0, 3.4, 8], [0, -0.1, 3.6, 20.0]])
    Generated(stations_km, events, signal_hz=60, rate_hz=500).write(tmp_path)
    config, said = learn(tmp_path, capsys)
    assert config.detect.max_depth_km > 4
    assert "12 P and 12 S picks" in said


def test_given_events_far_from_a_small_array_stay_within_reach(tmp_path, capsys):
    Generated(ring(6, 0.6), SWARM + np.array([40, 0, 0, 0])).write(tmp_path)
    assert learn(tmp_path, capsys, catalog=tmp_path / "events.csv")[0].pick_p.max_distance_km > 50
