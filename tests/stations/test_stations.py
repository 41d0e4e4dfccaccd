import math
import pickle

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Station

from phasemill.core.errors import InputError
from phasemill.stations.metadata import read_stations
from phasemill.textio.times import parse_time

NOW = parse_time("2019-07-04")
HEADER = "network,station,latitude,longitude,elevation_m\n"


@pytest.fixture
def stations(tmp_path):
    def read(text, name="my {stations} [é].csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_stations(tmp_path / name)

    return read


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "NA,001,35.525,-117.375,1670",
        "Net;Sta;Lat;Lon;Elev\nNA;001;35,525;-117,375;1.670,0",
        "Net;Sta;Lat;Lon;Elev\nNA;001;35,5250;−117,375;1.670",
        "sep=;\nNet;Station;Latitude (°);Longitude (°);Elevation [km]\nNA;001;35,525;-117,375;1,67",
        "Station Code\tNetwork Code\tLONG\tLAT\tAltitude\n001\tNA\t242.625\t35.525\t1 670",
        "Our stations, with latitude and longitude\n\n,,,,\n"
        + HEADER
        + '\n# old\nNA,="001",35.525,-117.375,"1,670.0"\n,,,,\n',
        HEADER + "NA , '001 , 35.525N , 117.375 W , 1670 m",
        HEADER + 'NA,001,"35°31\'30""N",W117°22.5\',1.67 km',
        "network,station,lat,lon,elevation\n,,deg,deg,km\nNA,001,35.525,-117.375,1.67",
        "# net sta   lat     lon    elev\n  NA  001  35.525 -117.375 1670",
        "id,latitude,longitude,elevation(m)\nNA.001,35.525,-117.375,1670",
        "station,lat,lon,elevation,burial_m,end\n001,35.525,-117.375,1770,100,present",
        "#Network | Station | Latitude | Longitude | Elevation | SiteName | StartTime | EndTime\n"
        'NA|001|35.525|-117.375|1670|"Old, mill|2001-06-22T00:00:00|',
    ],
)
def test_spellings_of_one_station(stations, text):
    assert stations(text).position(("NA", "001"), NOW) == pytest.approx((35.525, -117.375, 1670))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "CI,A,-117.3,35.5,0", "line 2: latitude -117.3 .* look swapped"),
        (HEADER + "CI,A,22.1E,38.3N,0", "swapped"),
        (HEADER + "CI,A,35,5,-117,3,0", "line 2: has 7 values for 5 columns"),
        (HEADER + 'CI,A,35,-117,"1,670"', "line 2: elevation: .* decimals or thousands"),
        (HEADER + "CI,A,35,-117,high", "line 2: elevation: 'high' is not a number"),
        (HEADER + "CI,A,35,-117,99999", "outside -13000 to 9000 m"),
        (HEADER + "CI,A,35,-117,0\nCI,A,36,-117,0", "line 3: station 'A' is elsewhere on line 2"),
        (HEADER + 'CI,"A,35,-117,0\nCI,B,36,-117,0\n', "line 2: a quotation mark is not closed"),
        (HEADER, "no station with coordinates"),
        ("station,lat,x\nA,1,2", "no header row with a column for longitude"),
        ("station,lat,lon,lat\nA,1,2,3", "'lat' appears twice"),
        ("station,lat,lon,elevation (yards)\nA,1,2,3", "cannot tell the unit"),
        ("station,lat,lon,start\nA,1,2,04/07/2019", "day and month are ambiguous"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><FDSNStationXML/>', "DOCTYPE"),
        ('<FDSNStationXML xmlns="x">' + "<a>" * 200, "nested more than"),
        ('<FDSNStationXML xmlns="x"><Network>', "not well-formed"),
    ],
    ids=lambda value: value[-25:],
)
def test_faults_are_named(stations, text, cause):
    with pytest.raises(InputError, match=cause) as error:
        stations(text)
    assert "my {stations} [é].csv" in str(error.value)


