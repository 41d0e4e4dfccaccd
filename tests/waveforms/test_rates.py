"""Sampling intervals that a format cannot hold exactly."""

import json

import numpy as np
import pytest
from waveform_kit import T0, Study, noise, trace, write

from phasemill.waveforms import inventory
from phasemill.waveforms.channels import DAY_S
from phasemill.waveforms.formats.files import WaveformFile
from phasemill.waveforms.index import _digest
from phasemill.waveforms.scan import scan_archive
from phasemill.waveforms.settings import IngestSettings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WHOLE_HZ = (60, 75, 100, 120, 125, 128, 150, 250, 256, 300, 512, 1024, 3000)
ODD_HZ = (100 / 3, 31.25, 62.5, 99.99, 100.16)


@pytest.mark.parametrize(
    ("form", "rates_hz"),
    [
        *((form, WHOLE_HZ + ODD_HZ) for form in ("MSEED", "SAC", "SACXY", "GSE2", "AH", "SH_ASC")),
        *((form, WHOLE_HZ + ODD_HZ) for form in ("SLIST", "TSPAIR")),
        *((form, WHOLE_HZ) for form in ("SEGY", "SU", "Q")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_day_keeps_true_time_to_a_sample(tmp_path, form, rates_hz):
    slips = {}
    for rate_hz in rates_hz:
        samples = noise(200).astype(np.int32 if form == "GSE2" else np.float32)
        path = write(tmp_path / "a.QHD", trace(samples, rate=rate_hz), format=form)
        (stretch,) = WaveformFile(path).stretches
        if abs(stretch.rate_hz - rate_hz) * DAY_S >= 1:
            slips[rate_hz] = stretch.rate_hz
    assert slips == {}


@pytest.mark.parametrize(
    ("interval_s", "rate_hz"),
    [(0.007812, 128), (0.016667, 60), (0.010001, 1 / 0.010001), (0.003, 1000 / 3), (2.5, 0.4)],
)
def test_a_sac_interval_that_was_rounded_before_it_was_written(tmp_path, interval_s, rate_hz):
    path = write(tmp_path / "a", trace(noise(200), rate=1 / interval_s), format="SAC")
    assert WaveformFile(path).stretches[0].rate_hz == pytest.approx(rate_hz, rel=1e-7)


def test_a_late_sample_is_stored_at_its_time_and_the_mending_is_listed(tmp_path):
    samples = noise(128 * 3600)
    write(tmp_path / "data/a", trace(samples, rate=128), format="SAC")
    study = Study(tmp_path)
    (late,) = study.archive.stream(("XX", "STA"), T0 + 3590, T0 + 3591)
    np.testing.assert_array_equal(late.data, samples[128 * 3590 : 128 * 3591])
    assert study.faults == {("XX.STA..HHZ", "rounded_interval")}


def test_an_index_of_format_1_keeps_the_names_of_all_stores_but_the_mistimed(tmp_path, monkeypatch):
    data, cache = tmp_path / "data", tmp_path / "index.json"
    files = {"A": ("MSEED", 128.0), "B": ("SAC", 125.0), "C": ("SAC", 128.0)}
    for name, (form, rate_hz) in files.items():
        write(data / name, trace(noise(3000), rate=rate_hz, site=("XX", name)), format=form)
    entries = inventory.take_inventory(data, None)
    for entry in entries.values():
        entry["extents"], entry["coordinates"] = [row[:9] for row in entry["extents"]], []
        del entry["headers"]
    entries["C"]["extents"][0][8] = 1 / 0.007812
    cache.write_text(json.dumps({"format_version": 1, "files": entries}))

    read, survey = [], inventory._survey
    monkeypatch.setattr(inventory, "_survey", lambda root, n: read.extend(n) or survey(root, n))
    days = scan_archive(data, cache, IngestSettings()).station_days
    assert read == ["B", "C"]
    assert [day.rate_hz for day in days] == [128, 125, 128]
    released = [_digest([*day[:3], day.channels, entries[day.station]["hash"]]) for day in days]
    assert [day.fingerprint in released for day in days] == [True, True, False]
