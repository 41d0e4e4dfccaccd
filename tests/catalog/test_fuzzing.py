"""Damaged files give sound values or a one-line InputError that names the file; nothing else."""

import random
from datetime import datetime, timedelta

import obspy
import pytest
from catalog_samples import sample_days, written

from phasemill.catalog.bulletins import read_reference
from phasemill.catalog.velocity import read_velocity_model
from phasemill.core.errors import InputError
from phasemill.stations.metadata import read_stations
from phasemill.textio.numbers import parse_number
from phasemill.textio.times import parse_time
from phasemill.textio.yaml_text import read_yaml

ROUNDS = 80
SCRAPS = [
    *(bytes([byte]) for byte in b"\"',;|\t\n\r #<>&*![]{}:-.0 9\x00\xff\\%"),
    *(b"nan", b"inf", b"1e999", b"9" * 400, b"-999", b"\n\n", "²٣°".encode(), b"<<: ", b"\\U9999"),
]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at, scrap = rng.randrange(len(data) + 1), rng.choice(SCRAPS)
        other = rng.randrange(len(data) + 1)
        start, end, new = rng.choice(
            [
                (at, at, scrap),
                (at, at + len(scrap), scrap),
                (at, at + 1, b"%d" % rng.randrange(10)),
                (at, at + rng.randint(1, 20), b""),
                (at, at, data[other : other + 80]),
                (max(at, other), len(data), b""),
            ]
        )
        data[start:end] = new
    return bytes(data)


def check_stations(path):
    stations = read_stations(path)
    assert all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in stations.points())
    assert stations.fingerprint(responses=True)


def check_bulletin(path):
    events, picks = read_reference(path)
    assert events.event_id.is_unique
    assert events.time.notna().all() and picks.time.notna().all()
    assert not (events.latitude.abs() > 90).any()
    assert picks.weight.between(0, 4).all() and picks.phase.isin(["P", "S"]).all()


def check_model(path):
    model = read_velocity_model(path)
    assert list(model.top_km) == sorted(set(model.top_km))
    assert all(0 < vs < vp <= 15 for vp, vs in zip(model.vp_km_s, model.vs_km_s, strict=True))


def check_yaml(path):
    assert all(isinstance(key, str) for key in read_yaml(path))


TYPED = {
    "stations.txt": "Net;Sta;Lat;Lon;Elev (km);Start\nCI;A;35,5;117°3'W;0,7;14.07.2019\n"
    "CI;B;35;-117;1;",
    "dates.csv": "year,month,day,hour,min,sec,lat,lon\n2019,7,4,17,2,55.3,35.7,-117.5\n",
    "model.csv": "depth_km,vp,vs\n0,5.8,3.3\n20,6.5,3.7\n35,8,4.5\n",
    "model.nd": "0 5.8 3.3\n20 6 3.4\nmantle\n20 8 4.5\n90 8.1 4.6\n",
    "config.yaml": 'a: &x {b: [1, "c\\t"], d: 2.5}\ne:\n  <<: *x\n  f: |\n    text\n',
}
CHECKS = {
    **dict.fromkeys(["stations.txt", "stations.xml"], check_stations),
    **dict.fromkeys(["events.csv", "dates.csv", "picks.csv", "catalog.xml"], check_bulletin),
    **dict.fromkeys(["nordic/catalog.out", "hypo71/picks.phs", "hypo71/picks.sum"], check_bulletin),
    **dict.fromkeys(["model.csv", "model.nd"], check_model),
    "config.yaml": check_yaml,
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    written(folder, sample_days())
    inventory = obspy.read_inventory().select(station="FUR", channel="HHZ")
    inventory.write(str(folder / "stations.xml"), format="STATIONXML")
    for name, text in TYPED.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize("name", CHECKS)
def test_damaged_files(samples, tmp_path, name):
    CHECKS[name](samples / name)
    rng, path = random.Random(name), tmp_path / (samples / name).name
    messages = []
    for _ in range(ROUNDS):
        path.write_bytes(damaged((samples / name).read_bytes(), rng))
        try:
            CHECKS[name](path)
        except InputError as error:
            messages.append(str(error))
    assert 0 < len(messages) < ROUNDS
    assert all(str(path) in message and "\n" not in message for message in messages)


def test_any_time_survives_its_spellings():
    rng = random.Random(1)
    forms = ["%Y-%m-%dT%H:%M:%S.%f", "%Y%m%d%H%M%S.%f", "%Y.%j %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S,%f"]
    for _ in range(500):
        time = round(rng.uniform(-2e9, 4e9), 3)
        moment = datetime(1970, 1, 1) + timedelta(seconds=time)
        for form in [*forms, "%b %d, %Y %I:%M:%S.%f %p"]:
            assert parse_time(moment.strftime(form)) == pytest.approx(time, abs=1e-5)


def test_any_number_survives_its_locales():
    rng = random.Random(2)
    for _ in range(500):
        value, decimals = rng.uniform(-1, 1) * 10 ** rng.randint(0, 7), rng.randint(0, 5)
        for group, mark in [
            ("", "."),
            ("", ","),
            (",", "."),
            (".", ","),
            ("\xa0", ","),
            ("'", "."),
        ]:
            text = f"{value:,.{decimals}f}".translate({ord(","): group, ord("."): mark})
            assert parse_number(text, {mark}) == round(value, decimals)
