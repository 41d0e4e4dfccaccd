"""Magnitudes from generated files, through the real archive."""

import numpy as np
import obspy
import pytest
from catalog_samples import NOON, day, event, pick

from phasemill.catalog.bulletins import read_events, read_picks
from phasemill.core.geo import bearings
from phasemill.core.record import Record
from phasemill.core.response import Response
from phasemill.dsp.wood_anderson import wood_anderson_mm
from phasemill.magnitude.amplitudes import measure_magnitudes
from phasemill.magnitude.local import AmplitudeWindow, local_magnitude, measure_peak
from phasemill.magnitude.settings import MagnitudeSettings
from phasemill.stations.epochs import Epoch
from phasemill.stations.metadata import Stations, read_stations
from phasemill.waveforms.ingest import ingest
from phasemill.waveforms.reader import Archive
from phasemill.waveforms.scan import scan_archive
from phasemill.waveforms.settings import IngestSettings

RATE_HZ = 100.0
FREQUENCY_HZ = 6.0
VELOCITY = Response(1e9, 1)
ACCELERATION = Response(4e5, 2)


def archive_of(waveforms, stores, stations):
    paths = {}
    for each in scan_archive(waveforms, None, IngestSettings()).station_days:
        paths[each.network, each.station, each.day] = path = stores / each.station
        stores.mkdir(exist_ok=True)
        ingest(waveforms, each, path)
    return Archive(paths, stations)


def run(archive, tables, **settings):
    chosen = MagnitudeSettings(**settings)
    return measure_magnitudes(tables["events"], tables["picks"], archive, archive.stations, chosen)


def counts(response, *bursts, noise=3):
    """Noise, and wave packets given by their centre (s) and their Wood-Anderson size (mm)."""
    t = np.arange(round(120 * RATE_HZ)) / RATE_HZ
    ratio = FREQUENCY_HZ * 0.8
    gain = 2080 * ratio**2 / np.hypot(1 - ratio**2, 2 * 0.7 * ratio)
    mm = sum(size * np.exp(-(((t - centre) / 0.8) ** 2)) for centre, size in bursts)
    metres = (mm * np.sin(2 * np.pi * FREQUENCY_HZ * t)) / 1000 / gain
    scale = response.gain * (2 * np.pi * FREQUENCY_HZ) ** response.derivative
    return scale * metres + np.random.default_rng(0).normal(500, noise, len(t))


@pytest.fixture
def measure(tmp_path):
    """Stations 100 km from events whose P comes 30 s, and whose S 40 s, after their time."""

    def measure(channels, origins=(0.0,), buried_m=(), **settings):
        (tmp_path / "data").mkdir()
        epochs = []
        for code, (response, samples) in channels.items():
            station, channel = code.split(".")
            header = {"network": "XX", "station": station, "channel": channel}
            header |= {"sampling_rate": RATE_HZ, "starttime": obspy.UTCDateTime(NOON)}
            trace = obspy.Trace(np.ma.masked_invalid(samples.astype("float32")), header)
            trace.split().write(str(tmp_path / "data" / code), format="MSEED")
            height_m = -dict(buried_m).get(code, 0)
            epochs.append(Epoch("XX", station, 0, 0, height_m, channel=channel, response=response))
        events = [event(f"at{s:g}", NOON + s, depth_km=60.0, magnitude=9.0) for s in origins]
        picks = [
            pick(e["event_id"], f"XX.{station}", phase, e["time"] + delay_s, distance_km=80.0)
            for e in events
            for station in sorted({epoch.station for epoch in epochs})
            for phase, delay_s in (("P", 30), ("S", 40))
        ]
        archive = archive_of(tmp_path / "data", tmp_path / "stores", Stations(epochs))
        return run(archive, day(events, picks), **settings)

    return measure


def verdicts(tables):
    rows = tables["amplitudes"]
    return dict(zip(rows.station + "." + rows.channel, rows.rejected, strict=True))


