"""Each export is read back by ObsPy, or by the Fortran format with which its program reads it."""

import re
from pathlib import Path

import obspy
import pandas as pd
import pytest
from catalog_samples import NEW_YEAR, NOON, day, event, pick, sample_days, written
from lxml import etree

from phasemill.catalog.bulletins import read_reference
from phasemill.catalog.results import read_result
from phasemill.stations.epochs import Epoch
from phasemill.stations.metadata import Stations
from phasemill.textio.times import seconds_at

SCHEMAS = Path(obspy.__file__).parent / "io/quakeml/data"
# Label, phase, class and seconds after noon of the first event's usable picks.
PLAIN = [
    ("CLC", "P", 0, 5.251),
    ("CLC", "S", 1, 8.117),
    ("001", "S", 1, 11.02),
    ("CLC1", "P", 2, 59.99996),
    ("CLC1", "S", 3, 171.5),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalog")
    written(folder, sample_days())
    return folder


def fortran(layout, line):
    """Read a line as Fortran does, with implied decimals and blanks as zero."""
    values, at = [], 0
    for item in layout.strip("()").lower().split(","):
        count, kind, width, decimals = re.fullmatch(r"(\d*)([aiftx])(\d*)\.?(\d*)", item).groups()
        if kind in "tx":
            at = int(width) - 1 if kind == "t" else at + int(count)
            continue
        for _ in range(int(count or 1)):
            text, at = line[at : at + int(width)].strip(), at + int(width)
            implied = 1 if "." in text else 10 ** int(decimals or 0)
            number = int if kind == "i" else lambda digits, scale=implied: float(digits) / scale
            values.append(text if kind == "a" else number(text or 0))
    return values


def assert_picks(found, tolerance_s):
    """`found` holds (label, phase, class or None, time)."""
    found = sorted(found, key=lambda row: row[3])
    for (label, phase, weight, time), expected in zip(found, PLAIN, strict=True):
        assert (label, phase) == expected[:2]
        assert weight in (None, expected[2])
        assert time - NOON == pytest.approx(expected[3], abs=tolerance_s)


def obspy_picks(picks):
    return [(p.waveform_id.station_code, p.phase_hint[0], None, p.time.timestamp) for p in picks]


def assert_valid(path):
    document = etree.parse(str(path))
    etree.RelaxNG(file=str(SCHEMAS / "QuakeML-1.2.rng")).assertValid(document)
    etree.XMLSchema(file=str(SCHEMAS / "QuakeML-1.2.xsd")).assertValid(document)


def test_quakeml_passes_both_schemas(folder, tmp_path):
    assert_valid(folder / "catalog.xml")
    odd = pick("<a & b>\x01", "'.<b>\x02&\"", "P", NOON + 1, flags="<i>", picker="my picker")
    for days in ([], [day([event(odd["event_id"], NOON, flags="a&b")], [odd])]):
        written(tmp_path / str(len(days)), days)
        assert_valid(tmp_path / str(len(days)) / "catalog.xml")


def test_quakeml_as_obspy_reads_it(folder):
    plain, unlocated, last = obspy.read_events(str(folder / "catalog.xml"))
    origin, first = plain.preferred_origin(), plain.picks[0]
    assert origin.time == obspy.UTCDateTime(NOON + 1.234)
    assert (origin.latitude, origin.longitude, origin.depth) == (35.7, -117.5, 10600)
    assert origin.origin_uncertainty.horizontal_uncertainty == 400
    assert (origin.depth_errors.uncertainty, origin.quality.standard_error) == (900, 0.08)
    assert (first.waveform_id.id, first.polarity) == ("CI.CLC.00.HHZ", "positive")
    assert (first.time_errors.lower_uncertainty, first.time_errors.upper_uncertainty) == (
        0.03,
        0.05,
    )
    assert [a.pick_id for a in origin.arrivals] == [p.resource_id for p in plain.picks[:-1]]
    assert [a.time_weight for a in origin.arrivals] == [1, 0, 0.75, 0.75, 0.5, 0.25]
    assert (origin.arrivals[0].phase, origin.arrivals[0].time_residual) == ("Pg", -0.04)
    assert plain.picks[1].evaluation_status == "rejected"
    assert plain.preferred_magnitude().mag == plain.station_magnitudes[0].mag == 2.34
    assert [amplitude.generic_amplitude for amplitude in plain.amplitudes] == [
        1e-6
    ]  # of the ground
    assert (len(unlocated.origins), len(unlocated.picks), last.magnitudes) == (0, 1, [])
    assert [p.waveform_id.station_code for p in last.picks[:2]] == ["SEAFLO~1", "SEAFLO~2"]


def test_quakeml_reads_back_as_the_tables(folder):
    events, picks = read_reference(folder / "catalog.xml")
    columns = ["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]
    pd.testing.assert_frame_equal(events[columns], read_result(folder, "events")[columns], rtol=0)
    columns = ["event_id", "channel", "phase", "time", "earliest", "latest", "weight", "polarity"]
    expected = read_result(folder, "picks")[columns]
    pd.testing.assert_frame_equal(picks[columns], expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", ["events", "picks"])
def test_parquet_equals_the_tables(folder, name):
    table = pd.read_parquet(folder / f"{name}.parquet")
    pd.testing.assert_frame_equal(table, read_result(folder, name, dates=True))


def test_nonlinloc(folder):
    blocks = (folder / "nonlinloc/picks.obs").read_text().strip().split("\n\n")
    assert [block.split()[0] for block in blocks] == ["PUBLIC_ID"] * 3
    rows = [line.split() for line in blocks[0].splitlines()[1:]]
    assert {(len(row), row[9], float(row[10])) for row in rows} == {(14, "GAU", 0.02)}
    assert [row[5] for row in rows] == list("U??D?")
    assert max(float(row[8]) for row in rows) < 60
    times = [obspy.UTCDateTime(row[6] + row[7] + "00").timestamp + float(row[8]) for row in rows]
    assert_picks([(r[0], r[4], None, time) for r, time in zip(rows, times, strict=True)], 1e-4)
    last = (folder / "nonlinloc/stations.in").read_text().splitlines()[-1].split()
    assert last == ["GTSRCE", "SEAFL2", "LATLON", "-35.300000", "-179.900000", "0.0", "-3.1000"]


def test_hypodd(folder):
    plain, last = obspy.read_events(str(folder / "hypodd/phase.dat"), "HYPODDPHA")
    assert_picks(obspy_picks(plain.picks), 1e-4)
    assert [arrival.time_weight for arrival in plain.origins[0].arrivals] == [1, 0.5, 0.5, 0.2, 0.1]
    origin = last.origins[0]
    assert (origin.time.timestamp, origin.latitude, origin.depth) == (NEW_YEAR, -35.999999, -400)
    numbers = pd.read_csv(folder / "hypodd/event_numbers.csv").set_index("number").event_id
    assert numbers[int(str(last.resource_id).rpartition("/")[2])] == "new year/é"
    stations = pd.read_csv(folder / "hypodd/station.dat", sep=r"\s+", header=None, index_col=0)
    assert list(stations.loc["SEAFLO1"]) == [-35.2, 179.99, -3200]


def test_velest(folder):
    plain, last = (folder / "velest/picks.cnv").read_text().strip().split("\n\n")
    layout = "(3i2,1x,2i2,1x,f5.2,1x,f7.4,a1,1x,f8.4,a1,1x,f7.2,2x,f5.2)"
    assert fortran(layout, last.splitlines()[0]) == [
        20,
        1,
        1,
        0,
        0,
        0,
        36,
        "S",
        179.95,
        "E",
        -0.4,
        0,
    ]
    header, line = plain.splitlines()
    assert fortran(layout, header) == [19, 7, 4, 12, 0, 1.23, 35.7, "N", 117.5, "W", 10.6, 2.34]
    fields = [fortran("(a4,a1,i1,f6.2)", line[i:]) for i in range(0, len(line), 12)]
    assert_picks([(*field[:3], NOON + 1.23 + field[3]) for field in fields], 0.005)
    layout, *stations = (folder / "velest/stations.sta").read_text().splitlines()
    assert fortran(layout, stations[3]) == ["SEA2", 35.3, "S", 179.9, "W", -3100, 1, 4, 0, 0]
    assert stations[4].startswith("CLC ")  # the most P picks: the reference station


def test_velest_puts_six_picks_on_a_line(tmp_path):
    picks = [pick("a", f"XX.S{i}", "P", NOON + 1000 + i) for i in range(7)]
    written(tmp_path, [day([event("a", NOON)], picks)])
    lines = (tmp_path / "velest/picks.cnv").read_text().splitlines()
    assert (len(lines[1]), lines[2:]) == (72, ["S6  P11006.0", ""])


def test_hypo71(folder):
    found = []
    for card in (folder / "hypo71/picks.phs").read_text().splitlines()[:3]:
        label, p_class, year, *clock, p, s, s_class = fortran(
            "(a4,t8,f1.0,t10,5i2,f5.2,t32,f5.2,t40,f1.0)", card
        )
        minute = seconds_at(2000 + year, *clock)
        found += [(label, "P", p_class, minute + p), (label, "S", s_class, minute + s)]
    assert_picks([row for row in found if row[2] < 4], 0.005)
    stations = (folder / "hypo71/stations.sta").read_text().splitlines()
    layout = "(2x,a4,i2,f5.2,a1,i3,f5.2,a1,i4)"
    assert fortran(layout, stations[2]) == ["CLC1", 37, 0, "N", 117, 6, "W", 1200]
    events, _ = read_reference(folder / "hypo71/picks.phs")
    assert list(events.origin) == ["catalog", "unlocated", "catalog"]
    assert list(events.iloc[2, 1:5]) == [NEW_YEAR, -36, 179.95, -0.4]


@pytest.mark.filterwarnings("ignore")
def test_nordic(folder):
    path = folder / "nordic/catalog.out"
    assert {len(line) for line in path.read_text().splitlines()} == {80}
    plain, unlocated, last = obspy.read_events(str(path), "NORDIC")
    assert_picks(obspy_picks(plain.picks[:-1]), 5e-4)
    first, origin = plain.picks[0], plain.origins[0]
    assert (first.waveform_id.id, first.polarity) == ("CI.CLC.00.HHZ", "positive")
    assert (origin.time.timestamp - NOON, origin.depth) == pytest.approx((1.234, 10600))
    assert (origin.quality.azimuthal_gap, plain.magnitudes[0].mag) == (75, 2.3)
    assert (origin.arrivals[0].time_residual, origin.arrivals[0].azimuth) == (-0.04, 301)
    assert plain.amplitudes[0].generic_amplitude == pytest.approx(1e-6)
    assert unlocated.origins[0].latitude is None
    assert (last.origins[0].time.timestamp, last.magnitudes) == (NEW_YEAR, [])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("before_midnight_s", [2.0, 0.03])
def test_nordic_across_midnight(tmp_path, before_midnight_s):
    time = NEW_YEAR - before_midnight_s
    written(tmp_path, [day([event("a", time)], [pick("a", "CI.CLC", "P", time + 5)])])
    (theirs,) = obspy.read_events(str(tmp_path / "nordic/catalog.out"), "NORDIC")
    events, picks = read_reference(tmp_path / "nordic/catalog.out")
    times = [theirs.origins[0].time.timestamp, theirs.picks[0].time.timestamp]
    assert [*times, events.time[0], picks.time[0]] == pytest.approx([time, time + 5] * 2, abs=1e-4)


def test_cards_have_what_seisan_and_hypo71_need(folder):
    lines = (folder / "nordic/catalog.out").read_text().splitlines()
    precise = [(line[44:52], line[60:63]) for line in lines if line[79] == "H"]
    assert precise == [("  10.600", "PHM"), ("  -0.400", "PHM")]
    stations = (folder / "nordic/stations.hyp").read_text().splitlines()
    assert [(line[0], int(line[23:27])) for line in stations] == [
        *((" ", 0), (" ", 775), (" ", 1200), ("-", 3200), ("-", 3100))
    ]
    for name in ("picks.phs", "stations.sta"):
        assert set(map(len, (folder / "hypo71" / name).read_text().splitlines())) == {80}


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    """A catalogue whose first event has an error ellipse, warnings and a manual pick."""
    days = sample_days()
    events, picks, amplitudes = days[0].values()
    columns = ["horizontal_error_minor_km", "horizontal_error_azimuth_deg", "flags"]
    events.loc[1, columns] = 0.1, 30.0, "poor_fit depth_unresolved"
    picks.loc[0, "picker"] = "manual"
    amplitudes.loc[1, ["amplitude_mm", "magnitude", "rejected"]] = 4.16, 2.64, ""
    folder = tmp_path_factory.mktemp("reviewed")
    written(folder, days)
    return folder


def ellipse(origin):
    error = origin.origin_uncertainty
    axes = error.max_horizontal_uncertainty, error.min_horizontal_uncertainty
    return (*axes, error.azimuth_max_horizontal_uncertainty)


def test_quakeml_holds_the_ellipse_warnings_and_manual_picks(reviewed):
    assert_valid(reviewed / "catalog.xml")
    plain, _, last = obspy.read_events(str(reviewed / "catalog.xml"))
    assert ellipse(plain.origins[0]) == (400, 100, 30)
    described = [e.origins[0].origin_uncertainty.preferred_description for e in (plain, last)]
    assert described == ["uncertainty ellipse", "horizontal uncertainty"]
    assert [comment.text for comment in plain.comments] == ["poor_fit depth_unresolved"]
    manual = [p.time.timestamp - NOON for p in plain.picks if p.evaluation_mode == "manual"]
    assert manual == pytest.approx([8.117])
    shares = plain.magnitudes[0].station_magnitude_contributions
    assert [(share.weight, share.residual) for share in shares] == [(0.5, 0.3), (0.5, 0)]
    assert [s.station_magnitude_id.get_referred_object().mag for s in shares] == [2.64, 2.34]


@pytest.mark.filterwarnings("ignore")
def test_nordic_holds_the_ellipse_and_manual_picks(reviewed):
    plain = obspy.read_events(str(reviewed / "nordic/catalog.out"), "NORDIC")[0]
    assert ellipse(plain.origins[0]) == pytest.approx((400, 100, 30), rel=0.01)
    assert [p.evaluation_mode for p in plain.picks[:3]] == ["automatic", "manual", "automatic"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", ["OLD", "NEW"])
def test_obspy_turns_quakeml_into_nordic(reviewed, tmp_path, version):
    plain, _, last = obspy.read_events(str(reviewed / "catalog.xml"))
    for seafloor in last.picks:
        seafloor.waveform_id.station_code = "SEA"  # ObsPy does not shorten codes to five letters
    obspy.Catalog([plain, last]).write(str(tmp_path / "out"), "NORDIC", nordic_format=version)
    theirs, _ = obspy.read_events(str(tmp_path / "out"), "NORDIC")
    ours = obspy.read_events(str(reviewed / "nordic/catalog.out"), "NORDIC")[0]
    for converted in (theirs, ours):
        assert [a.generic_amplitude for a in converted.amplitudes] == pytest.approx([2e-6, 1e-6])
    _, picks = read_reference(tmp_path / "out")
    assert list(picks.phase + picks.weight.astype(str))[:6] == ["P0", "P4", "S1", "S1", "P2", "S3"]


def test_each_pick_is_exported_at_its_own_sensor(tmp_path):
    lowered = NOON + 100
    stations = Stations(
        [
            Epoch("XX", "A", 35, -117, 500, location="00", channel="HHZ"),
            Epoch("XX", "A", 35, -117, 500, location="00", channel="HNZ"),
            Epoch("XX", "A", 35, -117, -700, end=lowered, location="10", channel="DPZ"),
            Epoch("XX", "A", 35, -117, -1500, lowered, location="10", channel="DPZ"),
        ]
    )
    sensors = [("10", "DPZ"), ("00", "HHZ"), ("10", "DPZ"), ("00", "HNZ")]
    events = [event(str(i), NOON + 60 * i) for i in range(4)]
    picks = [
        pick(str(i), "XX.A", "P", NOON + 60 * i + 2, location=location, channel=channel)
        for i, (location, channel) in enumerate(sensors)
    ]
    written(tmp_path, [day(events, picks)], stations=stations)

    def fields(name):
        return [line.split() for line in (tmp_path / name).read_text().splitlines()]

    heights_m = {row[0]: float(row[3]) for row in fields("hypodd/station.dat")}
    assert len(heights_m) == 3
    assert [heights_m[row[0]] for row in fields("hypodd/phase.dat")[1::2]] == [
        -700,
        500,
        -1500,
        500,
    ]
    assert {row[1]: 1000 * float(row[6]) for row in fields("nonlinloc/stations.in")} == heights_m
    assert read_result(tmp_path, "stations").n_p.sum() == 4


def test_whatever_a_format_cannot_hold_is_listed(folder):
    problems = read_result(folder, "problems")
    listed = "\n".join(problems.source + ": " + problems.detail)
    assert "velest: an event without a hypocentre is left out (1 in all)" in listed
    assert "hypo71: an elevation too large for its columns is left blank (2 in all)" in listed
    assert "catalog.xml: the code 'SEAFLOOR1' is too long" in listed
    labels = pd.read_csv(folder / "velest/station_labels.csv", keep_default_na=False)
    assert list(labels.label + " " + labels.network + "." + labels.station)[1:4] == [
        *("CLC CI.CLC", "CLC1 NN.CLC", "SEA1 OB.SEAFLOOR1")
    ]
