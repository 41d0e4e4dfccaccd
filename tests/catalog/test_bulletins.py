import shutil
import warnings
from pathlib import Path

import obspy
import pandas as pd
import pytest

from phasemill.catalog.bulletins import bulletin_files, read_events, read_picks, read_reference
from phasemill.core.errors import InputError
from phasemill.textio.times import parse_time

OBSPY = Path(obspy.__file__).parent / "io"
HEADER = "event_id,time,latitude,longitude,depth_km,magnitude\n"
ORIGIN = parse_time("2019-07-14T17:02:55.34")

CARDS = """\
AAA IPU0 991231235958.50       62.47ES 1
BBBBEP 2 000101000001.25
CC  EPD4 9912312359 5910        6300 S 3
                 10
"""
SUMMARY = "991231 2359 56.39 38{}24.00  21{}54.00   7.63   2.40 12  90  3.0 0.07  0.2  0.2 B1\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="events.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "007,2019-07-14T17:02:55.34Z,35.7,-117.5,10.6,3.98",
        "time,latitude,longitude,depth,mag,magType,nst,net,id,updated,place,type,depthError\n"
        '2019-07-14T17:02:55.340Z,35.7,-117.5,10.6,3.98,mw,9,ci,007,2020-01-01,"9km W, CA",eq,1',
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude|EventLocationName\n"
        "007|2019-07-14T17:02:55.34|35.7|-117.5|10.6|ci|Mw|3.98|9km W; CA, USA",
        "ID;Date;Time;Lat;Lon;Depth (m);ML\n007;14.07.2019;17:02:55,34;35,7;-117,5;10600;3,98",
        "evid,year,month,day,hour,min,sec,lat,lon,dep,mag\n"
        "007,2019,7,14,17,2,55.34,35.7,-117.5,10.6,3.98",
        "id,date,time,lat,lon,depth,mag\n007,2019-07-14,19:02:55.34+02:00,35.7,-117.5,10.6,3.98",
        "id,date,lat,lon,depth,mag\n007,14 Jul 2019 17:02:55.34,35.7,-117.5,10.6,3.98",
    ],
    ids=["plain", "usgs", "fdsn", "german", "six columns", "offset", "date only"],
)
def test_spellings_of_one_event(file, text):
    event = read_events(file(text)).iloc[0]
    assert (event.event_id, event.origin) == ("007", "catalog")
    assert event.time == pytest.approx(ORIGIN, abs=1e-6)
    assert list(event.iloc[2:6]) == [35.7, -117.5, 10.6, 3.98]


