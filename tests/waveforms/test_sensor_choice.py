"""Several sensors at one station: which is read, and how those with one id are kept apart."""

import numpy as np
import obspy
import pytest
from waveform_kit import SITE, T0, Study, noise, trace, with_event, write

from phasemill.stations.metadata import Stations, read_stations
from phasemill.waveforms.choice import Arrival
from phasemill.waveforms.records import read_records, records_from_stream
from phasemill.waveforms.settings import SensorSettings


def sensor(code, components, amplitude, location="", size=3000):
    """Noise of 100 counts, and an arrival after 20 s."""
    rows = [with_event(noise(size, k), 2000, amplitude, seed=k) for k in range(len(components))]
    return [
        trace(row.astype(np.int32), code=code + component, location=location)
        for component, row in zip(components, rows, strict=True)
    ]


@pytest.mark.parametrize(
    ("seismometer", "accelerometer", "for_p", "for_s"),
    [
        pytest.param(("Z", 5000), ("ZNE", 0), "EH", "EH", id="the accelerometer has only noise"),
        pytest.param(("Z", 5000), ("ZNE", 2000), "EH", "HN", id="both recorded it"),
        pytest.param(("Z", 0), ("ZNE", 0), "EH", "EH", id="neither did"),
        pytest.param(("ZNE", 0), ("ZNE", 2000), "HN", "HN", id="the seismometer is locked"),
        pytest.param(("ZNE", 900), ("ZNE", 9000), "HN", "HN", id="the seismometer is noisy"),
        pytest.param(("ZNE", 2000), ("ZNE", 2500), "EH", "EH", id="they are alike"),
    ],
)
def test_a_sensor_is_chosen_by_what_it_recorded(tmp_path, seismometer, accelerometer, for_p, for_s):
    write(tmp_path / "data/a", *sensor("EH", *seismometer), *sensor("HN", *accelerometer))
    archive, arrival = Study(tmp_path).archive, Arrival(T0 + 19, T0 + 22, T0 + 19, (2, 15))
    records = [
        archive.window(SITE, T0 + 10, T0 + 25, horizontals=is_s, arrival=arrival)
        for is_s in (False, True)
    ]
    assert [record.channels[0][:2] for record in records] == [for_p, for_s]


@pytest.mark.parametrize(("amplitude", "location"), [(1000, "10"), (0, "00")])
def test_a_stated_priority_holds_while_its_sensor_records(tmp_path, amplitude, location):
    write(tmp_path / "data/a", *sensor("HH", "Z", 9000, "00"), *sensor("HH", "Z", amplitude, "10"))
    archive = Study(tmp_path, sensors=SensorSettings(priority=["*.10.*"])).archive
    arrival = Arrival(T0 + 19, T0 + 22, T0 + 19, (2, 15))
    assert archive.window(SITE, T0 + 10, T0 + 25, arrival=arrival).location == location


@pytest.mark.parametrize(
    ("fault", "expected"), [("", ["10", "HHZ"]), ("dead", ["", "HNZ"]), ("brief", ["", "HNZ"])]
)
def test_the_energies_name_the_sensor_that_gave_most_of_them(tmp_path, fault, expected):
    (best,) = sensor("HH", "Z", 0, "10", 3000 if fault == "brief" else 9000)
    best.data *= fault != "dead"
    write(tmp_path / "data/a", best, *sensor("HN", "Z", 0, size=9000))
    energies, _ = Study(tmp_path).preprocess()
    assert list(energies.sensors[SITE]) == expected


def sac(samples, code="HHZ", start=T0, **header):
    made = trace(np.asarray(samples, np.float32), start, code)
    made.stats.sac = obspy.core.AttribDict(header)
    return made


def stored(study):
    return {(t.stats.location, t.stats.channel): t.data for t in study.raw()}


def test_kinst_tells_two_sensors_with_one_id_apart(tmp_path):
    rows = {}
    for number, (kinst, code) in enumerate((k, f"HH{c}") for k in ("CMG", "STS2") for c in "ZNE"):
        rows["A" if kinst == "CMG" else "B", code] = samples = noise(3000, number)
        place = {"stla": 1.0, "stlo": 2.0, "stel": 50.0, "stdp": 300.0 * (kinst == "STS2")}
        made = sac(samples, code, kinst=kinst, **place)
        write(tmp_path / f"data/{number * 5 % 6}", made, format="SAC")
    study = Study(tmp_path)
    np.testing.assert_equal(stored(study), rows)
    assert {kind for _, kind in study.faults} == {"shared_channel_id"}
    stations = Stations().with_fallback(study.index.coordinates)
    assert [stations.position(SITE, T0, code, "HHN").elevation_m for code in "AB"] == [50, -250]
    assert set(stored(Study(tmp_path / "b", data=tmp_path / "data", exclude=["*.A.*"]))) == {
        key for key in rows if key[0] == "B"
    }