def test_codes_stay_text(stations):
    table = stations(HEADER + "NA,NAN,1,2,3\nNA,1E5,1,2,3\n,001,1,2,3\nXX,../x,1,2,3").table
    assert list(table.network + " " + table.station) == [" 001", "NA 1E5", "NA NAN", "XX ../x"]


def test_a_code_in_two_networks(stations):
    found = stations(HEADER + "AA,X,10,20,0\nBB,X,30,40,0\nAA,Y,11,21,0\n,Z,12,22,0")
    latitudes = {
        code: getattr(found.position(code, NOW), "latitude", None)
        for code in [("AA", "X"), ("BB", "X"), ("CC", "X"), ("", "X"), ("", "Y"), ("CC", "Z")]
    }
    assert list(latitudes.values()) == [10, 30, None, None, 11, 12]


def test_stations_come_move_and_go(stations):
    found = stations(
        "station,lat,lon,start,end\nA,10,20,01/02/2019,15/03/2019\nA,11,20,15/03/2019,01/05/2019"
    )
    days = ["2019-01-15", "2019-02-01", "2019-03-14T23:59", "2019-03-15", "2019-06-01"]
    seen = [getattr(found.position(("", "A"), parse_time(day)), "latitude", None) for day in days]
    assert seen == [None, 10, 10, 11, None]
    assert list(found.table.start) == [parse_time("2019-02-01"), parse_time("2019-03-15")]


def test_between_two_stays_the_nearer_gives_the_position_whatever_was_asked_before(stations):
    found = stations(
        "station,lat,lon,start,end\nA,10,20,2019-02-01,2019-03-01\nA,11,20,2019-03-11,2019-05-01"
    )
    days = ["2019-03-01T12:00", "2019-03-05", "2019-03-10T12:00", "2019-03-01T12:00"]
    seen = [getattr(found.position(("", "A"), parse_time(day)), "latitude", None) for day in days]
    assert seen == [10, None, 11, 10]


def channel(code, elevation, depth, location="", **more):
    return Channel(code, location, 35.5, -117.5, elevation, depth, **more)


def written(path, channels, ground=1000.0, kind="STATIONXML"):
    site = Station("A", 35.5, -117.5, ground, channels, start_date=obspy.UTCDateTime(0))
    Inventory([Network("XX", [site])]).write(str(path), format=kind)
    return path


@pytest.mark.parametrize(
    ("ground", "elevation", "depth", "sensor"),
    [
        (1000, 1000, 150, 850),
        (1000, 850, 150, 850),
        (-3000, -3000, 0, -3000),
        (-3000, -3000, 3000, -3000),
    ],
)
def test_boreholes_and_ocean_bottoms(tmp_path, ground, elevation, depth, sensor):
    path = written(tmp_path / "a.xml", [channel("HHZ", elevation, depth)], ground)
    assert read_stations(path).position(("XX", "A"), NOW).elevation_m == sensor


@pytest.mark.parametrize("kind", ["STATIONXML", "STATIONTXT"])
def test_channels_have_their_own_depth_and_orientation(tmp_path, kind):
    turned = obspy.UTCDateTime(NOW)
    channels = [
        channel("HNZ", 1000, 0, azimuth=0, dip=-90),
        channel("EHZ", 800, 200, "10", azimuth=0, dip=90),
        channel("EH1", 800, 200, "10", azimuth=213, dip=0, end_date=turned),
        channel("EH1", 800, 200, "10", azimuth=33, dip=0, start_date=turned),
    ]
    found = pickle.loads(pickle.dumps(read_stations(written(tmp_path / "a", channels, kind=kind))))
    site = ("XX", "A")
    assert found.position(site, NOW).elevation_m == 800
    assert found.position(site, NOW, "", "HNZ").elevation_m == 1000
    assert found.orientation(site, "10", "EHZ", NOW) == (0, 90)
    assert [found.orientation(site, "10", "EH1", NOW + s) for s in (-1, 0)] == [(213, 0), (33, 0)]
    assert np.isnan(found.orientation(site, "", "EH1", NOW)).all()
    assert not found.has_responses