def test_one_row_settles_day_and_month_for_all(file):
    events = read_events(file("time,lat,lon\n4/7/2019 1:02:03,1,2\n4/13/2019 1:02:03,1,2"))
    assert list(events.event_id) == ["20190407T010203.00", "20190413T010203.00"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,04/07/2019 1:02:03,35,-117,1,1", "line 2: time: day and month are ambiguous"),
        ("a,2019-07-04 17:02,35,-117,1,1\nb,2019-07-04 17:09,35,-117,1,1", "have no seconds"),
        ("a,02:55.3,35,-117,1,1", "'02:55.3' is not a date"),
        ("a,,35,-117,1,1", "line 2: the time is empty"),
        ("a,0019-07-04T01:02:03,35,-117,1,1", "no time within"),
        ("a,2019-07-04T01:02:03,35,,1,1", "only one of latitude and longitude"),
        ("a,2019-07-04T01:02:03,35,-117,10600,1", "outside -10 to 800 km"),
        ("a,2019-07-04T01:02:03,35,-117,1,1\na,2019-07-05T01:02:03,35,-117,1,1", "the id 'a'"),
        ("", "holds no events"),
    ],
)
def test_faults_are_named(file, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_events(file(HEADER + rows))


def test_a_row_given_twice_counts_once(file):
    assert len(read_events(file(HEADER + "a,2019-07-04T01:02:03,35,-117,,\n" * 2))) == 1


def test_the_stations_expose_swapped_coordinates(file):
    path = file(HEADER + "a,2015-05-10T00:02:11,85.8,27.7,10,2")
    with pytest.raises(InputError, match="look swapped"):
        read_events(path, near=[(27.9, 86.8), (28.3, 83.7)])
    assert len(read_events(path, near=[(84.0, 20.0)])) == len(read_events(path, near=[(0, 0)])) == 1


def test_picks_from_a_table(file):
    text = (
        "Event,Sta,Phase,Arrival Time,Weight,First motion\n"
        "1,A,Pg,2019-07-04T01:02:03,,c\n1,A,sn,2019-07-04T01:02:04,9,\n"
        "1,A,IAML,2019-07-04T01:02:05,,\n1,B,P,,,"
    )
    picks = read_picks(file(text))
    assert picks[["phase", "weight", "polarity"]].to_numpy().tolist() == [
        ["P", 0, "U"],
        ["S", 4, ""],
    ]
    with pytest.raises(InputError, match=r"0\.5 is not a class"):
        read_picks(file(text.replace(",9,", ",0.5,")))


def test_cards_alone_are_unlocated_at_their_first_pick(file):
    path = file(CARDS, "quake.phs")
    event, picks = read_events(path).iloc[0], read_picks(path)
    midnight = parse_time("2000-01-01")
    assert (event.event_id, event.origin, event.time) == ("quake", "unlocated", midnight - 1.5)
    assert pd.isna(event.latitude)
    assert list(picks.time - midnight) == pytest.approx([-1.5, 2.47, 1.25, -0.9, 3.0])
    assert list(picks.station + picks.phase + picks.weight.astype(str) + picks.polarity) == [
        *("AAAP0U", "AAAS1", "BBBBP2", "CCP4D", "CCS3")
    ]


@pytest.mark.parametrize(
    ("marks", "near", "point"),
    [
        ("SE", [(38.0, -22.0)], (-38.4, 21.9)),
        ("--", [], (38.4, -21.9)),
        ("  ", [(38.0, 22.0)], (38.4, 21.9)),
        ("--", [(-38.0, -22.0)], (-38.4, -21.9)),
    ],
)
def test_a_summary_beside_the_cards_gives_the_hypocentre(file, marks, near, point):
    path, summary = file(CARDS, "quake.phs"), file(SUMMARY.format(*marks), "quake.sum")
    event = read_events(path, near).iloc[0]
    assert list(event.iloc[2:6]) == pytest.approx([*point, 7.63, 2.4])
    assert (event.event_id, event.time) == ("quake", parse_time("1999-12-31T23:59:56.39"))
    assert bulletin_files(path) == [path, summary]


def test_a_broken_card_is_named(file):
    with pytest.raises(InputError, match="has the depth 7630, outside"):
        read_events(file(SUMMARY.format("N", "E").replace("   7.63", " 7630.0"), "a.sum"))
    with pytest.raises(InputError, match=r"line 2: .* is neither a phase card"):
        read_events(file(CARDS.replace("01.25", "0x.25"), "quake.phs"))


@pytest.mark.parametrize(
    "name",
    [
        "nordic/tests/data/01-0411-15L.S201309",
        "nordic/tests/data/03-0345-23L.S202101",
        "nordic/tests/data/sfile_highaccuracy",
        "nordic/tests/data/sfile_over_day",
        "nordic/tests/data/sfile_over_day_zeros",
        "nordic/tests/data/sfile_seconds_overflow",
        "nordic/tests/data/dos-file.sfile",
        "cnv/tests/data/obspyck_20141020150701.xml",
        "quakeml/tests/data/neries_events.xml",
        "quakeml/tests/data/iris_events.xml",
    ],
)
def test_bulletins_read_as_obspy_reads_them(name):
    with warnings.catch_warnings(action="ignore"):
        theirs = obspy.read_events(str(OBSPY / name), "NORDIC" if "nordic" in name else "QUAKEML")
    events, picks = read_reference(OBSPY / name)
    origins = sorted((event.origins[0] for event in theirs), key=lambda origin: origin.time)
    for ours, origin in zip(events.itertuples(), origins, strict=True):
        assert ours.time == pytest.approx(origin.time.timestamp, abs=1e-4)
        place = origin.latitude, origin.longitude, origin.depth / 1000
        assert (ours.latitude, ours.longitude, ours.depth_km) == pytest.approx(place)
    expected = [
        (pick.waveform_id.station_code, pick.phase_hint[0], round(pick.time.timestamp, 3))
        for event in theirs
        for pick in event.picks
        if (pick.phase_hint or "").upper() in ("P", "S", "PG", "SG", "PN", "SN")
    ]
    assert list(zip(picks.station, picks.phase, picks.time.round(3), strict=True)) == expected


def test_quakeml_ids_are_the_catalogues_own():
    assert list(read_events(OBSPY / "quakeml/tests/data/iris_events.xml").event_id) == [
        *("2318174", "3279407")
    ]


def test_a_folder_may_hold_other_files_but_no_broken_bulletin(tmp_path, file):
    shutil.copy(OBSPY / "nordic/tests/data/01-0411-15L.S201309", tmp_path)
    file("These are our S-files.", "README")
    assert list(read_events(tmp_path).event_id) == ["20130901T041115.70"]
    file(HEADER + "a,yesterday,1,2,3,4")
    with pytest.raises(InputError, match=r"events\.csv, line 2"):
        read_events(tmp_path)


def test_corinth_cards_agree_with_its_tables(shared):
    folder = shared / "data/networks/corinth_2010"
    cards, table = read_events(folder / "bulletin"), read_events(folder / "events.csv")
    pd.testing.assert_frame_equal(cards, table, rtol=0, atol=1e-6)
    read, listed = (read_picks(folder / name) for name in ("bulletin", "picks.csv"))
    facts = [
        {
            (p.event_id, p.station.split()[0], p.phase, round(p.time, 2), p.weight)
            for p in picks.itertuples()
        }
        for picks in (read, listed)
    ]
    assert facts[0] >= facts[1]
