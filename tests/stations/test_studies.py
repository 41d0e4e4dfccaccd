"""Station metadata on their way through a whole study."""

import pandas as pd
import pytest
from network_kit import Network, run_here

from phasemill.calibration.survey import survey
from phasemill.catalog.velocity import read_velocity_model
from phasemill.core.errors import InputError
from phasemill.detect.events import detect_events
from phasemill.detect.settings import DetectSettings
from phasemill.stations.metadata import read_stations
from phasemill.waveforms.energies import Energies


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Each station lists a deep sensor that did not record. One has a slip in its longitude."""
    folder = tmp_path_factory.mktemp("boreholes")
    network = Network().write(folder)
    recording = network.station_table().assign(location="", channel="HHZ")
    recording.loc[7, "longitude"] *= -1
    deep = recording.assign(channel="DPZ", elevation_m=-5000.0)
    recording.to_csv(folder / "surface.csv", index=False)
    pd.concat([deep, recording]).to_csv(folder / "stations.csv", index=False)
    detect = {"margin_km": 10, "min_spacing_km": 2}
    return network, folder, run_here(folder, detect=detect)


def test_events_are_located_from_the_sensors_that_recorded(study):
    network, _, results = study
    events = results.table("events")
    assert network.epicentre_errors_km(events).max() < 0.5
    assert list(events.depth_km) == pytest.approx(list(network.true_events().depth_km), abs=0.7)


def test_so_are_they_detected(study):
    _, folder, _ = study
    (triggers,) = folder.glob("results/stages/trigger/*/triggers.parquet")
    energies = Energies(*folder.glob("results/stages/preprocess/*"))
    model, settings = read_velocity_model(folder / "model.csv"), DetectSettings(margin_km=10)

    def detected(name):
        stations, span = read_stations(folder / name), (0, 2e9)
        table = pd.read_parquet(triggers)
        return detect_events(table, energies, stations, model, settings, "local", span)["events"]

    expected = detected("surface.csv")
    assert len(expected) and detected("stations.csv").equals(expected)
    energies.sensors.clear()
    assert not detected("stations.csv").equals(expected)


def test_init_and_run_tell_the_same_doubts(study):
    network, folder, results = study
    (row,) = survey(folder / "waves", None, None, None, folder / "learnt.csv").problems
    assert (row["kind"], row["station"]) == ("doubtful_coordinates", network.stations[7].code)
    assert row["detail"] in set(results.table("problems").detail)
    assert "Doubtful  doubtful coordinates (1)" in results.summary


def test_both_refuse_a_table_that_matches_nothing(study, tmp_path):
    waves, table = study[1] / "waves", tmp_path / "stations.csv"
    table.write_text("station,lat,lon\nSY-01,45,10")
    words = "1 row was read, .*'SY-01', and the waveforms 'XX.SY01'"
    with pytest.raises(InputError, match=words):
        survey(waves, table, None, None, tmp_path / "learnt.csv")
    with pytest.raises(InputError, match=words):
        run_here(tmp_path, waveforms=str(waves), velocity_model=None)
