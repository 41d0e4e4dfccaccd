"""A time that is spread over several columns is read rightly, or refused by the column's name."""

import pytest

from phasemill.catalog.bulletins import read_events, read_picks
from phasemill.core.errors import InputError
from phasemill.textio.times import parse_time

ORIGIN = parse_time("2019-07-14T17:02:55.34")


def events(tmp_path, header, *rows):
    lines = [f"{header},lat,lon", *(f"{row},35,-117" for row in rows)]
    (tmp_path / "events.csv").write_text("\n".join(lines))
    return read_events(tmp_path / "events.csv")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,UTC Time", "2019-07-14,17:02:55.34"),
        ("Date (GMT),Time (GMT)", "2019-07-14,17:02:55.34"),
        ("Date,Origin time UTC", "2019-07-14,170255.34"),
        ("Time,Time UTC", "2019-07-15 02:02:55.34,2019-07-14 17:02:55.34"),
        ("Date,Time,UTC date,UTC time", "2019-07-15,02:02:55.34,2019-07-14,17:02:55.34"),
        ("date,time,Time zone", "2019-07-15,02:02:55.34,+09:00"),
        ("date,time,UTC offset", "2019-07-14,22:32:55.34,5.5"),
        ("time,tz", "2019-07-14 10:02:55.34,UTC-7"),
        ("time,tz", "2019-07-14 10:02:55.34,America/Los_Angeles"),
        ("time,tz", "2019-07-14 17:02:55.34,UTC"),
        ("time,tz", "2019-07-14T17:02:55.34Z,-480"),
        ("Time (UTC),timezone", "2019-07-14 17:02:55.34,Asia/Tokyo"),
        ("time,region", "2019-07-14T17:02:55.34Z,Asia/Tokyo"),
        ("year,month,day,hour,min,sec,timezone", "2019,7,14,19,2,55.34,+2"),
        ("time,updated_utc,zone", "2019-07-14 17:02:55.34,2019-07-14 18:10:00,11"),
    ],
)
def test_read_rightly(tmp_path, header, row):
    assert events(tmp_path, header, row).time[0] == pytest.approx(ORIGIN, abs=1e-6)


def test_a_clock_that_lost_its_zeros(tmp_path):
    found = events(tmp_path, "date,time", "2019-07-14,10255.34", "2019-07-14,170255.34")
    assert list(found.time - ORIGIN) == pytest.approx([-16 * 3600, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("Date,Uhrzeit", "2019-07-14,17:02:55.34", "no time of day; if the column 'Uhrzeit'"),
        ("Date,Local time", "2019-07-14,17:02", "'Local time'"),
        ("time,hhmmss", "2019-07-14,170255", "'hhmmss'"),
        ("Date", "2019-07-14", "line 2: '2019-07-14' has no time of day"),
        ("Date,Time (JST)", "2019-07-14,17:02:55", r"Time \(JST\)"),
        ("Date,Time", "2019-07-14,61375.34", "cannot tell what time of day"),
        ("Date,Time,UTC Time", "2019-07-15,02:02:55,17:02:55", "'Time' or to 'UTC Time'"),
        ("Origin time,UTC", "2019-07-15 02:02:55,2019-07-14 17:02:55", "the column 'UTC'"),
        ("time,timezone", "2019-07-14 17:02:55,CST", "'timezone': 'CST' is no certain"),
        ("time,timezone", "2019-07-14 17:02:55,540", "'540' is no certain"),
        ("time,timezone", "2019-07-14 17:02:55,Asia/Nowhere", "is no certain"),
        ("time,timezone", "2019-10-27 02:30:00,Europe/Oslo", "were changed at this time"),
        ("time,Zeitzone", "2019-07-14 17:02:55,CEST", "the column 'Zeitzone'"),
        ("time,offset", "2019-07-14 17:02:55,+09:00", "the column 'offset'"),
        ("date,time,half", "2019-07-14,5:02:55,PM", "the column 'half'"),
    ],
)
def test_refused_by_name(tmp_path, header, row, cause):
    with pytest.raises(InputError, match=cause):
        events(tmp_path, header, row)


def test_an_empty_clock_is_not_midnight(tmp_path):
    with pytest.raises(InputError, match="line 3: the time is empty"):
        events(tmp_path, "date,time", "2019-07-14,17:02:55", "2019-07-14,")
    rows = "station,phase,date,time,tz\nA,P,2019-07-14,18:02:55.34,+1\nA,S,2019-07-14,,+1"
    (tmp_path / "picks.csv").write_text(rows)
    assert list(read_picks(tmp_path / "picks.csv").time) == pytest.approx([ORIGIN], abs=1e-6)