@pytest.mark.parametrize("name", ["{hour}.STA.{code}.{sensor}", "{sensor}/STA_{code}_{hour}"])
def test_file_names_tell_them_apart_too(tmp_path, name):
    rows = {}
    for location, label, components in ("A", "geophone", "Z"), ("B", "mems", "ZNE"):
        for code in (f"HH{component}" for component in components):
            rows[location, code] = samples = noise(6000, len(rows))
            for half, part in enumerate(np.split(samples, 2)):
                path = name.format(hour=f"20191231T00{half}000", code=code, sensor=label)
                write(tmp_path / "data" / path, trace(part, T0 + 30 * half, code))
    np.testing.assert_equal(stored(Study(tmp_path)), rows)


@pytest.mark.parametrize(
    ("other", "start_s", "kinds"),
    [
        pytest.param(noise(3000)[500:], 5, set(), id="the same samples"),
        pytest.param(noise(3000) + 70, 0, {"overlap"}, id="another offset"),
        pytest.param(noise(3000, 1), 28, {"overlap"}, id="a short overlap"),
    ],
)
def test_one_sensor_is_not_split(tmp_path, other, start_s, kinds):
    write(tmp_path / "data/a", trace(noise(3000)))
    write(tmp_path / "data/b", trace(other, T0 + start_s))
    study = Study(tmp_path)
    assert study.index.station_days[0].channels == (".HHZ",)
    assert {kind for _, kind in study.faults} == kinds


def test_a_record_never_mixes_two_sensors_with_one_id():
    rows = np.array([noise(3000, seed) for seed in range(5)])
    codes = [("X", "HHZ"), ("Y", "HHN"), ("Y", "HHZ"), ("X", "HHN"), ("Y", "HHE")]
    traces = [sac(row, code, kinst=kinst) for row, (kinst, code) in zip(rows, codes, strict=True)]
    np.testing.assert_array_equal(records_from_stream(traces)[SITE].data, rows[[2, 1, 4]])


GROUND = np.array([noise(3000, seed) for seed in range(3)], float)


@pytest.mark.parametrize(
    ("headers", "signs"),
    [
        pytest.param([(180, 0), (90, 0), (90, 90)], [-1, 1, 1], id="vertical down"),
        pytest.param([(0, 0), (90, 180), (90, 270)], [1, -1, -1], id="turned"),
        pytest.param([(-90, 0), (0, 0), (0, 90)], [1, 1, 1], id="dips for incidences"),
        pytest.param([(0, 0), (0, 0), (0, 0)], [1, 1, 1], id="only zeros"),
    ],
)
def test_sac_headers_orient_a_sensor(tmp_path, headers, signs):
    for code, (cmpinc, cmpaz), sign, row in zip("ZNE", headers, signs, GROUND, strict=True):
        made = sac(sign * row, f"HH{code}", cmpinc=cmpinc, cmpaz=cmpaz)
        write(tmp_path / "data" / code, made, format="SAC")
    study = Study(tmp_path)
    (tmp_path / "a.csv").write_text("station,lat,lon\nSTA,1,2")
    study.archive.stations = read_stations(tmp_path / "a.csv").with_fallback(
        study.index.coordinates
    )
    np.testing.assert_allclose(study.archive.window(SITE, T0, T0 + 30).data, GROUND, atol=1e-6)
    np.testing.assert_array_equal(read_records(tmp_path / "data/Z")[SITE].data[0], GROUND[0])


@pytest.mark.parametrize(
    ("dip", "scale", "cmpinc", "sign"),
    [
        ("", 1e9, 180, -1),
        (-90, -1e9, 0, -1),
        (90, 1e9, 180, -1),
        (90, -1e9, 0, 1),
        (-90, "", 180, 1),
    ],
)
def test_dip_and_gain_combine_and_a_station_file_outranks_a_header(
    tmp_path, dip, scale, cmpinc, sign
):
    (tmp_path / "a.csv").write_text(f"station,channel,lat,lon,dip,scale\nSTA,HHZ,1,2,{dip},{scale}")
    made = sac(sign * GROUND[0], cmpinc=cmpinc)
    record = records_from_stream([made], stations=read_stations(tmp_path / "a.csv"))[SITE]
    np.testing.assert_array_equal(record.data[0], GROUND[0])