def test_one_millimetre_at_100_km_is_magnitude_3(measure):
    tables = measure(
        {
            "A.HHZ": (VELOCITY, counts(VELOCITY, (42, 50))),
            "A.HHN": (VELOCITY, counts(VELOCITY, (42, 2))),
            "A.HHE": (VELOCITY, counts(VELOCITY, (42, 0.5))),
            "B.HNN": (ACCELERATION, counts(ACCELERATION, (42, 1))),
        }
    )
    assert tables["events"].magnitude[0] == pytest.approx(3.0, abs=0.02)
    assert tables["events"].n_magnitudes[0] == 2
    first = tables["amplitudes"].iloc[0]
    assert (first.channel, first.distance_km) == ("HHN", 100)
    assert (first.amplitude_mm, first.period_s) == pytest.approx((2, 1 / FREQUENCY_HZ), rel=0.03)
    assert first.time - NOON == pytest.approx(42, abs=0.2)


def test_the_law_and_the_corrections_can_be_set(measure):
    channels = {f"{station}.HHN": (VELOCITY, counts(VELOCITY, (42, 1))) for station in "ABC"}
    tables = measure(channels, anchor=2.5, corrections={"XX.A": 0.3, "B": -0.2, "YY.C": 1})
    assert list(tables["amplitudes"].magnitude) == pytest.approx([2.8, 2.3, 2.5], abs=0.02)


def test_the_distance_law_has_hutton_and_boores_anchor_at_17_km():
    law = MagnitudeSettings()
    size = local_magnitude(10.0, 17.0, law.spreading, law.attenuation_per_km, law.anchor)
    assert size == pytest.approx(3.0, abs=0.02)


def test_bad_channels_are_skipped_and_listed(measure):
    holed = counts(VELOCITY, (42, 100))
    holed[4100:4300] = np.nan
    tables = measure(
        {
            "A.HHN": (VELOCITY, counts(VELOCITY, (42, 1000)).clip(-8e6, 8e6)),
            "A.HNN": (ACCELERATION, counts(ACCELERATION, (42, 1000))),
            "B.HHN": (None, counts(VELOCITY, (42, 1))),
            "C.HHN": (VELOCITY, holed),
            "D.HHN": (VELOCITY, counts(VELOCITY, (28, 1), (42, 1))),
            "E.HHZ": (VELOCITY, counts(VELOCITY, (42, 1))),
        }
    )
    assert verdicts(tables) == {
        **{"A.HHN": "clipped", "A.HNN": "", "B.HHN": "no_response"},
        **{"C.HHN": "gap", "D.HHN": "low_snr", "E.HHZ": "vertical"},
    }
    assert tables["events"].magnitude[0] == pytest.approx(6.0, abs=0.02)
    assert list(tables["problems"].source) == ["XX.A..HHN", "XX.B..HHN"]


def test_a_noisy_accelerometer_gives_way_to_the_geophone_beside_it(measure):
    channels = {"A.EHZ": (VELOCITY, counts(VELOCITY, (42, 0.01)))}
    channels |= {
        f"A.EN{c}": (ACCELERATION, counts(ACCELERATION, (42, 0.01), noise=400)) for c in "NE"
    }
    tables = measure(channels)
    assert verdicts(tables) == {"A.ENN": "low_snr", "A.ENE": "low_snr", "A.EHZ": ""}
    assert tables["events"].magnitude[0] == pytest.approx(1.0, abs=0.02)


@pytest.mark.parametrize(
    ("others", "size"), [({}, 3.0), ({"B.HHZ": (0, 0.1)}, 2.0), ({"B.HHN": (0.4, 1)}, 3.0)]
)
def test_one_weak_peak_does_not_displace_clear_verticals(measure, others, size):
    channels = {
        code: (VELOCITY, counts(VELOCITY, (28, before_mm), (42, mm)))
        for code, (before_mm, mm) in ({"A.HHN": (0.4, 1)} | others).items()
    }
    assert measure(channels)["events"].magnitude[0] == pytest.approx(size, abs=0.02)


def test_the_distance_is_that_to_the_sensor_that_was_measured(measure):
    channels = {"A.HHN": (None, counts(VELOCITY, (42, 1)))}
    channels["A.HNN"] = ACCELERATION, counts(ACCELERATION, (42, 1))
    rows = measure(channels, buried_m={"A.HNN": 12_000})["amplitudes"].set_index("channel")
    assert rows.distance_km.to_dict() == pytest.approx({"HHN": 100, "HNN": np.hypot(80, 48)})


