import gzip
import re

import pytest

from phasemill.core.errors import InputError
from phasemill.textio import yaml_text
from phasemill.textio.text import read_text
from phasemill.textio.times import iso, parse_time
from phasemill.textio.yaml_text import read_yaml


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "étude {1} [a].txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(file, encoding, newline):
    text = "station,name\nCCC,Cañón – 35°\n"
    assert read_text(file(text.replace("\n", newline).encode(encoding))) == text


def test_a_stray_byte_spoils_nothing_else(file):
    assert read_text(file("données".encode() + b" \xb0")) == "données °"


def test_gzip_is_read_up_to_a_limit(file):
    packed = file(gzip.compress(b"a" * 2**22))
    assert len(read_text(packed)) == 2**22
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_text(packed, max_bytes=2**20)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04rest", "save it as CSV"),
        (b"abc\x00\x00\x01def", "not a text file"),
        (b"\xff\xfea\x00b", "not valid utf-16"),
        (gzip.compress(b"abc" * 99)[:-9], "cannot be read"),
    ],
    ids=["workbook", "binary", "cut utf-16", "cut gzip"],
)
def test_what_is_not_text_is_named(file, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(file(content))


@pytest.mark.parametrize(
    "text",
    [
        "2019-07-14T17:02:55.34Z",
        "2019-07-14 17:02:55,340 UTC",
        "2019-07-14T10:02:55.34-07:00",
        "2019-07-14 22:32:55.34 +0530",
        "2019/7/14 17:02:55.34",
        "2019.07.14-17.02.55.34",
        "20190714T170255.34",
        "20190714170255.34",
        "2019-195T17:02:55.34",
        "14.07.2019 17:02:55.34",
        "14/07/2019 17:02:55.34",
        "7/14/2019 5:02:55.34 PM",
        "14-Jul-19 17:02:55.34",
        "Sun, 14 July 2019 17:02:55.34 GMT",
        "July 14, 2019, 5:02:55.34\u202fpm",
        "1563123775.34",
    ],
)
def test_spellings_of_one_time(text):
    assert iso(parse_time(text)) == "2019-07-14T17:02:55.340000Z"


def test_midnight_noon_and_leap_seconds():
    midnight = parse_time("2017-01-01")
    assert parse_time("1/1/2017 12:00 AM") == parse_time("2016-12-31T23:59:60") == midnight
    assert parse_time("1/1/2017 12:00 PM") == midnight + 43200


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("04/07/2019", "day and month are ambiguous"),
        ("14/07/19", "not a date"),
        ("02:55.3", "not a date"),
        ("43650.71", "not a date"),
        ("2019", "not a date"),
        ("2019-02-29", "not a possible"),
        ("2019-366", "not a possible"),
        ("2019-07-04 25:00", "not a possible"),
    ],
)
def test_doubtful_times_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(text)


def test_yaml_codes_stay_text(file):
    text = "codes: [NO, ON, NA, 001, 1E5, 12:30, 2019-07-01, '7']\n010: [3, -0.5, 1e-3, true, ~]"
    assert read_yaml(file(text)) == {
        "codes": ["NO", "ON", "NA", "001", "1E5", "12:30", "2019-07-01", "7"],
        "010": [3, -0.5, 0.001, True, None],
    }


def test_yaml_with_tabs_merges_and_typographic_quotes(file):
    text = "a: &base\r\n\tx:\t1\r\n\ty: 2\r\nb:\r\n\xa0\xa0<<: *base\r\n\xa0\xa0y: “my data”\r\n"
    expected = {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": "my data"}}
    assert read_yaml(file(text.encode("utf-16"))) == expected
    assert read_yaml(file("# nothing\n")) == {}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' appears twice"),
        ("a: 1\nwaveforms: {2019}/sds", "line 2: not valid YAML"),
        ("- a\n- b", "key: value"),
        ("a: !!python/object/apply:os.getcwd []", "is not allowed"),
        ("a: &x [*x]", "nested more than"),
        ("a: " + "[" * 5000, "nested more than"),
    ],
    ids=["twice", "braces", "list", "python", "loop", "deep"],
)
def test_bad_yaml_is_named(file, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read_yaml(file(text))


def test_yaml_aliases_cannot_expand_without_end(file):
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]" for i in range(1, 12)]
    with pytest.raises(InputError, match=f"limit of {yaml_text.MAX_VALUES:,} values"):
        read_yaml(file("\n".join(["a0: &a0 x", *levels])))
