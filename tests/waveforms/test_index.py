import json
import os
import shutil
import sys

import pytest
from waveform_kit import DAY, MIDNIGHT, SITE, T0, Study, noise, trace, write

from phasemill.core.errors import InputError
from phasemill.core.record import Site
from phasemill.stations.metadata import Stations
from phasemill.waveforms import inventory
from phasemill.waveforms.channels import safe_name
from phasemill.waveforms.ingest import ingest
from phasemill.waveforms.scan import scan_archive
from phasemill.waveforms.settings import IngestSettings

X = noise(3000)


def fingerprints(folder, cache=None):
    found = scan_archive(folder, cache, IngestSettings())
    return {(item.station, item.day): item.fingerprint for item in found.station_days}


def test_only_changed_files_are_read_and_only_their_days_change(tmp_path, monkeypatch):
    data, cache = tmp_path / "data", tmp_path / "index.json"
    for day in range(3):
        write(data / f"{day}.mseed", trace(X, T0 + day * 86_400))
    before = fingerprints(data, cache)
    read, survey = [], inventory._survey
    monkeypatch.setattr(inventory, "_survey", lambda root, n: read.extend(n) or survey(root, n))

    moved = data.rename(tmp_path / "moved")
    assert (fingerprints(moved, cache), read) == (before, [])

    write(moved / "1.mseed", trace(X + 1, T0 + 86_400))
    (moved / "2.mseed").rename(moved / "renamed")
    after = fingerprints(moved, cache)
    assert sorted(read) == ["1.mseed", "renamed"]
    assert [key for key in before if before[key] != after[key]] == [("STA", DAY + 1)]


def test_strays_are_listed_and_spoil_nothing(tmp_path):
    data = tmp_path / "data"
    write(data / ".STA..HHZ.D.2019.365", trace(X))  # SDS with an empty network code
    write(data / "other", trace(X, code="HDF"), trace(X, code="LHZ", rate=1), trace(X, code="BHZ"))
    write(data / "reset", trace(X, 12.0))
    write(data / "runaway", trace(X, 4_090_000_000.0))
    write(data / ".git" / "old", trace(X, site=("XX", "OLD")))
    (data / "empty").touch()
    (data / os.fsdecode(b"notes\xff.txt")).write_text("Battery changed.\n")
    (data / "loop").symlink_to(data)
    (data / "dangling").symlink_to("nowhere")
    os.mkfifo(data / "pipe")
    study = Study(tmp_path, exclude=["*.BH?"])
    assert [(*item[:3], item.channels) for item in study.index.station_days] == [
        (*SITE, DAY, (".HHZ",))
    ]
    assert study.faults == {
        ("XX.STA..HDF", "ignored_channel"),
        ("XX.STA..LHZ", "ignored_channel"),
        ("reset", "stray_date"),
        ("runaway", "stray_date"),
        ("empty", "empty_file"),
        ("notes\\udcff.txt", "not_waveforms"),
        ("dangling", "cannot_open"),
        ("pipe", "cannot_open"),
    }


def test_an_archive_dated_1970_throughout_is_used(tmp_path):
    write(tmp_path / "a", trace(X, 0.0))
    assert list(fingerprints(tmp_path)) == [("STA", 0)]


def test_a_trace_that_ends_at_midnight_makes_no_next_day(tmp_path):
    write(tmp_path / "a", trace(X, MIDNIGHT - 29.998))
    (item,) = scan_archive(tmp_path, None, IngestSettings()).station_days
    assert (item.day, item.start, item.end) == (DAY, pytest.approx(MIDNIGHT - 29.998), MIDNIGHT)


def test_no_usable_data_is_an_error_with_a_cause(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        fingerprints(tmp_path / "absent")
    with pytest.raises(InputError, match="no files"):
        fingerprints(tmp_path)
    (tmp_path / "a.mseed").touch()
    with pytest.raises(InputError, match=r"a\.mseed: the file is empty"):
        fingerprints(tmp_path)


def test_sac_headers_give_the_sensors_position(tmp_path):
    placed = trace(X)
    placed.stats.sac = {"stla": 38.26488, "stlo": -179.5, "stel": 50.0, "stdp": 168.0}
    write(tmp_path / "a", placed, format="SAC")
    write(tmp_path / "b", trace(X, site=("XX", "LOST")), format="SAC")
    stations = Stations().with_fallback(scan_archive(tmp_path, None, IngestSettings()).coordinates)
    assert stations.position(SITE, T0) == (38.26488, -179.5, -118.0)
    assert stations.position(("XX", "LOST"), T0) is None


def test_codes_stay_text_and_stations_stay_apart(tmp_path):
    sites = [("", "../x"), ("A.B", "C"), ("A", "B.C"), ("A_B", "C"), ("A", "B_C"), ("", "<b>")]
    sites += [("N1", "SAME"), ("N2", "SAME"), ("N2", "same"), ("", "=1+1"), ("CL", "AGE  00")]
    for number, site in enumerate(sites):
        write(tmp_path / "data" / str(number), trace(X + number, site=site), format="SAC")
    study = Study(tmp_path)
    for number, site in enumerate(sites):
        assert study.archive.window(Site(*site), T0, T0 + 1).data[0, 0] == X[0] + number
    names = {safe_name(*site).lower() for site in sites}
    assert len(names) == len(sites)
    assert all(name.replace("_", "").replace("-", "").isalnum() for name in names)
    assert len(safe_name("N", "x" * 1000)) < 64


def test_a_file_that_crashes_its_reader_costs_only_itself(tmp_path, monkeypatch):
    for name in "abc":
        write(tmp_path / "data" / name, trace(X, site=("XX", name)))
    python = tmp_path / "python"
    python.write_text(
        f"#!{sys.executable}\n"
        "import os\n"
        "from phasemill.waveforms.formats import survey as s\n"
        "real = s.survey\n"
        "s.survey = lambda path: os._exit(139) if path.name == 'b' else real(path)\n"
        "s._serve()\n"
    )
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    study = Study(tmp_path)
    assert [site.station for site in study.archive.sites()] == ["a", "c"]
    assert study.faults == {("b", "unreadable_file")}


def test_a_file_that_vanishes_after_indexing_leaves_no_store(tmp_path):
    write(tmp_path / "data" / "a", trace(X))
    (item,) = scan_archive(tmp_path / "data", None, IngestSettings()).station_days
    shutil.rmtree(tmp_path / "data")
    with pytest.raises(InputError, match="cannot be read now"):
        ingest(tmp_path / "data", item, tmp_path / "store")
    assert list(tmp_path.iterdir()) == []


def test_a_torn_index_is_rebuilt_and_a_newer_one_refused(tmp_path):
    write(tmp_path / "data" / "a", trace(X))
    cache = tmp_path / "index.json"
    cache.write_text('{"format_version": 1, "fi')
    assert list(fingerprints(tmp_path / "data", cache)) == [("STA", DAY)]
    cache.write_text(json.dumps({"format_version": 99, "files": {}}))
    with pytest.raises(InputError, match="format 99"):
        fingerprints(tmp_path / "data", cache)