DOUBTFUL = Response(1e7, 1, contradiction="two gains", doubtful=True), counts(VELOCITY, (42, 1))


@pytest.mark.parametrize(
    ("sound", "size", "flags"), [("A.HNN", 3.0, ""), ("B.HNN", 3.0, ""), ("", 5.0, "doubtful_ml")]
)
def test_a_doubtful_response_is_a_last_resort(measure, sound, size, flags):
    others = {sound: (ACCELERATION, counts(ACCELERATION, (42, 1)))} if sound else {}
    tables = measure({"A.HHN": DOUBTFUL} | others)
    row = tables["events"].iloc[0]
    assert (round(row.magnitude, 1), row["flags"]) == (size, flags)
    assert verdicts(tables)["A.HHN"] == ("contradictory_response" if sound else "")


def test_an_accelerometers_own_noise_seldom_passes_for_a_peak():
    window, rng = AmplitudeWindow(37, 40, 50), np.random.default_rng(1)
    records = (Record(rng.normal(size=(1, 5200)), RATE_HZ) for _ in range(500))
    ratios = np.array([measure_peak(r, 0, ACCELERATION, window, 0.5).snr for r in records])
    assert (ratios >= MagnitudeSettings().min_snr).mean() < 0.015


def test_verticals_alone_give_a_flagged_magnitude(measure):
    row = measure({"A.HHZ": (VELOCITY, counts(VELOCITY, (42, 1)))})["events"].iloc[0]
    assert (round(row.magnitude, 1), row["flags"]) == (3.0, "vertical_ml")


def test_without_responses_there_is_no_magnitude_not_even_the_given_one(measure):
    tables = measure({"A.HHN": (None, counts(VELOCITY, (42, 1)))})
    assert tables["events"].magnitude.isna().all()
    assert list(tables["problems"].kind) == ["no_response"]


@pytest.mark.parametrize(("second_s", "first_size"), [(15.0, 3.0), (5.0, np.nan)])
def test_a_larger_event_that_follows_does_not_lend_its_amplitude(measure, second_s, first_size):
    bursts = (42, 1), (second_s + 32.5, 20), (second_s + 42, 100)
    tables = measure({"A.HHN": (VELOCITY, counts(VELOCITY, *bursts))}, origins=(0.0, second_s))
    assert list(tables["events"].magnitude) == pytest.approx([first_size, 5], abs=0.02, nan_ok=True)


def test_the_simulation_agrees_with_obspy(tmp_path):
    trace, inventory = obspy.read()[1], obspy.read_inventory()
    inventory.write(str(tmp_path / "a.xml"), format="STATIONXML")
    time = trace.stats.starttime.timestamp
    response = read_stations(tmp_path / "a.xml").response(("BW", "RJOB"), "", "EHN", time)
    ours = wood_anderson_mm(trace.data, RATE_HZ, response, 0.01, (100, 100))
    poles = {"poles": [-5.4978 + 5.6089j, -5.4978 - 5.6089j], "zeros": [0j]}
    trace.remove_response(inventory, "VEL").simulate(
        paz_simulate=poles | {"gain": 1, "sensitivity": 2080}
    )
    assert abs(ours).max() == pytest.approx(1000 * abs(trace.data).max(), rel=0.02)
    assert np.corrcoef(ours[300:1500], trace.data[300:1500])[0, 1] > 0.98


def test_ridgecrest_magnitudes_from_the_analysts_picks(shared, tmp_path):
    folder = shared / "data/networks/ridgecrest_2019"
    stations = read_stations(folder / "stationxml")
    events, picks = read_events(folder / "events.csv"), read_picks(folder / "picks.csv")
    origins = events.set_index("event_id").loc[picks.event_id]
    places = np.array(
        [stations.position((p.network, p.station), p.time) for p in picks.itertuples()]
    )
    picks["distance_km"] = bearings(origins.latitude, origins.longitude, *places.T[:2])[0]
    archive = archive_of(folder / "waveforms", tmp_path, stations)
    errors = run(archive, {"events": events, "picks": picks})["events"].magnitude - events.magnitude
    assert errors.count() >= 0.9 * len(events)
    assert errors.abs().median() <= 0.25
