"""Which channels make up a record, and which way they point."""

import numpy as np
import obspy
import pytest
from waveform_kit import SITE, T0, Study, noise, trace, with_event, write

from phasemill.stations.metadata import Stations
from phasemill.waveforms.records import records_from_stream
from phasemill.waveforms.settings import SensorSettings

UP, NORTH, EAST = GROUND = np.array([noise(3000, seed) for seed in range(3)], float)


def record_of(codes, rows=GROUND, stations=None):
    traces = [trace(row, code=code) for code, row in zip(codes, rows, strict=True) if code != "-"]
    return records_from_stream(traces[::-1], stations=stations)[SITE]


def pointing(**directions):
    site = {"network": "XX", "station": "STA", "latitude": 1.0, "longitude": 1.0, "location": ""}
    return Stations().with_fallback(
        site | {"channel": code, "azimuth_deg": azimuth, "dip_deg": dip}
        for code, (azimuth, dip) in directions.items()
    )


def along(azimuth, dip):
    azimuth, dip = np.radians([azimuth, dip])
    return -np.sin(dip) * UP + np.cos(dip) * (np.cos(azimuth) * NORTH + np.sin(azimuth) * EAST)


@pytest.mark.parametrize(
    ("codes", "oriented"),
    [
        (("HHZ", "HHN", "HHE"), True),
        (("EHZ", "EH1", "EH2"), False),
        (("DP1", "DP2", "DP3"), False),
        (("UD", "NS", "EW"), True),
        (("UD2", "NS2", "EW2"), True),
        (("Z", "N", "E"), True),
        (("U", "N", "E"), True),
        (("S Z", "S N", "S E"), True),
        (("hhz", "hhn", "hhe"), True),
        (("HHZ", "-", "-"), True),
        (("HHZ", "-", "HHE"), True),
        (("-", "HHN", "HHE"), True),
    ],
    ids=str,
)
def test_components_find_their_rows(codes, oriented):
    record = record_of(codes)
    assert record.channels == tuple(code.strip("-") for code in codes)
    assert record.oriented == oriented
    for row, code in enumerate(codes):
        np.testing.assert_array_equal(record.data[row], np.nan if code == "-" else GROUND[row])


@pytest.mark.parametrize(
    "directions",
    [
        {"HHZ": (0, 90), "HHN": (0, 0), "HHE": (90, 0)},
        {"HHZ": (0, -90), "HH1": (37, 0), "HH2": (127, 0)},
        {"HHZ": (0, 90), "HH1": (200, 0), "HH2": (110, 0)},
        {"HHZ": (0, -90), "HHN": (180, 0), "HHE": (275, 0)},
        {"HH1": (10, 0), "HH2": (100, 0), "HH3": (0, 90)},
        {"HHU": (90, -35.3), "HHV": (210, -35.3), "HHW": (330, -35.3)},
    ],
    ids=str,
)
def test_metadata_turn_any_sensor_to_up_north_east(directions):
    rows = [along(*direction) for direction in directions.values()]
    record = record_of(directions, rows, pointing(**directions))
    assert record.oriented
    np.testing.assert_allclose(record.data, GROUND, atol=1e-6)


def test_placeholder_metadata_leave_the_rows_alone():
    stations = pointing(HHZ=(0, 0), HH1=(0, 0), HH2=(0, 0))
    record = record_of(("HHZ", "HH1", "HH2"), stations=stations)
    assert not record.oriented
    np.testing.assert_array_equal(record.data, GROUND)


def test_short_and_dead_horizontals_do_not_spoil_the_vertical():
    stations = pointing(HHZ=(0, 90), HH1=(37, 0), HH2=(127, 0))
    record = record_of(("HHZ", "HH1", "HH2"), [-UP, NORTH[:1000], 0 * EAST + 7], stations)
    assert (record.channels, record.oriented) == (("HHZ", "HH1", ""), False)
    np.testing.assert_array_equal(record.data[0], UP)
    np.testing.assert_array_equal(record.data[1], np.r_[NORTH[:1000], np.full(2000, np.nan)])


def test_a_stream_is_read_with_its_masks_and_left_unchanged():
    spiked = UP.copy()
    spiked[500] = 1e6
    stream = obspy.Stream([trace(spiked[:1000]), trace(spiked[2000:], T0 + 20)]).merge()
    stream += trace(UP[:100], 0.0)  # wrongly dated
    record = records_from_stream(stream)[SITE]
    assert stream[0].data[500] == 1e6
    assert (record.start, record.size) == (T0, 3000)
    assert np.flatnonzero(np.isnan(record.data[0])).tolist() == list(range(1000, 2000))
    assert abs(record.data[0, 500] - UP[500]) < 500
    assert records_from_stream([trace(UP, code="HDF"), trace(0 * UP)]) == {}


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A seismometer that clips at 60 s and stops at 100 s, its slow stream, an accelerometer."""
    folder = tmp_path_factory.mktemp("crowded")
    ground = with_event(noise(15_000), 6000, 1e5)
    counts = {"EHZ": ground.clip(-32_768, 32_767)[:10_000], "HNZ": ground / 8}
    counts |= {"HNN": ground / 9, "HNE": ground / 7}
    traces = [trace(row.astype(np.int32), code=code) for code, row in counts.items()]
    traces.append(trace(noise(2000), code="BHZ", rate=20))
    write(folder / "data" / "a", *traces)
    return Study(folder)


@pytest.mark.parametrize(
    ("at_s", "options", "code"),
    [
        (10, {}, "EHZ"),
        (10, {"horizontals": True}, "HNZ"),
        (50, {}, "HNZ"),
        (50, {"unclipped": False}, "EHZ"),
        (90, {}, "HNZ"),
    ],
)
def test_the_best_working_sensor_is_chosen(crowded, at_s, options, code):
    assert crowded.archive.sites() == [SITE]
    record = crowded.archive.window(SITE, T0 + at_s, T0 + at_s + 20, **options)
    assert record.channels[0] == code
    if options == {"unclipped": False}:
        np.testing.assert_array_equal(record.clipped, abs(record.data[0] + 0.5) == 32_767.5)
    else:
        assert record.clipped is None


def test_there_is_no_window_without_data(crowded):
    assert crowded.archive.window(SITE, T0 - 30, T0) is None
    assert crowded.archive.window(("XX", "NONE"), T0, T0 + 30) is None


@pytest.mark.parametrize(("priority", "location"), [((), "00"), (("*.10.*", "*.00.*"), "10")])
def test_a_stated_priority_decides(tmp_path, priority, location):
    write(tmp_path / "data" / "a", trace(UP, location="10"), trace(NORTH, location="00"))
    archive = Study(tmp_path, sensors=SensorSettings(priority=priority)).archive
    assert archive.window(SITE, T0, T0 + 10).location == location
