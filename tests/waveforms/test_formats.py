"""Files of every format, packed, damaged or hostile."""

import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import obspy
import pymseed
import pytest
from waveform_kit import SITE, T0, noise, records_of, trace, write

from phasemill.core.errors import InputError
from phasemill.waveforms.formats import containers, miniseed_headers
from phasemill.waveforms.formats.files import WaveformFile
from phasemill.waveforms.formats.survey import survey
from phasemill.waveforms.records import read_file, read_records

X = noise()
OBSPY_IO = Path(obspy.__file__).parent / "io"


def pieces_in(path):
    file = WaveformFile(path)
    return [piece for stretch in file.stretches for piece in stretch.load()], file.faults


def assert_holds(path, expected=X):
    pieces, faults = pieces_in(path)
    assert faults == {}
    assert pieces[0].start_ns == T0 * 10**9
    np.testing.assert_array_equal(np.concatenate([p.samples for p in pieces]), expected)


def version_3(samples):
    traces = pymseed.MS3TraceList()
    traces.add_data("FDSN:XX_STA__H_H_Z", samples, "i", 100.0, starttime_seconds=T0)
    return b"".join(traces.generate(max_record_length=512, format_version=3))


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "STEIM1", "reclen": 256},
        {"encoding": "STEIM2", "reclen": 512, "byteorder": "<"},
        {"encoding": "INT32", "reclen": 4096},
        {"format": "SAC", "byteorder": "<"},
        {"format": "SAC", "byteorder": ">"},
        {"format": "GSE2"},
        {"format": "SLIST"},
        {"format": "SH_ASC"},
    ],
    ids=str,
)
def test_formats_give_the_samples_written(tmp_path, options):
    assert_holds(write(tmp_path / "a [1] {é} *.dat", trace(X), **options))


def test_miniseed_3(tmp_path):
    (tmp_path / "a").write_bytes(version_3(X))
    assert_holds(tmp_path / "a")
    assert list(read_records(tmp_path / "a")) == [SITE]


@pytest.mark.parametrize(
    "name",
    [
        "seisan/tests/data/2001-01-13-1742-24S.KONO__004",
        "nied/tests/data/test.knet",
        "gse2/tests/data/loc_RJOB20050831023349.z",
        "mseed/tests/data/fullseed.mseed",
        "mseed/tests/data/various_noise_records.mseed",
        "mseed/tests/data/bizarre/mseed_no_blkt_1000.mseed",
        "gcf/tests/data/20160603_1910n.gcf",
    ],
)
def test_obspys_sample_files_read_as_in_obspy(name):
    pieces, faults = pieces_in(OBSPY_IO / name)
    assert faults == {}
    expected = {(t.stats.starttime.ns, t.data.tobytes()) for t in obspy.read(OBSPY_IO / name)}
    assert {(piece.start_ns, piece.samples.tobytes()) for piece in pieces} == expected


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("../../escape", content)
    return packed.getvalue()


def tarred(content):
    member = tarfile.TarInfo("../../escape")
    member.size = len(content)
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as tar:
        tar.addfile(member, io.BytesIO(content))
    return packed.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped, tarred]


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("format", ["MSEED", "SAC"])
def test_packed_files(tmp_path, pack, format):
    path = write(tmp_path / "a" / "b" / "file", trace(X), format=format)
    path.write_bytes(pack(path.read_bytes()))
    assert_holds(path)
    assert not (tmp_path / "escape").exists()


@pytest.mark.parametrize("pack", PACKERS)
def test_unpacking_stops_at_the_limit(tmp_path, pack, monkeypatch):
    monkeypatch.setattr(containers, "MAX_UNPACKED_BYTES", 1 << 20)
    (tmp_path / "bomb").write_bytes(pack(bytes(3 << 20)))
    assert pieces_in(tmp_path / "bomb") == ([], {"unreadable_file": "unpacks to more than 1 MiB"})


