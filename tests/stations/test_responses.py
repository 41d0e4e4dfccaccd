"""Responses against evalresp, through ObsPy, and metadata that contradict themselves."""

import copy
import gzip
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core import inventory as inv

from phasemill.core.errors import InputError
from phasemill.dsp.wood_anderson import counts_per_metre
from phasemill.stations.metadata import read_stations

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SITE, NOW = ("XX", "A"), 1.6e9
HZ = np.geomspace(0.2, 35, 12)
CORNER = [-4.44 + 4.44j, -4.44 - 4.44j]  # 1 Hz
DIGITAL = {
    "decimation_input_sample_rate": 200.0,
    "decimation_factor": 1,
    "decimation_offset": 0,
    "decimation_delay": 0.0,
    "decimation_correction": 0.0,
}
COUNTS = 2, 1.0, 10.0, "COUNTS", "COUNTS"


def shipped(name):
    path = Path(obspy.__file__).parent / name.replace(":", "/tests/data/")
    if not path.exists():
        pytest.skip("this ObsPy was installed without its test data")
    return path


@pytest.mark.parametrize(
    "name",
    [
        "core:AU.MEEK.xml",
        "core:DK.BSD..BHZ.xml",
        "core:G_CAN__LHZ.xml",
        "core:IM_IL31__BHZ.xml",
        "core:IU_ANMO_BH.xml",
        "core:SL_BOJS_LHZ.xml",
        "core:XM.05.seed",
        "core:stationxml_no_units_in_stage_1.xml",
        "io/xseed:BN.LPW._.BHE.dataless",
        "io/xseed:UP_BACU_HH.dataless",
        "io/xseed:dataless.seed.BW_FURT",
        "io/xseed:6D6-Trillium-250sps.resp",
        "io/xseed:RESP.BW.FURT..EHZ",
        "io/xseed:RESP.JM.NMIA0.00.HHN",
        "io/xseed:RESP.many_zero_frequencies",
        "signal:RESP.CH._.HHZ.gz",
        "signal:RESP.NZ.CRLZ.10.HHZ.windows",
    ],
)
def test_the_files_that_obspy_ships_give_its_response(name):
    stations, compared = read_stations(shipped(name)), 0
    for network in obspy.read_inventory(shipped(name)):
        for station in network:
            for channel in station:
                site, time = (network.code, station.code), channel.start_date.timestamp + 1
                ours = stations.response(site, channel.location_code, channel.code, time)
                hz = (channel.sample_rate or 20) * np.geomspace(0.002, 0.35, 15)
                theirs = channel.response.get_evalresp_response_for_frequencies(hz, "DISP")
                np.testing.assert_allclose(counts_per_metre(ours, hz), theirs, rtol=3e-3)
                assert not ours.doubtful
                compared += 1
    assert compared


def test_dataless_seed_gives_positions_and_resp_completes_a_table(tmp_path):
    site, time = ("BW", "FURT"), obspy.UTCDateTime(2010, 1, 1).timestamp
    packed = tmp_path / "volume.gz"
    packed.write_bytes(gzip.compress(shipped("io/xseed:dataless.seed.BW_FURT").read_bytes()))
    dataless = read_stations(packed)
    assert dataless.position(site, time) == pytest.approx((48.162899, 11.2752, 565))
    assert dataless.orientation(site, "", "EHE", time) == (90, 0)

    (tmp_path / "a.csv").write_text("station,lat,lon,elevation_m\nFURT,48,11,500")
    both = read_stations([shipped("io/xseed:RESP.BW.FURT..EHZ"), tmp_path / "a.csv"])
    assert both.position(site, time, "", "EHZ") == (48, 11, 500)
    assert both.response(site, "", "EHZ", time).derivative == 1
    assert both.problems == []


def test_a_broken_volume_is_refused_by_name(tmp_path):
    (tmp_path / "cut").write_bytes(shipped("io/xseed:dataless.seed.BW_FURT").read_bytes()[:60])
    with pytest.raises(InputError, match="cut: "):
        read_stations(tmp_path / "cut")


def geophone(gain=1e9, unit="M/S", zeros=(0j, 0j), a0=1.0, output="COUNTS"):
    kind = "LAPLACE (RADIANS/SECOND)"
    return inv.PolesZerosResponseStage(1, gain, 10, unit, output, kind, 10, list(zeros), CORNER, a0)


def described(folder, stages, value=1e9, unit="M/S", code="EHZ"):
    """Our stations and ObsPy's response, for one channel."""
    overall = inv.InstrumentSensitivity(value, 10, unit, "COUNTS")
    response = inv.Response(instrument_sensitivity=overall, response_stages=stages)
    channel = inv.Channel(code, "", 1, 2, 30, 0, response=copy.deepcopy(response))
    station = inv.Station("A", 1, 2, 30, [channel])
    inv.Inventory([inv.Network("XX", [station])]).write(str(folder / "a.xml"), "STATIONXML")
    return read_stations(folder / "a.xml"), response


def measured_curve():
    hz = np.geomspace(0.05, 50, 120)
    s = 2j * np.pi * hz
    curve = s * s / (s - CORNER[0]) / (s - CORNER[1])
    points = zip(hz, abs(curve), np.angle(curve, deg=True), strict=True)
    elements = [inv.response.ResponseListElement(*point) for point in points]
    return inv.ResponseListResponseStage(
        1, 1e9, 10, "M/S", "COUNTS", response_list_elements=elements
    )


def fir(symmetry, taps):
    return inv.FIRResponseStage(*COUNTS, symmetry=symmetry, coefficients=taps, **DIGITAL)


