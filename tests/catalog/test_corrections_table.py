import pytest

from phasemill.catalog.corrections import Correction, corrections_by_day, read_corrections
from phasemill.core.errors import InputError
from phasemill.textio.times import parse_time

HEADER = "action,event_time,station,phase,time,weight,polarity\n"
STAMP = "2019-07-14T17:02:55.5Z"
ORIGIN = parse_time(STAMP)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "edits.csv").write_text(text, encoding=encoding)
    return read_corrections(tmp_path / "edits.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            HEADER + f"drop_event,{STAMP}\ndrop_pick,{STAMP},001,S,any text\n"
            f"set_pick,{STAMP},NA,P,2019-07-14T17:03:00.25Z,2,U",
            "utf-8",
        ),
        (
            "My edits\n\nStation;Phase;Pick time;Class;First motion;Origin Time;Action;Note\n"
            ";;;;;14.07.2019 17:02:55,5;Drop event;a blast\n"
            "'001;Sg;;;;14.07.2019 17:02:55,5;DROP-PICK;\n"
            "NA;p;14.07.2019 17:03:00,25;2;+;14.07.2019 17:02:55,5;set pick;\n",
            "utf-16",
        ),
    ],
)
def test_spellings(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [
        Correction("drop_event", ORIGIN),
        Correction("drop_pick", ORIGIN, "", "001", "S"),
        Correction("set_pick", ORIGIN, "", "NA", "P", ORIGIN + 4.75, 2, "U"),
    ]


def test_a_table_may_be_empty(tmp_path):
    assert read(tmp_path, HEADER) == []


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"delete,{STAMP}", "'delete' is none of drop_event"),
        ("drop_event,", "event_time is empty"),
        ("drop_event,2019-07-14", "no time of day"),
        (f"drop_pick,{STAMP},,P", "needs a station"),
        (f"drop_pick,{STAMP},A,PmP", "neither P nor S"),
        (f"set_pick,{STAMP},A,P", "needs a phase and a time"),
        (f"set_pick,{STAMP},A,P,2019-07-15T17:03:00", r"\+86404 s from its event_time"),
        (f"set_pick,{STAMP},A,P,2019-07-14T17:03:00,0.5", "not a class"),
        (f"set_pick,{STAMP},A,P,2019-07-14T17:03:00,0,left", "neither U nor D"),
    ],
)
def test_faults_are_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read(tmp_path, HEADER + row)


def test_a_row_near_midnight_concerns_both_days():
    noon, late, early = (Correction("drop_event", 86_400 * 10 + s) for s in (43_200, 86_399, 1))
    expected = {9: [early], 10: [noon, late, early], 11: [late]}
    assert corrections_by_day([noon, late, early]) == expected