def test_endless_packing_is_refused(tmp_path):
    content = b"x"
    for _ in range(10):
        content = gzip.compress(content)
    (tmp_path / "onion").write_bytes(content)
    assert "layers deep" in pieces_in(tmp_path / "onion")[1]["unreadable_file"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_truncated_file_keeps_its_beginning(tmp_path, pack):
    path = write(tmp_path / "a", trace(X), reclen=512)
    path.write_bytes(pack(path.read_bytes())[:10_001])
    (piece,), faults = pieces_in(path)
    assert list(faults) == ["damaged_file"]
    assert 4000 < len(piece.samples) < len(X)
    np.testing.assert_array_equal(piece.samples, X[: len(piece.samples)])


@pytest.mark.parametrize(
    ("record", "where", "kind"),
    [(0, 0, "damaged_file"), (9, 0, "damaged_file"), (9, 200, "corrupt_records")],
)
def test_one_corrupt_record_costs_only_itself(tmp_path, record, where, kind):
    path = write(tmp_path / "a", trace(X), reclen=512)
    records = records_of(path)
    lost = int.from_bytes(records[record][30:32])
    records[record] = records[record][:where] + b"\x9a" * 40 + records[record][where + 40 :]
    path.write_bytes(b"".join(records))
    pieces, faults = pieces_in(path)
    assert list(faults) == [kind]
    assert sum(len(piece.samples) for piece in pieces) == len(X) - lost
    for piece in pieces:
        first = round((piece.start_ns / 1e9 - T0) * 100)
        np.testing.assert_array_equal(piece.samples, X[first : first + len(piece.samples)])


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_pickles_are_never_loaded(tmp_path, pack):
    content = pickle.dumps([obspy.Stream(), Trap(tmp_path / "sprung")], protocol=2)
    (tmp_path / "a.pickle").write_bytes(pack(content))
    with pytest.raises(InputError, match=r"a\.pickle: holds no waveforms"):
        read_records(tmp_path / "a.pickle")
    assert not (tmp_path / "sprung").exists()
    pickle.loads(content)
    assert (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"rate": 1e6}, "rate of 1e+06 Hz"), ({"rate": 1e-5}, "more than 1000 days")],
)
def test_absurd_headers_are_refused(tmp_path, options, reason):
    pieces, faults = pieces_in(write(tmp_path / "a", trace(X, **options), format="SAC"))
    assert not pieces
    assert reason in faults["beyond_limits"]


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize(("rate", "late_s"), [(100, 0), (99.99999, 0.002037), (0.5, 0), (62.5, 0)])
def test_headers_read_in_columns_are_those_of_libmseed(tmp_path, byteorder, rate, late_s):
    traces = [trace(X, T0 + late_s, code, rate) for code in ("HHZ", "HHN")]
    content = bytearray(
        write(tmp_path / "a", *traces, reclen=256, byteorder=byteorder).read_bytes()
    )
    content[256 + 41] = 7  # a time correction that has yet to be applied
    fast = miniseed_headers._read_in_columns(bytes(content))
    slow = miniseed_headers._read_one_by_one(bytes(content))
    for name in ("offset", "length", "encoding", "start_ns", "count", "rate_hz"):
        np.testing.assert_array_equal(fast.records[name], slow.records[name])
    assert [fast.channels[k] for k in fast.records["channel"]] == [
        slow.channels[k] for k in slow.records["channel"]
    ]


@pytest.mark.parametrize("kind", ["MSEED", "MSEED3", "SAC", "gzip", "zip", "tar"])
def test_mutated_files_give_records_or_a_reason(tmp_path, kind):
    path = write(tmp_path / "a", trace(X[:5000]), reclen=256)
    if kind == "SAC":
        write(path, trace(X[:500]), format="SAC")
    pack = {"gzip": gzip.compress, "zip": zipped, "tar": tarred}.get(kind, bytes)
    sound = version_3(X[:5000]) if kind == "MSEED3" else pack(path.read_bytes())
    rng = np.random.default_rng(0)
    for _ in range(150 if "MSEED" in kind else 40):
        content = np.frombuffer(sound, np.uint8).copy()
        # Mostly in headers, where a byte has the greatest effect.
        places = rng.integers(0, len(content) // 256, 4) * 256 + rng.integers(0, 70, 4)
        content[places] = rng.integers(0, 256, 4)
        path.write_bytes(content[: rng.choice([len(content), rng.integers(len(content))])])
        records, faults = read_file(path)
        entry = survey(path)
        assert records or faults or entry["extents"]
        assert len(entry["extents"]) < 5000