def test_a_sensitivity_alone_describes_only_flat_sensors(stations):
    rows = ["HHZ|6e8|M/S", "HNZ|0.4|nm/s**2", "EHZ|6e8|M/S", "HDF|100|PA"]
    found = stations(
        "#Station|Latitude|Longitude|Channel|Scale|ScaleUnits\n"
        + "\n".join(f"A|1|2|{row}" for row in rows)
    )
    responses = [found.response(("", "A"), "", row[:3], NOW) for row in rows]
    assert [r and (r.gain, r.derivative) for r in responses] == [
        (6e8, 1),
        (4e8, 2),
        None,
        None,
    ]


def test_a_bad_file_in_a_folder_is_set_aside(tmp_path):
    written(tmp_path / "a.xml", [])
    (tmp_path / "b.xml").write_text("<FDSNStationXML a='b'><Network>")
    (tmp_path / "c.csv").write_text(HEADER + "XX,C,,,\nXX,D,1,2,3")
    found = read_stations(tmp_path)
    assert list(found.table.station) == ["A", "D"]
    kinds = [(row["source"], row["kind"]) for row in found.problems]
    assert kinds == [("b.xml", "bad_station_file"), ("c.csv", "no_coordinates")]


def test_a_table_and_stationxml_complete_each_other(tmp_path):
    (tmp_path / "a.csv").write_text("station,lat,lon\nA,35.6,-117.5")
    xml = written(tmp_path / "a.xml", [channel("HH1", 1000, 0, azimuth=30, dip=0)])
    found = read_stations([tmp_path / "a.csv", xml])
    assert found.position(("XX", "A"), NOW).latitude == 35.6
    assert found.orientation(("XX", "A"), "", "HH1", NOW) == (30, 0)


def test_headers_fill_in_and_expose_a_swap(stations):
    headers = [
        {"network": "", "station": "A", "latitude": 38.0, "longitude": 22.0, "elevation_m": 5.0},
        {
            "network": "",
            "station": "B",
            "latitude": 38.5,
            "longitude": 22.5,
            "elevation_m": math.nan,
        },
        {"network": "", "station": "C", "latitude": -12345.0, "longitude": -12345.0},
    ]
    found = stations("station,lat,lon\nA,38.1,22.1").with_fallback(headers)
    positions = [found.position(("", code), NOW) for code in "ABC"]
    assert positions == [(38.1, 22.1, 5), (38.5, 22.5, 0), None]
    assert not read_stations(None)
    with pytest.raises(InputError, match="look swapped"):
        stations("station,lat,lon\nA,22.0,38.0").with_fallback(headers)


def test_the_fingerprint_sees_only_what_a_day_uses(stations):
    def digest(rows):
        found = stations("station,lat,lon,start,end\n" + rows)
        day = [("", "A")], NOW, NOW + 86400
        assert found.subset(*day).fingerprint(*day) == found.fingerprint(*day)
        return found.fingerprint(*day)

    plain = digest("A,10,20,,")
    assert digest("B,1,2,,\nA,10.00,20,2001-01-01,2020-01-01\nA,11,20,2020-01-01,") == plain
    assert digest("A,10.001,20,,") != plain


def test_ridgecrest_stationxml_agrees_with_its_table(shared):
    folder = shared / "data/networks/ridgecrest_2019"
    xml = read_stations(folder / "stationxml")
    for row in read_stations(folder / "stations.csv").table.itertuples():
        position = xml.position((row.network, row.station), NOW)
        assert position[:2] == pytest.approx((row.latitude, row.longitude), abs=1e-4)
    assert xml.position(("PB", "B916"), NOW).elevation_m == pytest.approx(1859.9 - 166.9)