def coefficients(numerator, denominator):
    return inv.CoefficientsTypeResponseStage(
        *COUNTS, "DIGITAL", numerator=numerator, denominator=denominator, **DIGITAL
    )


def poles_zeros(kind, zeros, poles, a0, **more):
    return inv.PolesZerosResponseStage(*COUNTS, kind, 10, zeros, poles, a0, **more)


@pytest.mark.parametrize(
    "stages",
    [
        pytest.param([measured_curve()], id="response list"),
        pytest.param([geophone(1.0, "NM/S")], id="nanometres"),
        pytest.param([geophone(), poles_zeros("LAPLACE (HERTZ)", [], [-20], 22.36)], id="hertz"),
        pytest.param(
            [geophone(), poles_zeros("DIGITAL (Z-TRANSFORM)", [1], [0.95], 0.99, **DIGITAL)],
            id="digital poles",
        ),
        pytest.param([geophone(), coefficients([0.99, -0.99], [1, -0.95])], id="IIR"),
        pytest.param([geophone(), coefficients([0.6, 0.3, 0.1], [])], id="FIR as coefficients"),
        pytest.param([geophone(), fir("ODD", [0.25, 0.5])], id="odd FIR"),
        pytest.param([geophone(), fir("EVEN", [0.1, 0.4])], id="even FIR"),
        pytest.param([geophone(), fir("NONE", [6.0, 3.0, 1.0])], id="unscaled FIR"),
    ],
)
def test_every_kind_of_stage_is_evaluated_as_evalresp_does(tmp_path, stages):
    stations, theirs = described(tmp_path, stages)
    ours = counts_per_metre(stations.response(SITE, "", "EHZ", NOW), HZ)
    expected = theirs.get_evalresp_response_for_frequencies(HZ, "DISP")
    np.testing.assert_allclose(ours, expected, rtol=3e-3)
    assert stations.problems == []


@pytest.mark.parametrize(
    ("stage", "overall", "words", "doubtful"),
    [
        (geophone(), {"value": 1500}, "1e+09 per M/S at 10 Hz, but the sensitivity is 1500", True),
        (geophone(), {"value": 1.1e9}, "the sensitivity is 1.1e+09", False),
        (geophone(), {"unit": "M/S**2"}, "1e+09 per M/S**2", True),
        (geophone(), {"unit": "nm/s"}, "1e+09 per nm/s", True),
        (geophone(), {"unit": "PA"}, "1e+09 per PA", False),
        (geophone(), {"value": -1e9}, "differ in sign", False),
        (geophone(a0=40), {}, "normalization is off by a factor of 40", True),
        (geophone(400, output="V"), {}, "the sensitivity gives the recorder's gain", False),
    ],
)
def test_a_contradiction_is_listed_and_the_best_supported_gain_is_kept(
    tmp_path, stage, overall, words, doubtful
):
    stations, _ = described(tmp_path, [stage], **overall)
    (row,) = stations.problems
    assert (row["kind"], row["station"]) == ("contradictory_response", "A")
    assert words in row["detail"]
    response = stations.response(SITE, "", "EHZ", NOW)
    per_m_s = abs(counts_per_metre(response, np.array([10.0]))) / (20 * np.pi)
    assert (per_m_s[0], response.doubtful) == (pytest.approx(1e9, rel=1e-3), doubtful)


@pytest.mark.parametrize(
    ("stage", "overall", "words"),
    [
        (geophone(400, output="V"), {"value": 400}, "ends in volts"),
        (geophone(zeros=[0j] * 3, a0=1 / (20 * np.pi)), {}, "flat to acceleration"),
        (geophone(unit="M"), {"unit": "M"}, "flat to displacement"),
        (geophone(), {"code": "HNZ"}, "flat to velocity"),
    ],
)
def test_a_unit_that_does_not_suit_the_stages_is_listed(tmp_path, stage, overall, words):
    (row,) = described(tmp_path, [stage], **overall)[0].problems
    assert row["kind"] == "contradictory_response"
    assert words in row["detail"]


def test_a_seismometer_may_be_described_by_displacement(tmp_path):
    stage = geophone(unit="M", zeros=[0j] * 3, a0=1 / (20 * np.pi))
    assert described(tmp_path, [stage], unit="M")[0].problems == []


@pytest.mark.parametrize(
    ("stages", "value", "is_reversed"),
    [
        ([geophone()], 1e9, False),
        ([], -1e9, True),
        ([geophone(-1e9)], -1e9, True),
        ([geophone(-1e9)], 1e9, True),
        ([geophone(a0=-1)], 1e9, True),
        ([geophone(-1e9), inv.ResponseStage(2, -1, 10, "COUNTS", "COUNTS")], 1e9, False),
    ],
)
def test_a_negative_gain_anywhere_reverses_the_channel(tmp_path, stages, value, is_reversed):
    assert described(tmp_path, stages, value)[0].is_reversed(SITE, "", "EHZ", NOW) == is_reversed


def test_the_fingerprints_see_a_changed_filter_and_a_changed_sign(tmp_path):
    def fingerprints(*stages):
        stations = described(tmp_path, list(stages))[0]
        return stations.fingerprint(), stations.fingerprint(responses=True)

    plain = fingerprints(geophone(), fir("ODD", [0.25, 0.5]))
    filtered = fingerprints(geophone(), fir("ODD", [0.2, 0.6]))
    assert (filtered[0] == plain[0], filtered[1] == plain[1]) == (True, False)
    assert fingerprints(geophone(-1e9), fir("ODD", [0.25, 0.5]))[0] != plain[0]
